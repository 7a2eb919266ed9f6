"""jvp: a value and its rate of change along one direction, from one forward pass."""

from __future__ import annotations

from dvlpy.core.ad.forward import push_forward
from dvlpy.core.ad.tags import coefficient
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


@builtin(
    "(jvp f x v)",
    "f's value paired with its Jacobian times v, from one forward pass.",
    "(jvp product '(2 3) '(1 10)) ===> (6 . 23)",
    "generic",
)
def jvp(f: Value, x: Value, direction: Value) -> Value:
    tag, result = push_forward("jvp", f, x, direction)
    return coefficient(tag, 0, result), coefficient(tag, 1, result)
