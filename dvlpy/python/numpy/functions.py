"""NumPy's functions as whole-array operations.

Each takes the arguments of NumPy's that it can honour, under NumPy's names. Given others, or when
it returns NotImplemented, NumPy's own code runs instead.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from dvlpy.arrays.array import from_numpy
from dvlpy.arrays.structure import between, concatenate, reshape, take
from dvlpy.calculus.complex_numbers import imag_part, real_part
from dvlpy.core.ad.arithmetic import add, div, mul, sub
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.errors import DvlError
from dvlpy.core.values import Value
from dvlpy.python.numpy.ufuncs import primal_of
from dvlpy.python.numpy.views import flat, gathered, positions_in, rearranged
from dvlpy.python.operands import library, operand
from dvlpy.python.scopes import ArrayHandle

_Function = TypeVar("_Function", bound=Callable[..., Any])
FUNCTIONS: dict[Any, Callable[..., Any]] = {}


def implements(*theirs: Any) -> Callable[[_Function], _Function]:
    def declare(ours: _Function) -> _Function:
        FUNCTIONS.update(dict.fromkeys(theirs, ours))
        return ours

    return declare


def _for_each(*theirs: Any) -> Callable[[Callable[[Any], Any]], None]:
    """Implement several functions in one way, which is told which it stands for."""
    return lambda make: FUNCTIONS.update({function: make(function) for function in theirs})


# What depends on the values alone, and has no slope


@_for_each(np.shape, np.ndim, np.size, np.argmax, np.argmin, np.argsort, np.nonzero)
def _on_the_primal(function: Any) -> Callable[..., Any]:
    return lambda a, *rest, **options: function(primal_of(operand(a)), *rest, **options)


# Moving entries


@_for_each(
    *[np.take, np.take_along_axis, np.compress, np.delete, np.diagonal, np.repeat, np.tile],
    *[np.reshape, np.ravel, np.squeeze, np.expand_dims, np.broadcast_to, np.copy],
    *[np.swapaxes, np.moveaxis, np.flip, np.flipud, np.fliplr, np.roll],
)
def _moving(function: Any) -> Callable[..., Any]:
    def move(a: Any, *rest: Any, **options: Any) -> Any:
        if not isinstance(a, ArrayHandle) or "out" in options:
            return NotImplemented
        return rearranged(a, lambda positions: function(positions, *rest, **options))

    return move


@implements(np.transpose)
def _transpose(a: Any, axes: Any = None) -> Any:
    if not isinstance(a, ArrayHandle):
        return NotImplemented
    x = operand(a)
    order = () if axes is None else normalize_axis_tuple(axes, len(x.shape))
    known = library("transpose", x, *order)
    return rearranged(a, lambda positions: positions.transpose(axes), known)


@_for_each(np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack)
def _joining(function: Any) -> Callable[..., Any]:
    def join(arrays: Any, axis: Any = ...) -> Value:
        parts = [library("real", operand(array)) for array in arrays]
        starts = np.cumsum([0, *[math.prod(shape_of(part)) for part in parts]])
        positions = list(map(positions_in, parts, starts))
        chosen = function(positions) if axis is ... else function(positions, axis)
        return gathered(concatenate(list(map(flat, parts)), 0), chosen)

    return join


@implements(np.sort)
def _sort(a: Any, axis: Any = -1) -> Value:
    x = flat(operand(a)) if axis is None else operand(a)
    order = np.argsort(primal_of(x), axis, kind="stable")
    return gathered(x, np.take_along_axis(positions_in(x), order, axis))


@implements(np.diag)
def _diag(v: Any, k: Any = 0) -> Any:
    x = operand(v)
    if len(shape_of(x)) != 1:
        return np.diagonal(v, k) if len(shape_of(x)) == 2 else NotImplemented
    with_zero = concatenate([library("zeros", 1), x], 0)
    return gathered(with_zero, np.diag(positions_in(x, 1), k))


@_for_each(np.tril, np.triu)
def _triangle(function: Any) -> Callable[..., Any]:
    def keep(m: Any, k: Any = 0) -> Value:
        x = operand(m)
        return library("where", from_numpy(function(np.ones(shape_of(x)), k)), x, 0.0)

    return keep


@implements(np.bincount)
def _bincount(x: Any, weights: Any = None, minlength: Any = 0) -> Value:
    bins = library("zeros", len(np.bincount(x, minlength=minlength)))
    return library("scatter-add", bins, operand(x), operand(weights))


# Along axes


def _reduced(reduce: Callable[[Value, int], Value], x: Value, axis: Any, keepdims: bool) -> Value:
    """Reduce several axes, or all, by making them one."""
    shape = shape_of(x)
    axes = normalize_axis_tuple(tuple(range(len(shape))) if axis is None else axis, len(shape))
    kept = [n for n in range(len(shape)) if n not in axes]
    if len(axes) == 1:
        result = reduce(x, axes[0])
    else:
        x = library("transpose", x, *kept, *axes) if kept else x
        lengths = [shape[n] for n in kept], math.prod(shape[n] for n in axes)
        result = reduce(reshape(x, (*lengths[0], lengths[1])), len(kept))
    with_ones = tuple([1 if n in axes else length for n, length in enumerate(shape)])
    return reshape(result, with_ones) if keepdims else result


def _product(x: Value, axis: int) -> Value:
    if not x.shape[axis]:
        return add(library("array-sum", x, axis), 1.0)
    return take(library("cumprod", x, axis), (*[slice(None)] * axis, -1))


def _along(name: str) -> Callable[[Value, int], Value]:
    return lambda x, axis: library(name, x, axis)


_sum, _mean = _along("array-sum"), _along("array-mean")
_REDUCTIONS: dict[Any, Callable[[Value, int], Value]] = {
    np.sum: _sum,
    np.mean: _mean,
    np.prod: _product,
    **dict.fromkeys([np.max, np.amax], _along("array-max")),
    **dict.fromkeys([np.min, np.amin], _along("array-min")),
}


@_for_each(*_REDUCTIONS)
def _reducing(function: Any) -> Callable[..., Any]:
    def reduce(a: Any, axis: Any = None, *, keepdims: bool = False) -> Value:
        x = operand(a)
        return _reduced(_REDUCTIONS[function], x, axis, keepdims) if shape_of(x) else x

    return reduce


@implements(np.var)
def _var(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: bool = False) -> Value:
    def variance(x: Value, along: int) -> Value:
        deviations = sub(x, _reduced(_mean, x, along, keepdims=True))
        return div(_sum(library("square", deviations), along), float(max(x.shape[along] - ddof, 0)))

    return _reduced(variance, operand(a), axis, keepdims)


@implements(np.std)
def _std(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: bool = False) -> Value:
    return library("sqrt", _var(a, axis, ddof=ddof, keepdims=keepdims))


@_for_each(np.cumsum, np.cumprod)
def _scanning(function: Any) -> Callable[..., Any]:
    def scan(a: Any, axis: Any = None) -> Value:
        x = flat(operand(a)) if axis is None else operand(a)
        return library(function.__name__, x, operator.index(axis or 0))

    return scan


@implements(np.diff)
def _diff(a: Any, n: Any = 1, axis: Any = -1) -> Any:
    x = operand(a)
    (axis,) = normalize_axis_tuple(axis, len(shape_of(x)))
    for _ in range(n):
        x = sub(take(x, between(axis, 1, x.shape[axis])), take(x, between(axis, 0, -1)))
    return x if n > 0 else NotImplemented


# Entry by entry


implements(np.real)(lambda val: real_part(operand(val)))
implements(np.imag)(lambda val: imag_part(operand(val)))
implements(np.where)(lambda mask, x, y: library("where", *map(operand, (mask, x, y))))


@implements(np.clip)
def _clip(
    a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Value:
    """On a tie max takes its first operand and min its last, so at a bound the slope is a's."""
    x, low, high = operand(a), min if a_min is None else a_min, max if a_max is None else a_max
    x = x if low is None else library("max", x, operand(low))
    return x if high is None else library("min", operand(high), x)


@implements(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Value:
    """At a knot the slope is that of the segment to its right, or of the last segment."""
    x, knots, heights = operand(x), operand(xp), operand(fp)
    at, places = primal_of(x), primal_of(knots)
    np.interp(at, places, primal_of(heights))  # For NumPy's errors about shapes.
    if not np.all(np.diff(places) >= 0):
        raise DvlError("np.interp: expected xp in rising order", hint="sort xp and fp together")
    end = np.minimum(np.searchsorted(places, at, "right"), len(places) - 1)
    start = np.maximum(end - 1, 0)
    (x0, x1), (y0, y1) = [(gathered(a, start), gathered(a, end)) for a in (knots, heights)]
    is_step = from_numpy(places[start] == places[end])
    width = library("where", is_step, 1.0, sub(x1, x0))
    run = library("where", from_numpy(np.isinf(at)), 0.0, sub(x, x0))
    y = library("where", is_step, y1, add(y0, mul(div(run, width), sub(y1, y0))))
    for holds, instead in [
        (at < places[0], take(heights, (0,)) if left is None else operand(left)),
        (at > places[-1], take(heights, (-1,)) if right is None else operand(right)),
    ]:
        y = library("where", from_numpy(holds), instead, y)
    return y
