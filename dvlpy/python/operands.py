"""Python's numbers, lists and arrays, as operands of DVL's arithmetic, and what it lacks."""

from __future__ import annotations

import numbers
import reprlib
import sys
from fractions import Fraction
from typing import Any

from dvlpy.calculus.complex_numbers import imag_part, real_part, rectangular
from dvlpy.core.ad import rules
from dvlpy.core.ad.arithmetic import negate
from dvlpy.core.ad.extension import is_complex
from dvlpy.core.ad.numbers import PLAIN
from dvlpy.core.calls import call
from dvlpy.core.errors import DvlError
from dvlpy.core.exact import simplest
from dvlpy.core.library import LIBRARY
from dvlpy.core.values import NIL, Value, make_list
from dvlpy.python.scopes import Handle, value_of


class LostDerivativeError(DvlError, TypeError):
    """Python asked a perturbed number for something that has no room for its derivative."""


def scalar_to_dvl(thing: Any) -> Value:
    """A number of any library's, or a formula of SymPy's. For anything else, NotImplemented."""
    if isinstance(thing, numbers.Rational):
        return simplest(Fraction(int(thing.numerator), int(thing.denominator)))
    if (mpmath := sys.modules.get("mpmath")) and isinstance(thing, mpmath.mpf):
        from dvlpy.python.wide import mpf_to_dvl

        return mpf_to_dvl(thing)
    if isinstance(thing, numbers.Complex):
        return float(thing) if isinstance(thing, numbers.Real) else complex(thing)
    if not is_sympys(thing):
        return NotImplemented
    from dvlpy.python.wide import sympy_to_dvl

    return sympy_to_dvl(thing)


def is_sympys(thing: Any) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(thing, sympy.Basic | sympy.FunctionClass)


def operand(thing: Any) -> Value:
    """A number or an array. Python counts a boolean as a number, and a tuple as a list."""
    if isinstance(thing, Handle):
        return value_of(thing)
    if type(thing) in PLAIN:
        return thing
    if (scalar := scalar_to_dvl(thing)) is not NotImplemented:
        return scalar
    if isinstance(thing, list | tuple | range):
        return library("array", make_list([operand(item) for item in thing]))
    if hasattr(type(thing), "__array__"):
        from dvlpy.python.ndarrays import array_to_dvl, check_operand

        check_operand(thing)
        value = array_to_dvl(thing, operand)
        return library("array", NIL) if value is NIL else value
    raise DvlError(f"expected a number or an array, given {described(thing)}")


def described(thing: Any) -> str:
    return f"the Python {type(thing).__name__} {reprlib.repr(thing)}"


def library(name: str, *operands: Value) -> Value:
    return call(LIBRARY.find(name), operands)


def floor_divide(a: Value, b: Value) -> Value:
    return rules.whole_times(a, b, rules.modulo(a, b))


def conjugate(z: Value) -> Value:
    return rectangular(real_part(z), negate(imag_part(z))) if is_complex(z) else z
