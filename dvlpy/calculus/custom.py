"""Primitives that a program declares, with rules of its own."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from dvlpy.core.ad.arithmetic import Primitive, add, mul
from dvlpy.core.ad.extension import shape_of, zero_like
from dvlpy.core.ad.numbers import is_number, is_scalar, tag_of
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call, check_procedure, regroup
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.values import Operands, Procedure, Tag, Value

_WHO = "make-primitive"


class Declared(Procedure):
    """Captures f, and then its partial derivative by each operand."""

    __slots__ = ()
    name = "primitive"

    def call(self, operands: Operands) -> Value:
        count = len(self.captured) - 1
        if len(operands) != count:
            operands = regroup(_WHO, operands, count, count)
        for operand in operands:
            if not is_number(operand):
                raise expected(_WHO, f"a number for each partial, of which it has {count}", operand)
        if not any(map(shape_of, operands)):
            return DeclaredRule(self.captured, max(map(tag_of, operands))).apply(*operands)
        return entry_by_entry(self.call, operands)  # f and its rules may branch.


def entry_by_entry(function: Callable[[Operands], Value], operands: Operands) -> Value:
    """Apply a function of scalars across operands, among which is an array."""
    zeros: Value = functools.reduce(add, map(zero_like, operands))
    columns = [
        zeros.entries(x if shape_of(x) == zeros.shape else mul(x, add(zeros, 1))) for x in operands
    ]
    results = list(map(function, zip(*columns, strict=True)))
    return zeros.assemble(results) if results else zeros


@dataclass(frozen=True)
class DeclaredRule(Primitive):
    procedures: Operands
    newest_tag: Tag = field(compare=False)
    name = _WHO

    def evaluate(self, *operands: Value) -> Value:
        result = call(self.procedures[0], operands)
        if not is_scalar(result):
            raise expected(_WHO, "f to return a number", result)
        if tag_of(result):
            raise _closes_over("f")
        return result

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        partial = call(self.procedures[1 + position], tuple(operands))
        if not is_scalar(partial):
            raise expected(_WHO, "a partial to return a number", partial)
        # Only a pass that encloses this one can differentiate the rule.
        if tag_of(partial) >= self.newest_tag and tag_of(partial) > max(map(tag_of, operands)):
            raise _closes_over("a partial")
        return partial


def _closes_over(what: str) -> DvlError:
    return DvlError(
        f"{_WHO}: {what} closes over a perturbed value, whose derivative no rule gives; "
        "pass it as an operand, with a partial of its own"
    )


@builtin(
    "(make-primitive f partial ...)",
    "f as a primitive: it sees plain numbers, and each partial is its derivative by one operand.",
    "((derivative (make-primitive round (lambda (x) 1))) 2.5) ===> 1",
    "generic",
)
def _make_primitive(f: Value, *partials: Value) -> Value:
    if not partials:
        raise DvlError("make-primitive: expected a partial for each operand of f, given none")
    return Declared(*[check_procedure("make-primitive", each) for each in (f, *partials)])
