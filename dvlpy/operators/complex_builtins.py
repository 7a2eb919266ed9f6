"""Making complex numbers and taking them apart, differentiably."""

from __future__ import annotations

from dvlpy.core.errors import expected
from dvlpy.core.builtin import builtin
from dvlpy.tower import plane
from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.numbers import is_number, is_scalar
from dvlpy.core.ad.rules import cos, sin
from dvlpy.core.values import Value


def _number(who: str, z: Value) -> Value:
    if not is_number(z):
        raise expected(who, "a number", z)
    return z


def _check_real(who: str, *numbers: Value) -> None:
    for x in numbers:
        if not is_scalar(x) or plane.is_complex(x):
            raise expected(who, "a real number", x)


@builtin("(real-part z)", "The real part.", "(real-part 3+4i) ===> 3", "generic")
def _real_part(z: Value) -> Value:
    return plane.real_part(_number("real-part", z))


@builtin("(imag-part z)", "The imaginary part.", "(imag-part 3+4i) ===> 4", "generic")
def _imag_part(z: Value) -> Value:
    return plane.imag_part(_number("imag-part", z))


@builtin(
    "(angle z)",
    "The angle from the positive real axis, from -pi to pi.",
    "(angle 0+2i) ===> 1.5707963267948966",
    "generic",
)
def _angle(z: Value) -> Value:
    return plane.angle(_number("angle", z))


@builtin(
    "(make-rectangular x y)", "The number x + iy.", "(make-rectangular 3 4) ===> 3+4i", "generic"
)
def _make_rectangular(x: Value, y: Value) -> Value:
    _check_real("make-rectangular", x, y)
    return plane.rectangular(x, y)


@builtin(
    "(make-polar magnitude angle)",
    "The number with this magnitude and angle.",
    "(make-polar 5 (atan 4 3)) ===> 3+4i",
    "generic",
)
def _make_polar(magnitude: Value, angle: Value) -> Value:
    _check_real("make-polar", magnitude, angle)
    return plane.rectangular(mul(magnitude, cos(angle)), mul(magnitude, sin(angle)))
