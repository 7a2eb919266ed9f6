"""Reducing an array along an axis, or along all of them if the axis is None."""

from __future__ import annotations

import math

import numpy as np

from dvlpy.arrays.array import adopt, primal_data
from dvlpy.arrays.shapes import shape_error, with_length
from dvlpy.arrays.structure import SumTo, reshape, take
from dvlpy.core.ad.arithmetic import add, div, mul, sub
from dvlpy.core.ad.numbers import shape_of
from dvlpy.core.ad.rules import exp, log
from dvlpy.core.values import Value


def total(x: Value, axis: int | None) -> Value:
    shape = shape_of(x)
    if axis is None:
        return SumTo(()).apply(x) if shape else x
    return reshape(SumTo(with_length(shape, axis, 1)).apply(x), with_length(shape, axis))


def mean(x: Value, axis: int | None) -> Value:
    return div(total(x, axis), float(math.prod(shape_of(x)) if axis is None else x.shape[axis]))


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
