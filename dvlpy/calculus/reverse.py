"""Reverse mode: put the inputs on a tape, run f once, and sweep."""

from __future__ import annotations

from dvlpy.calculus.forward import variations
from dvlpy.calculus.passes import Operator, check_nesting
from dvlpy.calculus.tape import TAPE
from dvlpy.calls import call
from dvlpy.errors import DvlError, expected
from dvlpy.tower.numbers import is_number, is_scalar, tag_of
from dvlpy.tower.vectors import leaves, refill
from dvlpy.values import Value


def value_and_gradient(who: str, f: Value, x: Value) -> tuple[Value, Value]:
    tape, seeded = TAPE.get()(f, x), leaves(x)
    positions = [position for position, leaf in enumerate(seeded) if is_number(leaf)]
    for position in positions:
        seeded[position] = tape.input(check_nesting(who, seeded[position]))
    result = call(f, (refill(x, seeded),))
    if not is_scalar(result):
        hint = "for several outputs, use jacobian or gradient-f"
        raise expected(who, "f to return a real number", result, hint)
    if tag_of(result) > tape.tag:
        raise DvlError(f"{who}: f returned a number perturbed by a tag that was made inside it")
    seeds = [(result, 1)] if tag_of(result) == tape.tag else []
    found = tape.sensitivities(seeds, [seeded[position] for position in positions])
    tape.close()
    if len(found) < len(seeded):
        answers = variations(f, x)
        for position, sensitivity in zip(positions, found, strict=True):
            answers[position] = sensitivity
        found = answers
    return result.primal if seeds else result, refill(x, found)


class Gradient(Operator):
    __slots__ = ()
    name = "gradient-r"

    def at(self, f: Value, x: Value) -> Value:
        return value_and_gradient(self.name, f, x)[1]
