"""Forward mode: bundle the input with a fresh tag, call f, and take the result's tangent."""

from __future__ import annotations

from dvlpy.core.ad.lifting import mismatch
from dvlpy.core.ad.numbers import Bundle, bundle, is_scalar
from dvlpy.core.ad.passes import Operator, check_nesting
from dvlpy.core.ad.tags import coefficient, perturb
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call, check_procedure
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.values import Operands, Procedure, Tag, Value, cons_star, fresh_tag
from dvlpy.core.walks import leaves, refill


class Derivative(Operator):
    __slots__ = ()
    name = "derivative"

    def call(self, operands: Operands) -> Value:
        x = cons_star(operands)
        if not is_scalar(x):
            raise expected(self.name, "a real number (for several inputs, use gradient)", x)
        tag = fresh_tag()
        seed = (
            Bundle(tag, x, 1) if type(x) is float else bundle(tag, check_nesting(self.name, x), 1)
        )
        return coefficient(tag, 1, call(self.captured[0], (seed,)))


@builtin(
    "((derivative f) x)",
    "The derivative at a real x, by forward mode. f may return numbers, pairs or procedures.",
    "((derivative cube) 2) ===> 12",
    "generic",
)
def _derivative(f: Value, *point: Value) -> Value:
    return Derivative(f).given(point)


def push_forward(who: str, f: Value, point: Value, direction: Value) -> tuple[Tag, Value]:
    """Run f on a point perturbed along a direction. Return the tag and the perturbed result."""
    check_procedure(who, f)
    for leaf in leaves(point):
        check_nesting(who, leaf)
    tag = fresh_tag()
    try:
        perturbed = perturb(who, Bundle(tag, 0, 1), point, direction)
    except DvlError:
        raise mismatch(who, point, direction) from None
    return tag, call(f, (perturbed,))


@builtin(
    "(directional-derivative f point direction)",
    "The rate of change of f at a point, along a direction of the same shape.",
    "(directional-derivative product '(2 3) '(1 0)) ===> 3",
    "generic",
)
def directional_derivative(f: Value, point: Value, direction: Value) -> Value:
    tag, result = push_forward("directional-derivative", f, point, direction)
    return coefficient(tag, 1, result)


class Variation(Procedure):
    """The derivative of f by a procedure in its input: a map from directions to numbers."""

    __slots__ = ()
    name = "variation"

    def call(self, operands: Operands) -> Value:
        f, x, position = self.captured
        direction: list[Value] = [0] * len(leaves(x))
        direction[position] = cons_star(operands)
        return directional_derivative(f, x, refill(x, direction))


def variations(f: Value, x: Value) -> list[Value]:
    """The leaves of x, with the first variation of f in place of each procedure."""
    return [
        Variation(f, x, position) if isinstance(leaf, Procedure) else leaf
        for position, leaf in enumerate(leaves(x))
    ]
