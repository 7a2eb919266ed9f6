"""The gamma function and its kin, and erfcx: the rules whose derivatives need SciPy.

No finite set of functions holds their derivatives accurately. So each order of derivative is a
private rule of its own, made on first use, whose slope is the next.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from dvlpy.core.ad.arithmetic import Rule, is_moderate, mul, negate, ratio
from dvlpy.core.ad.comparison import less, select
from dvlpy.core.ad.rules import absolute
from dvlpy.core.builtin import Builtin, Doc
from dvlpy.core.ieee import ieee
from dvlpy.core.values import Value

_TINY = 2.0**-64  # Beside 1, this is lost in rounding.
_LARGEST_FACTORIAL = 170  # The last that a double holds.
_ROUNDING_EXPONENT = 40  # exp(-40) is below the rounding of a double.
_TOLERATED_GROWTH = 4  # A recurrence may multiply its rounding errors by exp of this.


@functools.cache
def _scipy() -> Any:
    import scipy.special  # It takes longer to load than the whole interpreter.

    return scipy.special


def _public(rule: Rule) -> Callable[[Value], Value]:
    function = rule.unary()
    doc = Doc(rule.signature, rule.doc, rule.example, "numbers")
    Builtin(lambda x: function(x), doc, "generic")
    return function


def _slope(x: Value, ordinary: Value, near_zero: Value = None, far_out: Value = None) -> Value:
    """At an extreme x these functions are powers of x, to rounding, and the slope may be no
    double. So x times the slope is given too, for each extreme that needs it."""
    if is_moderate(x):
        return ordinary
    top, bottom = ordinary, 1.0
    for is_there, limit in (less(absolute(x), _TINY), near_zero), (less(1 / _TINY, x), far_out):
        if limit is not None:
            top, bottom = select(is_there, limit, top), select(is_there, x, bottom)
    return ratio(top, bottom)


def _digamma_slope(n: int, x: Value, y: Value) -> Value:
    higher = _nth("digamma", _polygamma, _digamma_slope, n + 1)
    return _slope(x, higher(x), mul(-n - 1, y), mul(-n, y) if n else 1.0)


def _erfcx_slope(n: int, x: Value, y: Value) -> Value:
    higher = _nth("erfcx", _erfcx_derivative, _erfcx_slope, n + 1)
    return _slope(x, higher(x), far_out=mul(-n - 1, y))


@functools.cache
def _nth(
    family: str, value: Callable[[int, float], float], slope: Callable[..., Value], n: int
) -> Callable[[Value], Value]:
    """The rule for the derivative of order n. Its value and its slope take n first."""
    slopes = (functools.partial(slope, n),)
    return Rule(f"(%{family}-{n} x)", "", "", slopes, real=functools.partial(value, n)).unary()


def _polygamma(n: int, x: float) -> float:
    """The derivative of order n of digamma: a multiple of the sum of (x + k)^-(n+1) from k = 0."""
    special, parity = _scipy(), 1 if n % 2 else -1

    def tail(start: float) -> float:
        return float(special.zeta(n + 1, start))

    if not -math.inf < x <= 0:
        total = tail(x)
    elif offset := x - round(x):  # SciPy would add up every term between x and 0.
        over_all_k = tail(abs(offset)) + parity * tail(1 - abs(offset))
        total = (over_all_k if offset > 0 else parity * over_all_k) - parity * tail(1 - x)
    else:
        total = math.inf if parity > 0 else math.nan
    return parity * float(special.gamma(n + 1)) * total


def _erfcx_derivative(n: int, x: float) -> float:
    """The derivatives obey y[k+1] = 2 x y[k] + 2 k y[k-1].

    Upward, for a positive x, that multiplies errors by about exp(2 x sqrt(2 n)). Downward it
    shrinks them as fast, so there the ratios y[k] / y[k-1] are found from far above.
    """
    y = float(_scipy().erfcx(x))
    if not 2 * x * math.sqrt(2 * n) > _TOLERATED_GROWTH:
        lower, y = y, 2 * x * y - 2 / math.sqrt(math.pi)
        for k in range(1, n):
            lower, y = y, 2 * x * y + 2 * k * lower
        return y
    top = (math.sqrt(2 * n) + _ROUNDING_EXPONENT / (2 * x)) ** 2 / 2
    ratio = 0.0
    for k in range(int(top) + _ROUNDING_EXPONENT // 2, 0, -1):
        ratio = 2 * k / (ratio - 2 * x)
        y *= ratio if k <= n else 1
    return y


def _gamma_beyond(x: float) -> float:
    return math.nan if x <= -1 else math.copysign(math.inf, x)


def _exact_gamma(x: Value) -> Value:
    return math.factorial(x - 1) if type(x) is int and 0 <= x - 1 <= _LARGEST_FACTORIAL else None


digamma = _public(
    Rule(
        "(digamma x)",
        "The derivative of lgamma.",
        "(digamma 1) ===> -0.5772156649015329",
        (functools.partial(_digamma_slope, 0),),
        real=lambda x: float(_scipy().digamma(x)),
    )
)
lgamma = _public(
    Rule(
        "(lgamma x)",
        "The logarithm of the absolute value of (gamma x), without overflow.",
        "(lgamma 1000) ===> 5905.220423209181",
        (lambda x, _: digamma(x),),
        real=ieee(math.lgamma, lambda x: math.inf),
        exact=lambda x: 0 if x in (1, 2) else None,
    )
)
gamma = _public(
    Rule(
        "(gamma x)",
        "The gamma function. At a whole number n it is the factorial of n - 1.",
        "(gamma 5) ===> 24",
        (lambda x, y: _slope(x, mul(y, digamma(x)), near_zero=negate(y)),),
        real=ieee(math.gamma, _gamma_beyond),
        exact=_exact_gamma,
        c_name="tgamma",
    )
)
erfcx = _public(
    Rule(
        "(erfcx x)",
        "(* (exp (* x x)) (erfc x)), without overflow.",
        "(erfcx 100) ===> 0.005641613782989433",
        (functools.partial(_erfcx_slope, 0),),
        real=lambda x: float(_scipy().erfcx(x)),
        exact=lambda x: 1 if x == 0 else None,
    )
)
