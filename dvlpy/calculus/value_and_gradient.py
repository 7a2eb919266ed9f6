"""value-and-gradient: both, from one reverse pass."""

from __future__ import annotations

from dvlpy.core.ad.passes import Operator
from dvlpy.core.ad.reverse import value_and_gradient
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


class ValueAndGradient(Operator):
    __slots__ = ()
    name = "value-and-gradient"

    def at(self, f: Value, x: Value) -> Value:
        return value_and_gradient(self.name, f, x)


@builtin(
    "((value-and-gradient f) x)",
    "f's value paired with its gradient, from one reverse pass.",
    "((value-and-gradient cube) 2) ===> (8 . 12)",
    "generic",
)
def _value_and_gradient(f: Value, *point: Value) -> Value:
    return ValueAndGradient(f).given(point)
