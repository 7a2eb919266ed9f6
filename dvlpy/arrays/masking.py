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

from dvlpy.arrays.array import Array, Doubles, adopt, doubles
from dvlpy.arrays.maps import IDENTITY, Chain
from dvlpy.arrays.operands import as_array
from dvlpy.arrays.primitives import Elementwise
from dvlpy.arrays.shapes import broadcast
from dvlpy.arrays.structure import spreading
from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.comparison import equal, select
from dvlpy.core.ad.extension import Condition, LinearMap, shape_of
from dvlpy.core.ad.numbers import Shape, is_number, primal_star
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Operands, Value


def has_nan(data: Doubles) -> bool:
    return bool(data.size) and math.isnan(np.minimum.reduce(data, None))


def masked_product(a: Any, b: Any, masks: tuple[bool, bool]) -> Doubles:
    """a times b, where a zero in an operand that `masks` wins over an infinity or a NaN."""
    product: Doubles = a * b
    if has_nan(product):
        np.copyto(product, 0.0, where=((a == 0) & masks[0]) | ((b == 0) & masks[1]))
    return product


@dataclass(eq=False)
class _Product(Elementwise):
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
        return adopt(product, self.is_listed(operands))

    def entry(self, *operands: Value) -> Value:
        factor, change = operands
        product = mul(factor, change)
        if type(factor) is float and factor and math.isfinite(factor):
            return product
        product = select(equal(change, 0.0), 0.0, product)
        return select(equal(factor, 0.0), 0.0, product) if self.factor_masks else product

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


class _Where(Elementwise):
    """Of a mask, which is never perturbed, and two arms."""

    name = "where"
    linearity = "linear"

    def evaluate(self, *operands: Value) -> Value:
        mask, then, otherwise = [doubles(self.name, operand) for operand in operands]
        truth = np.asarray(mask != 0)
        if _is_zero(otherwise):
            chosen = _only(truth, then)
        elif _is_zero(then):
            chosen = _only(~truth, otherwise)
        else:
            chosen = np.where(truth, then, otherwise)
        return adopt(chosen, self.is_listed(operands))

    def entry(self, *operands: Value) -> Value:
        mask, then, otherwise = operands
        return select(equal(mask, 0.0), otherwise, then)

    def is_listed(self, operands: Operands) -> bool:
        return super().is_listed(operands[1:])

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return Chain(spreading(operands[position], shape_of(result)), _Keep(operands[0], position))


_WHERE = _Where()


def _is_zero(x: Any) -> bool:
    return type(x) is float and x == 0 and math.copysign(1, x) > 0


def _only(truth: NDArray[np.bool_], x: Any) -> Any:
    """Multiplying the bits by 0 or 1 is exact, and has no branch to mispredict."""
    return (np.asarray(x).view(np.int64) * truth).view(np.float64)


class _Keep(LinearMap):
    """Captures a mask and the position of an arm. Entries that the other arm gave become zero."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        mask, position = self.captured
        return _WHERE.apply(mask, *((tangent, 0) if position == 1 else (0, tangent)))

    def pull(self, sensitivity: Value) -> Value:
        return self.push(sensitivity)


@builtin(
    "(where mask x y)",
    "Entries of x where the mask is not 0, and of y elsewhere. The others have no effect at all.",
    "(let ((v (array '(-4 4)))) (array->list (where (> v 0) (sqrt v) 0))) ===> (0 2)",
    "generic",
)
def where(mask: Value, x: Value, y: Value) -> Value:
    mask, x, y = [as_array("where", _as_number(each)) for each in (mask, x, y)]
    broadcast("where", *map(shape_of, (mask, x, y)))
    return _WHERE.apply(primal_star(mask), x, y)


def _as_number(x: Value) -> Value:
    is_truth = type(x) is bool or (isinstance(x, Condition) and not is_number(x))
    return select(x, 1.0, 0.0) if is_truth else x
