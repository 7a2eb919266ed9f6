"""Symbolic numbers as SymPy's expressions, and precise ones as mpmath's numbers, both ways."""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import mpmath

from dvlpy.core.ad.numbers import primal_star
from dvlpy.core.values import Operands, Value
from dvlpy.core.walks import reachable
from dvlpy.symbolic.precise import Precise, precise


class _WithDigits(mpmath.mpf):  # type: ignore[misc]
    """An mpf that remembers its digits, for when it is handed back. 1/2 does not show them."""

    digits: int

    def __reduce__(self) -> tuple[Any, ...]:
        return wide_to_python, (Precise(mpmath.mp.make_mpf(self._mpf_), self.digits),)


def wide_to_python(value: Value) -> Any:
    if type(value) is not Precise:
        return value.to_sympy()
    number = _WithDigits(value.value, prec=0)
    number.digits = value.digits
    return number


def mpf_to_dvl(number: Any) -> Value:
    """At mpmath's own precision of 15 digits, what a double can hold is a double."""
    if type(number) is _WithDigits:
        return precise(number, number.digits)
    is_double = mpmath.isnan(number) or float(number) == number
    if is_double and mpmath.mp.prec <= sys.float_info.mant_dig:
        return float(number)
    return precise(number, max(mpmath.mp.dps, mpmath.libmp.prec_to_dps(number.bc)))


def sympy_to_dvl(thing: Any) -> Value:
    """NotImplemented for what is not an expression or an undefined function."""
    import sympy

    from dvlpy.symbolic.formulas import LiteralFunction, from_sympy

    if isinstance(thing, sympy.core.function.UndefinedFunction):
        return LiteralFunction(thing)
    is_formula = isinstance(thing, sympy.Basic) and not isinstance(thing, sympy.Lambda)
    return from_sympy(thing) if is_formula and not thing.is_Matrix else NotImplemented


def working_precision(operands: Operands) -> AbstractContextManager[Any]:
    """mpmath rounds each result to its own precision, so that is raised to the operands'."""
    leaves = map(primal_star, reachable(*operands))
    digits = max((leaf.digits for leaf in leaves if type(leaf) is Precise), default=0)
    return mpmath.workdps(digits) if digits > mpmath.mp.dps else nullcontext()
