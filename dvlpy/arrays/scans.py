"""Running sums and products along an axis.

The derivative of a running product is a recurrence, not a quotient, so zeros do it no harm.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvlpy.arrays.array import Array, Doubles
from dvlpy.arrays.maps import Chain
from dvlpy.arrays.masking import times
from dvlpy.arrays.operands import as_array, as_axis
from dvlpy.arrays.primitives import ArrayPrimitive
from dvlpy.arrays.shapes import with_length
from dvlpy.arrays.structure import Linear, between, concatenate, reshape, spread, take
from dvlpy.core.ad.arithmetic import add, mul
from dvlpy.core.ad.comparison import equal, select
from dvlpy.core.ad.extension import LinearMap, shape_of
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


@dataclass(eq=False)
class Scan(ArrayPrimitive):
    """Each entry of the result comes from the one before it along an axis, and like entries."""

    axis: int
    is_backward: bool = False
    start = 0.0  # What stands before the first.

    def step(self, previous: Value, *entries: Value) -> Value:
        """One entry of the result, in tower arithmetic."""
        raise NotImplementedError

    def _turned(self, data: Doubles) -> Doubles:
        return np.flip(data, self.axis) if self.is_backward else data

    def _shifted(self, x: Value, first: float) -> Value:
        """x, moved one step along the way."""
        n = x.shape[self.axis]
        kept = take(
            x, between(self.axis, 1, n) if self.is_backward else between(self.axis, 0, n - 1)
        )
        parts = [spread(first, with_length(x.shape, self.axis, 1)), kept]
        return concatenate(parts[::-1] if self.is_backward else parts, self.axis)


class _RunningSum(Scan, Linear):
    name = "cumsum"

    def evaluate(self, *operands: Value) -> Value:
        return Array(self._turned(np.cumsum(self._turned(operands[0].data), self.axis)))

    def step(self, previous: Value, *entries: Value) -> Value:
        return add(previous, entries[0])

    def transposed(self, operand: Value) -> Linear:
        return _RunningSum(self.axis, not self.is_backward)


class _RunningProduct(Scan):
    name = "cumprod"
    start = 1.0

    def evaluate(self, *operands: Value) -> Value:
        return Array(np.cumprod(operands[0].data, self.axis))

    def step(self, previous: Value, *entries: Value) -> Value:
        return mul(previous, entries[0])

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return Chain(
            times(self._shifted(result, 1.0)), _Recurring(_Recurrence(self.axis), *operands)
        )


class _Recurrence(Scan):
    """y[i] = a[i] y[i - 1] + b[i], where y is a change, whose zeros mask. It solves a system."""

    name = "cumprod"
    divisor = 0

    def evaluate(self, *operands: Value) -> Value:
        a, b = [np.moveaxis(self._turned(each.data), self.axis, 0) for each in operands]
        y = b.copy()
        for i in range(1, len(y)):
            y[i] += np.where(y[i - 1] == 0, 0.0, a[i] * y[i - 1])
        return Array(self._turned(np.moveaxis(y, 0, self.axis)))

    def step(self, previous: Value, *entries: Value) -> Value:
        a, b = entries
        return add(select(equal(previous, 0.0), 0.0, mul(a, previous)), b)

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        recurring = _Recurring(self, operands[0])
        return recurring if position else Chain(times(self._shifted(result, 0.0)), recurring)


class _Recurring(LinearMap):
    """Captures a recurrence and its factors. The transpose runs the other way."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        recurrence, factors = self.captured
        return recurrence.apply(factors, tangent)

    def pull(self, sensitivity: Value) -> Value:
        recurrence, factors = self.captured
        back = _Recurrence(recurrence.axis, not recurrence.is_backward)
        return back.apply(back._shifted(factors, 0.0), sensitivity)


def _scanned(kind: type[Scan], a: Value, axis: Value) -> Value:
    a = as_array(kind.name, a)
    if axis is None:
        a, axis = reshape(a, (math.prod(shape_of(a)),)), 0
    axis = as_axis(kind.name, a, axis)
    return kind(axis).apply(a) if math.prod(a.shape) else a


@builtin(
    "(cumsum a [axis])",
    "The running sums along an axis, or through all entries in row-major order.",
    "(array->list (cumsum (array '(1 2 3)))) ===> (1 3 6)",
    "generic",
)
def _cumsum(a: Value, axis: Value = None) -> Value:
    return _scanned(_RunningSum, a, axis)


@builtin(
    "(cumprod a [axis])",
    "The running products along an axis, or through all entries in row-major order.",
    "(array->list (cumprod (array '(2 3 4)))) ===> (2 6 24)",
    "generic",
)
def _cumprod(a: Value, axis: Value = None) -> Value:
    return _scanned(_RunningProduct, a, axis)
