"""Reducing an array along an axis, or along all of them if the axis is None."""

from __future__ import annotations

import math

import numpy as np

from dvlpy.arrays.array import adopt, primal_data
from dvlpy.arrays.operands import as_array, as_axis
from dvlpy.arrays.shapes import shape_error, with_length
from dvlpy.arrays.structure import SumTo, reshape, take
from dvlpy.core.ad.arithmetic import add, div, mul, sub
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.rules import exp, log
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


def total(x: Value, axis: int | None) -> Value:
    shape = shape_of(x)
    if axis is None:
        return SumTo(()).apply(x) if shape else x
    return reshape(SumTo(with_length(shape, axis, 1)).apply(x), with_length(shape, axis))


def mean(x: Value, axis: int | None) -> Value:
    return div(total(x, axis), float(math.prod(shape_of(x)) if axis is None else x.shape[axis]))


@builtin("(%array-dot a b)")
def dot(a: Value, b: Value) -> Value:
    if shape_of(a) != shape_of(b):
        hint = "for a matrix product, use matmul"
        raise shape_error("dot", "arrays of one shape", shape_of(a), shape_of(b), hint=hint)
    return total(mul(a, b), None)


def _candidates(who: str, x: Value, axis: int | None) -> np.ndarray:
    data = primal_data(who, x)
    if not (data.size if axis is None else data.shape[axis]):
        raise shape_error(who, "at least one entry to choose from", data.shape)
    return data


def maximum(who: str, x: Value, axis: int | None) -> Value:
    """The largest entry, with its perturbations. On a tie, the first; a NaN wins."""
    data = _candidates(who, x, axis)
    if axis is None or data.ndim == 1:
        return take(x, np.unravel_index(data.argmax(), data.shape)) if data.ndim else x
    best = data.argmax(axis)
    others = np.indices(best.shape, sparse=True)
    return take(x, (*others[:axis], best, *others[axis:]))


def minimum(x: Value) -> Value:
    """The smallest entry. On a tie, the last, as for scalars."""
    data = _candidates("min", x, None)
    return take(x, np.unravel_index(data.size - 1 - data.ravel()[::-1].argmin(), data.shape))


def logsumexp(x: Value, axis: int | None) -> Value:
    """The shift cancels whatever it is, so it can be a constant."""
    largest = primal_data("logsumexp", x).max(axis, keepdims=True, initial=-math.inf)
    shift = np.where(np.isfinite(largest), largest, 0.0)
    return add(log(total(exp(sub(x, adopt(shift))), axis)), adopt(shift.squeeze(axis)))


def _along(who: str, a: Value, axis: Value) -> tuple[Value, int | None]:
    a = as_array(who, a)
    return a, None if axis is None else as_axis(who, a, axis)


@builtin(
    "(array-sum a [axis])",
    "The sum of all entries, or the sums along an axis.",
    "(array->list (array-sum (array '((1 2) (3 4))) 0)) ===> (4 6)",
)
def _array_sum(a: Value, axis: Value = None) -> Value:
    return total(*_along("array-sum", a, axis))


@builtin(
    "(array-mean a [axis])",
    "The mean of all entries, or the means along an axis.",
    "(array-mean (array '(1 2 6))) ===> 3",
)
def _array_mean(a: Value, axis: Value = None) -> Value:
    return mean(*_along("array-mean", a, axis))


@builtin(
    "(array-max a [axis])",
    "The largest of all entries, or the largest along an axis; on a tie, the first.",
    "(array->list (array-max (array '((1 5) (4 2))) 1)) ===> (5 4)",
)
def _array_max(a: Value, axis: Value = None) -> Value:
    return maximum("array-max", *_along("array-max", a, axis))


@builtin(
    "(logsumexp a [axis])",
    "(log (array-sum (exp a) axis)), without overflow.",
    "(logsumexp (array '(1000 0))) ===> 1000",
)
def _logsumexp(a: Value, axis: Value = None) -> Value:
    return logsumexp(*_along("logsumexp", a, axis))


@builtin("(%array-extreme a largest?)")
def _extreme(a: Value, is_largest: bool) -> Value:
    return maximum("max", a, None) if is_largest else minimum(a)
