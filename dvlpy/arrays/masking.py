"""Choosing entries, and the product in which a zero tangent or sensitivity contributes nothing.

That product is a primitive, and not a choice made by looking at the zero. A zero that is itself
perturbed so keeps its derivative, and higher orders are right.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dvlpy.arrays.array import Doubles, adopt, doubles, is_listed
from dvlpy.arrays.maps import Chain
from dvlpy.arrays.shapes import Shape, broadcast
from dvlpy.arrays.structure import spreading
from dvlpy.tower.arithmetic import Primitive
from dvlpy.tower.numbers import LinearMap, shape_of
from dvlpy.values import Value


def has_nan(data: Doubles) -> bool:
    return bool(data.size) and math.isnan(data.min())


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

    def plain(self, *operands: Value) -> Value:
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


def times(factor: Value) -> LinearMap:
    """Multiplying arrays, entry by entry, by a factor that broadcasts to their shape."""
    return _Scale(_OF_PARTIAL, factor)


def scaling(factor: Value, operand: Value, shape: Shape) -> LinearMap:
    """The derivative by an operand of an elementwise result, from its partial."""
    spread = spreading(operand, shape)
    return spread if type(factor) is int and factor == 1 else Chain(spread, times(factor))


@dataclass(eq=False)
class _Where(Primitive):
    truth: NDArray[np.bool_]
    name = "where"
    linearity = "linear"

    def plain(self, *operands: Value) -> Value:
        then, otherwise = [doubles(self.name, operand) for operand in operands]
        return adopt(np.where(self.truth, then, otherwise), any(map(is_listed, operands)))

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return Chain(spreading(operands[position], shape_of(result)), _Keep(self, position))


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
