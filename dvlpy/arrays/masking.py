"""Choosing entries, and the product in which a zero tangent or sensitivity contributes nothing.

That product is a primitive, and not a choice made by looking at the zero. A zero that is itself
perturbed so keeps its derivative, and higher orders are right.
"""

from __future__ import annotations

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dvlpy.arrays.array import Array, Doubles, adopt, doubles, is_listed
from dvlpy.arrays.maps import IDENTITY, Chain
from dvlpy.arrays.shapes import broadcast
from dvlpy.arrays.structure import spreading
from dvlpy.core.ad.arithmetic import Primitive
from dvlpy.core.ad.extension import LinearMap, shape_of
from dvlpy.core.ad.numbers import Shape
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


def has_nan(data: Doubles) -> bool:
    return bool(data.size) and math.isnan(np.minimum.reduce(data, None))


def masked_product(a: Any, b: Any, masks: tuple[bool, bool]) -> Doubles:
    """a times b, where a zero in an operand that `masks` wins over an infinity or a NaN."""
    product: Doubles = a * b
    if has_nan(product):
        np.copyto(product, 0.0, where=((a == 0) & masks[0]) | ((b == 0) & masks[1]))
    return product


@dataclass(eq=False)
class _Product(Primitive):
    """A factor times a change. The factor's zeros mask too, if it is a change of an inner pass."""

    factor_masks: bool
    name = "*"
    linearity = "bilinear"

    def evaluate(self, *operands: Value) -> Value:
        factor, change = [doubles(self.name, operand) for operand in operands]
        if type(factor) is float and factor and math.isfinite(factor):
            product = factor * change
        else:
            product = masked_product(factor, change, (self.factor_masks, True))
        return adopt(product, any(map(is_listed, operands)))

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        scale = _Scale(self if position else _OF_CHANGES, operands[1 - position])
        return Chain(spreading(operands[position], result.shape), scale)


_OF_PARTIAL, _OF_CHANGES = _Product(False), _Product(True)


class _Scale(LinearMap):
    """Captures a product and its factor."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        product, factor = self.captured
        return product.apply(factor, tangent)

    def pull(self, sensitivity: Value) -> Value:
        return self.push(sensitivity)


class _SpreadAndScale(Chain):
    """Its transpose is a sum of products, which einsum finds without storing the products."""

    __slots__ = ()

    def pull(self, sensitivity: Value) -> Value:
        spread, scale = self.captured
        summing, factor = spread.captured[1], scale.captured[1]
        if isinstance(sensitivity, Array) and isinstance(factor, Array):
            axes = string.ascii_letters[: len(sensitivity.shape)]
            from_last = zip(axes[::-1], summing.shape[::-1], strict=False)
            kept = "".join([axis for axis, length in from_last if length != 1])[::-1]
            if len(kept) > 1:  # With fewer, the sums are long, and need pairwise accuracy.
                subscripts = f"{axes},{axes[-len(factor.shape) :]}->{kept}"
                sums = np.einsum(subscripts, sensitivity.data, factor.data)
                if not has_nan(sums):
                    return Array(sums.reshape(summing.shape))
        return super().pull(sensitivity)


def times(factor: Value) -> LinearMap:
    """Multiplying arrays, entry by entry, by a factor that broadcasts to their shape."""
    return _Scale(_OF_PARTIAL, factor)


@builtin("(%elementwise-partial factor operand shape)")
def scaling(factor: Value, operand: Value, shape: Shape) -> LinearMap:
    """The derivative by an operand of an elementwise result, from its partial."""
    spread = spreading(operand, shape)
    if type(factor) is int and factor == 1:
        return spread
    if type(factor) is int and shape_of(operand):  # Scale whichever array is the smaller.
        return Chain(times(factor), spread)
    return times(factor) if spread is IDENTITY else _SpreadAndScale(spread, times(factor))


@dataclass(eq=False)
class _Where(Primitive):
    truth: NDArray[np.bool_]
    name = "where"
    linearity = "linear"

    def evaluate(self, *operands: Value) -> Value:
        then, otherwise = [doubles(self.name, operand) for operand in operands]
        if _is_zero(otherwise):
            chosen = _only(self.truth, then)
        elif _is_zero(then):
            chosen = _only(~self.truth, otherwise)
        else:
            chosen = np.where(self.truth, then, otherwise)
        return adopt(chosen, any(map(is_listed, operands)))

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return Chain(spreading(operands[position], shape_of(result)), _Keep(self, position))


def _is_zero(x: Any) -> bool:
    return type(x) is float and x == 0 and math.copysign(1, x) > 0


def _only(truth: NDArray[np.bool_], x: Any) -> Any:
    """Multiplying the bits by 0 or 1 is exact, and has no branch to mispredict."""
    return (np.asarray(x).view(np.int64) * truth).view(np.float64)


class _Keep(LinearMap):
    """Captures a choice and one of its arms. Entries that the other arm gave become zero."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        choice, arm = self.captured
        return choice.apply(0, tangent) if arm else choice.apply(tangent, 0)

    def pull(self, sensitivity: Value) -> Value:
        return self.push(sensitivity)


def where(truth: NDArray[np.bool_], *arms: Value) -> Value:
    broadcast("where", truth.shape, *map(shape_of, arms))
    return _Where(truth).apply(*[int(arm) if type(arm) is bool else arm for arm in arms])
