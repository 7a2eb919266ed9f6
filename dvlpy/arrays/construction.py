"""Making arrays, and taking them apart."""

from __future__ import annotations

import math

import numpy as np

from dvlpy.arrays.array import Array, adopt, primal_data, quietly
from dvlpy.arrays.masking import where
from dvlpy.arrays.operands import as_array, as_axis, as_index, as_shape, several
from dvlpy.arrays.shapes import fitting, joint, shape_error, shown
from dvlpy.arrays.structure import Transpose, between, concatenate, reshape, take
from dvlpy.core.ad.arithmetic import add, mul, sub
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.numbers import is_scalar, primal_star, tag_of
from dvlpy.core.builtin import builtin
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.runtime.operands import whole_number
from dvlpy.core.values import Value, make_list


@builtin(
    "(array items)",
    "An array of doubles, from nested lists of numbers or arrays.",
    "(array-shape (array '((1 2 3) (4 5 6)))) ===> (2 3)",
)
def _array(items: Value) -> Value:
    return as_array("array", items)


@builtin(
    "(array->list a)",
    "The entries of an array, as nested lists.",
    "(array->list (ones 2 1)) ===> ((1) (1))",
)
def _to_list(a: Value) -> Value:
    a = as_array("array->list", a)
    if not (shape := shape_of(a)):
        return a
    items = primal_star(a).entries(a)
    for axis in reversed(range(len(shape))):
        n = shape[axis]
        items = [make_list(items[i * n : (i + 1) * n]) for i in range(math.prod(shape[:axis]))]
    return items[0]


@builtin("(zeros length ...)", "An array of zeros.", "(array->list (zeros 2)) ===> (0 0)")
def _zeros(*lengths: Value) -> Value:
    return adopt(np.zeros(as_shape("zeros", lengths)))


@builtin("(ones length ...)", "An array of ones.", "(array->list (ones 1 2)) ===> ((1 1))")
def _ones(*lengths: Value) -> Value:
    return adopt(np.ones(as_shape("ones", lengths)))


@builtin(
    "(identity-matrix n)",
    "The n by n matrix with ones on its diagonal.",
    "(array->list (identity-matrix 2)) ===> ((1 0) (0 1))",
)
def _identity_matrix(n: Value) -> Value:
    return Array(np.eye(as_shape("identity-matrix", (n, n))[0]))


@builtin(
    "(linspace from to n)",
    "A vector of n evenly spaced numbers, with both ends among them.",
    "(array->list (linspace 0 1 3)) ===> (0 .5 1)",
)
def _linspace(start: Value, stop: Value, count: Value) -> Value:
    (n,) = fitting("linspace", (whole_number("linspace", count),))
    for end in (start, stop):
        if not is_scalar(end):
            raise expected("linspace", "a real number", end)
    ends = [primal_data("linspace", end) for end in (start, stop)]
    points = Array(quietly(np.linspace)(ends[0], ends[1], n))
    for end, weights in ((start, (1, 0)), (stop, (0, 1))):
        if tag_of(end):
            points = add(points, mul(sub(end, primal_star(end)), Array(np.linspace(*weights, n))))
    return points


def _generator(who: str, seed: Value) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(whole_number(who, seed, "a seed")))


@builtin(
    "(random-uniform seed length ...)",
    "An array drawn evenly from 0 up to 1. The same seed gives the same array.",
    "(< (array-max (random-uniform 1 10 10)) 1) ===> #t",
)
def _random_uniform(seed: Value, *lengths: Value) -> Value:
    return adopt(_generator("random-uniform", seed).random(as_shape("random-uniform", lengths)))


@builtin(
    "(random-normal seed length ...)",
    "An array drawn from the standard normal distribution. The same seed gives the same array.",
    "(equal? (random-normal 7 3) (random-normal 7 3)) ===> #t",
)
def _random_normal(seed: Value, *lengths: Value) -> Value:
    shape = as_shape("random-normal", lengths)
    return adopt(_generator("random-normal", seed).standard_normal(shape))


@builtin(
    "(array-ref a index ...)",
    "An entry of an array. With fewer indices than axes, the array that is left, such as a row.",
    "(array-ref (array '((1 2) (3 4))) 1 0) ===> 3",
)
def _array_ref(a: Value, *index: Value) -> Value:
    a = as_array("array-ref", a)
    return take(a, as_index("array-ref", a, index))


