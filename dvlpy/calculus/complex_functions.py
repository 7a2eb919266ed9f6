"""The table's rules on complex doubles: `cmath`'s functions, and those that it lacks.

Each continues its real function, and keeps a tiny imaginary part to full relative accuracy,
as the complex step needs.
"""

from __future__ import annotations

import cmath
import functools
import math
import operator
from collections.abc import Callable

from dvlpy.core.ad.arithmetic import Rule, negate
from dvlpy.core.ad.numbers import primal_star
from dvlpy.core.builtin import builtin
from dvlpy.core.errors import expected
from dvlpy.core.ieee import to_float
from dvlpy.core.values import Operands, Value

_FAR_FROM_ZERO = 2
_GAUSSIAN_REACH = 13  # exp(-n^2 / 4) is below rounding this far from its peak.


def times_over(a: complex, b: complex, c: complex) -> complex:
    top_is_large, bottom_is_large = [abs(z.real) + abs(z.imag) > 1 for z in (a, c)]
    return b * (a / c) if top_is_large == bottom_is_large else b * a / c


def power(z: complex, w: complex) -> complex:
    if z.real < 0 and w.imag == 0 and w.real % 1 == 0:  # An angle near pi would lose the step.
        return (-z) ** w if w.real % 2 == 0 else -((-z) ** w)
    return 0j if z == 0 and w.real > 0 else z**w


def cbrt(z: complex) -> complex:
    """The real cube root, continued up to the imaginary axis from each side."""
    if z.real < 0:
        return -cbrt(-z)
    return cmath.rect(math.cbrt(abs(z)), cmath.phase(z) / 3)


def expm1(z: complex) -> complex:
    real = math.expm1(z.real) * math.cos(z.imag) - 2 * math.sin(z.imag / 2) ** 2
    return complex(real, math.exp(z.real) * math.sin(z.imag))


def log1p(z: complex) -> complex:
    x, y = z.real, z.imag
    if abs(z) > 0.5:
        return cmath.log(complex(1 + x, y))
    return complex(math.log1p(x * (2 + x) + y * y) / 2, math.atan2(y, 1 + x))


def hypot(z: complex, w: complex) -> complex:
    size = max(abs(z), abs(w))
    return size * cmath.sqrt((z / size) ** 2 + (w / size) ** 2) if size else 0j


def atan2(y: complex, x: complex) -> complex:
    """The angle of the real parts, and the further turn from there."""
    size = math.hypot(x.real, y.real)
    cos, sin = x.real / size, y.real / size
    across = complex(0, y.imag * cos - x.imag * sin)
    return math.atan2(y.real, x.real) + cmath.atan(across / (x * cos + y * sin))


def sech(z: complex) -> complex:
    decay = cmath.exp(z if z.real < 0 else -z)
    return 1 / cmath.cosh(z) if abs(z.real) < 1 else 2 * decay / (1 + decay * decay)


def sigmoid(z: complex) -> complex:
    return cmath.exp(z) / (1 + cmath.exp(z)) if z.real < 0 else 1 / (1 + cmath.exp(-z))


def softplus(z: complex) -> complex:
    return log1p(cmath.exp(z)) if z.real < 0 else z + log1p(cmath.exp(-z))


def logaddexp(z: complex, w: complex) -> complex:
    return logaddexp(w, z) if z.real < w.real else z + log1p(cmath.exp(complex(w - z)))


def erf(z: complex) -> complex:
    return math.erf(z.real) + _erf_rise(z.real, z.imag)


def erfc(z: complex) -> complex:
    return math.erfc(z.real) - _erf_rise(z.real, z.imag)


def _erf_rise(x: float, y: float) -> complex:
    """erf(x + iy) - erf(x), by Salzer's series."""
    sin, cos = math.sin(2 * x * y), math.cos(2 * x * y)
    sinc = math.sin(x * y) / (x * y) if x * y else 1.0
    total = math.exp(-x * x) * y * sinc * complex(math.sin(x * y), math.cos(x * y)) / 2
    peak = round(2 * abs(y))
    near_peak = range(max(peak - _GAUSSIAN_REACH, _GAUSSIAN_REACH) + 1, peak + _GAUSSIAN_REACH + 1)
    for n in [*range(1, _GAUSSIAN_REACH + 1), *near_peak]:
        # The weight is folded into cosh(ny) and sinh(ny), which alone might overflow.
        decay = -x * x - n * n / 4
        half, fall = math.exp(decay + n * abs(y)) / 2, math.expm1(-2 * n * abs(y))
        cosh, sinh = half * (2 + fall), math.copysign(half * fall, y)
        # cosh(ny) cos(2xy) - 1, without cancellation.
        swell = half * math.expm1(-n * abs(y)) ** 2 - 2 * cosh * math.sin(x * y) ** 2
        term = complex(n * sinh * sin - 2 * x * swell, 2 * x * cosh * sin + n * sinh * cos)
        total += term / (n * n + 4 * x * x)
    return total * 2 / math.pi


def _power_log(k: int) -> Callable[[complex, complex], complex]:
    return lambda x, y: power(x, y) * cmath.log(x) ** k


_OWN: dict[str, Callable[..., complex]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "expt": power,
    "%atan2": atan2,
    "%sech": sech,
    "%ratio": times_over,
    "%gap": operator.sub,
    "log2": lambda z: cmath.log(z) / math.log(2),
    "logaddexp": logaddexp,
    "real": lambda z: z,
    **{each.__name__: each for each in (cbrt, expm1, log1p, hypot, sigmoid, softplus, erf, erfc)},
}


@functools.cache
def continuation(rule: Rule) -> Callable[..., complex] | None:
    """The function of complex doubles that continues a rule's own, if there is one."""
    if rule.name.startswith("%power-log-"):
        return _power_log(int(rule.name.rpartition("-")[2]))
    return _OWN.get(rule.name) or getattr(cmath, rule.c_name, None)


@builtin("(%root-on-branch root estimate)")
def _root_on_branch(root: Value, estimate: Value) -> Value:
    """Two forms of one number. The root may overflow or have the wrong sign, and the other
    loses its digits near 0."""
    wanted, found = primal_star(estimate), primal_star(root)
    if abs(wanted.real) + abs(wanted.imag) > _FAR_FROM_ZERO:
        return estimate
    return negate(root) if (found * wanted.conjugate()).real < 0 else root


@builtin("(%complex-value rule operands)")
def _complex_value(rule: Rule, operands: Operands) -> Value:
    if function := continuation(rule):
        try:
            return function(*map(to_float, operands))
        except (ArithmeticError, ValueError):
            return complex(cmath.nan, cmath.nan)
    if rule.formula:
        return rule.formula(*operands)
    raise expected(rule.name, "a real number", next(x for x in operands if type(x) is complex))
