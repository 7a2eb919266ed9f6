"""The questions about arrays that need no NumPy."""

from __future__ import annotations

from dvlpy.core.errors import expected
from dvlpy.core.builtin import builtin
from dvlpy.core.ad.numbers import is_number, shape_of
from dvlpy.core.values import Value, make_list


@builtin(
    "(array? x)",
    "Whether x is an array, perturbed or not.",
    "(array? (zeros 2)) ===> #t",
    "generic",
)
def _is_array(x: Value) -> bool:
    return bool(shape_of(x))


@builtin(
    "(array-shape a)",
    "The lengths of an array's axes. A number has none.",
    "(array-shape (zeros 2 3)) ===> (2 3)",
    "generic",
)
def _array_shape(a: Value) -> Value:
    if not is_number(a):
        raise expected("array-shape", "an array", a)
    return make_list(shape_of(a))