@builtin(
    "(array-set a index ... x)",
    "A new array, with x in the place that array-ref would read.",
    "(array->list (array-set (zeros 3) 1 7)) ===> (0 7 0)",
)
def _array_set(a: Value, first: Value, second: Value, *more: Value) -> Value:
    *places, x = first, second, *more
    a, x = as_array("array-set", a), as_array("array-set", x)
    index = as_index("array-set", a, tuple(places))
    hole = a.shape[len(index) :]
    if joint(hole, shape_of(x)) != hole:
        raise shape_error("array-set", "a place and a value that fits it", hole, shape_of(x))
    is_new = np.zeros(a.shape, bool)
    is_new[index] = True
    return where(is_new, x, a)


@builtin(
    "(slice a start [end] [axis])",
    "The part of an array from start up to but not including end, along an axis, by default 0.",
    "(array->list (slice (array '((1 2 3) (4 5 6))) 1 3 1)) ===> ((2 3) (5 6))",
)
def _slice(a: Value, start: Value, end: Value = None, axis: Value = 0) -> Value:
    a = as_array("slice", a)
    axis = as_axis("slice", a, axis)
    length = a.shape[axis]
    first, last = [
        whole_number("slice", i, "an index") for i in (start, length if end is None else end)
    ]
    if not first <= last <= length:
        raise DvlError(
            f"slice: expected indices in order from 0 to {length}, for axis {axis} of the shape "
            f"{shown(a.shape)}, given {shown((first, last))}"
        )
    return take(a, between(axis, first, last))


@builtin(
    "(reshape a length ...)",
    "The same entries in another shape. One length may be -1, for whatever is left.",
    "(array->list (reshape (array '(1 2 3 4)) -1 2)) ===> ((1 2) (3 4))",
)
def _reshape(a: Value, *lengths: Value) -> Value:
    a = as_array("reshape", a)
    given = [whole_number("reshape", n, "a length", -1) for n in several("reshape", lengths)]
    size, known = math.prod(shape_of(a)), -math.prod(given)
    shape = tuple([size // known if n < 0 < known else n for n in given])
    if given.count(-1) > 1 or -1 in shape or math.prod(shape) != size:
        raise shape_error("reshape", "shapes with as many entries", shape_of(a), tuple(given))
    return reshape(a, fitting("reshape", shape))


@builtin(
    "(transpose a axis ...)",
    "An array with its axes reversed, or in the order given.",
    "(array->list (transpose (array '((1 2))))) ===> ((1) (2))",
)
def _transpose(a: Value, *axes: Value) -> Value:
    a = as_array("transpose", a)
    every, given = list(range(len(shape_of(a)))), several("transpose", axes)
    order = [as_axis("transpose", a, axis) for axis in given] or every[::-1]
    if sorted(order) != every:
        what = f"each axis of the shape {shown(a.shape)} once"
        raise expected("transpose", what, make_list(given))
    return a if order == every else Transpose(tuple(order)).apply(a)


@builtin(
    "(concatenate a ... [axis])",
    "Arrays, or a list of them, joined along an axis, by default 0.",
    "(array->list (concatenate (zeros 1) (ones 2))) ===> (0 1 1)",
)
def _concatenate(first: Value, *more: Value) -> Value:
    *given, axis = (first, *more) if more and is_scalar(more[-1]) else (first, *more, 0)
    parts = [as_array("concatenate", part) for part in several("concatenate", tuple(given))]
    if not parts or not shape_of(parts[0]):
        raise expected("concatenate", "arrays", first)
    return concatenate(parts, as_axis("concatenate", parts[0], axis))


@builtin(
    "(where mask x y)",
    "Entries of x where the mask is not 0, and of y elsewhere. The others have no effect at all.",
    "(let ((v (array '(-4 4)))) (array->list (where (> v 0) (sqrt v) 0))) ===> (0 2)",
)
def _where(mask: Value, x: Value, y: Value) -> Value:
    mask, x, y = [as_array("where", int(v) if type(v) is bool else v) for v in (mask, x, y)]
    return where(np.asarray(primal_data("where", mask) != 0), x, y)
