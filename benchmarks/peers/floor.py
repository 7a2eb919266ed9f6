"""The floor for CPython: forward over forward on a bare tagged dual-number class.

It has only the operators that the two programs use, and checks nothing.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

from . import algorithms
from .algorithms import Number, Objective, Vector

_tags = itertools.count()


class Dual:
    """`primal + tangent * ε[tag]`. Any tag inside the two parts is older (smaller)."""

    __slots__ = ("primal", "tag", "tangent")

    def __init__(self, tag: int, primal: Number, tangent: Number) -> None:
        self.tag = tag
        self.primal = primal
        self.tangent = tangent

    # Each operator has three cases: only self carries the newest tag, both do, only other does.

    def __add__(self, other: Number) -> Dual:
        tag = self.tag
        if type(other) is not Dual or other.tag < tag:
            return Dual(tag, self.primal + other, self.tangent)
        if other.tag == tag:
            return Dual(tag, self.primal + other.primal, self.tangent + other.tangent)
        return Dual(other.tag, self + other.primal, other.tangent)

    def __sub__(self, other: Number) -> Dual:
        tag = self.tag
        if type(other) is not Dual or other.tag < tag:
            return Dual(tag, self.primal - other, self.tangent)
        if other.tag == tag:
            return Dual(tag, self.primal - other.primal, self.tangent - other.tangent)
        return Dual(other.tag, self - other.primal, -other.tangent)

    def __mul__(self, other: Number) -> Dual:
        tag, x = self.tag, self.primal
        if type(other) is not Dual or other.tag < tag:
            return Dual(tag, x * other, self.tangent * other)
        if other.tag == tag:
            return Dual(tag, x * other.primal, self.tangent * other.primal + x * other.tangent)
        return Dual(other.tag, self * other.primal, self * other.tangent)

    def __truediv__(self, other: Number) -> Dual:
        tag = self.tag
        if type(other) is not Dual or other.tag < tag:
            return Dual(tag, self.primal / other, self.tangent / other)
        if other.tag == tag:
            quotient = self.primal / other.primal
            return Dual(tag, quotient, (self.tangent - quotient * other.tangent) / other.primal)
        return other.__rtruediv__(self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: Number) -> Dual:
        return Dual(self.tag, other - self.primal, -self.tangent)

    def __rtruediv__(self, other: Number) -> Dual:
        quotient = other / self.primal
        return Dual(self.tag, quotient, -quotient * self.tangent / self.primal)

    def __neg__(self) -> Dual:
        return Dual(self.tag, -self.primal, -self.tangent)

    # If other is a Dual too, Python's reflection comes back here to unwrap it.

    def __le__(self, other: Number) -> bool:
        return self.primal <= other

    def __ge__(self, other: Number) -> bool:
        return self.primal >= other

    def __gt__(self, other: Number) -> bool:
        return self.primal > other


def sqrt(x: Number) -> Number:
    if type(x) is not Dual:
        return math.sqrt(x)
    root = sqrt(x.primal)
    return Dual(x.tag, root, x.tangent / (root + root))


def gradient(f: Objective) -> Callable[[Vector], Vector]:
    def slope_at(point: Vector) -> Vector:
        slope = []
        for i, x in enumerate(point):
            tag = next(_tags)
            perturbed = point.copy()
            perturbed[i] = Dual(tag, x, 1.0)
            y = f(perturbed)
            slope.append(y.tangent if type(y) is Dual and y.tag == tag else 0.0)
        return slope

    return slope_at


_FORWARD = algorithms.AD(gradient, sqrt)


def particle(w: float) -> float:
    return algorithms.particle(_FORWARD, w)


def saddle(s: float) -> list[float]:
    return algorithms.saddle(_FORWARD, s)
