"""Derivatives without AD, and the check of AD against them."""

from __future__ import annotations

import math

from dvlpy.calculus.check import check_derivative
from dvlpy.calculus.complex_step import ComplexStep
from dvlpy.calculus.differences import CentralDifference, FiniteDifference
from dvlpy.core.errors import expected
from dvlpy.core.builtin import builtin
from dvlpy.core.ad.numbers import EXACT, concrete
from dvlpy.core.values import Value


def _step(who: str, step: Value) -> Value:
    size = concrete(step)
    is_real = type(size) is float or type(size) in EXACT
    if step is not None and not (is_real and 0 < abs(size) < math.inf):
        raise expected(who, "a step, a finite real number other than 0", step)
    return step


@builtin(
    "((finite-difference f [step]) x)",
    "The Jacobian by forward differences: good to about 8 digits.",
    "((finite-difference square 1/10) 3) ===> 61/10",
    "generic",
)
def _finite_difference(f: Value, step: Value = None) -> Value:
    return FiniteDifference(f, _step("finite-difference", step))


@builtin(
    "((central-difference f [step]) x)",
    "The Jacobian by central differences: good to about 10 digits.",
    "((central-difference cube 1/10) 1) ===> 301/100",
    "generic",
)
def _central_difference(f: Value, step: Value = None) -> Value:
    return CentralDifference(f, _step("central-difference", step))


@builtin(
    "((complex-step f [step]) x)",
    "The Jacobian of an analytic f, from its value a tiny imaginary step away: good to rounding.",
    "((complex-step exp) 1.) ===> 2.718281828459045",
    "generic",
)
def _complex_step(f: Value, step: Value = None) -> Value:
    return ComplexStep(f, _step("complex-step", step))


@builtin(
    "(check-derivative f x)",
    "#t if both modes agree with differences at x; otherwise an error that shows the entry.",
    "(check-derivative sin 1.) ===> #t",
)
def _check_derivative(f: Value, x: Value) -> bool:
    return check_derivative(f, x)
