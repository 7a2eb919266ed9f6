"""Arithmetic on integers and ratios. A function gives None where its value is irrational."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from dvlpy.core.errors import DvlError
from dvlpy.core.ieee import ieee, to_float
from dvlpy.core.values import Value

_LARGEST_EXACT_BITS = 2**26


def simplest(x: Value) -> Value:
    return x.numerator if type(x) is Fraction and x.denominator == 1 else x


def exact_divide(a: Value, b: Value) -> Value:
    return Fraction(a, _divisor("/", b))


def exact_remainder(a: Value, b: Value) -> Value:
    magnitude = abs(a) % abs(_divisor("remainder", b))
    return -magnitude if a < 0 else magnitude


def _divisor(who: str, b: Value) -> Value:
    if b == 0:
        raise DvlError(f"{who}: division by exact zero", hint="with 0. the result follows IEEE")
    return b


def exact_at(point: int, value: int) -> Callable[[Value], Value]:
    """For a function that is irrational at every rational point but one."""
    return lambda x: value if x == point else None


def exact_log(x: Value, base: float = math.e) -> Value:
    if x <= 0:
        return None
    size = math.log(x.numerator, base) - math.log(x.denominator, base)
    if x == 1 or (type(base) is int and x == Fraction(base) ** round(size)):
        return round(size)
    return None if 1e-300 < x < 1e300 else size  # Beyond a double, though its logarithm is not.


def exact_root(x: Value, degree: int) -> Value:
    if x < 0:
        root = exact_root(-x, degree) if degree % 2 else None
        return root and -root
    root = Fraction(_whole_root(x.numerator, degree), _whole_root(x.denominator, degree))
    if root**degree == x:
        return root
    if 1e-300 < x < 1e300:
        return None
    if degree > 3:
        return ieee(math.exp)(exact_log(x) / degree)
    whole = _whole_root(x.numerator * x.denominator ** (degree - 1), degree)
    return to_float(Fraction(whole, x.denominator))


def _whole_root(n: int, degree: int) -> int:
    if degree == 2 or n < 2:
        return math.isqrt(n)
    if degree >= n.bit_length():
        return 1
    root = 1 << -(-n.bit_length() // degree)
    while (better := ((degree - 1) * root + n // root ** (degree - 1)) // degree) < root:
        root = better
    return root


def exact_power(x: Value, y: Value) -> Value:
    if type(y) is Fraction:
        root = exact_root(x, y.denominator) if x > 0 or (x == 0 and y > 0) else None
        if type(root) is not Fraction:
            return root and ieee(math.pow)(root, to_float(y.numerator))
        x, y = root, y.numerator
    size = max(abs(x.numerator), x.denominator).bit_length() - 1
    if size * abs(y) > _LARGEST_EXACT_BITS:
        raise DvlError("expt: the exact result is too large to hold", hint="use a float")
    return Fraction(x) ** y if y >= 0 else Fraction(1, _divisor("expt", x)) ** -y
