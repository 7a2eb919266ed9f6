"""Python's `math`, for perturbed numbers and arrays too. Each function is a rule of DVL's table.

They follow DVL: exact operands stay exact where they can, and `sqrt(-1.0)` is NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from dvlpy.core.library import LIBRARY
from dvlpy.python.numbers import on_numbers

_Unary: TypeAlias = Callable[[Any], Any]
_Binary: TypeAlias = Callable[[Any, Any], Any]

e, inf, nan, pi, tau = math.e, math.inf, math.nan, math.pi, math.tau


def _function(name: str, name_in_dvl: str = "") -> Callable[..., Any]:
    function, doc = on_numbers(name_in_dvl or name), LIBRARY.doc(name_in_dvl or name)
    function.__name__ = function.__qualname__ = name
    function.__module__, function.__doc__ = __name__, doc.summary if doc else None
    return function


acos: _Unary = _function("acos")
acosh: _Unary = _function("acosh")
asin: _Unary = _function("asin")
asinh: _Unary = _function("asinh")
atan: _Unary = _function("atan")
atan2: _Binary = _function("atan2", "atan")
atanh: _Unary = _function("atanh")
cbrt: _Unary = _function("cbrt")
ceil: _Unary = _function("ceil", "ceiling")
cos: _Unary = _function("cos")
cosh: _Unary = _function("cosh")
cube: _Unary = _function("cube")
digamma: _Unary = _function("digamma")
erf: _Unary = _function("erf")
erfc: _Unary = _function("erfc")
erfcx: _Unary = _function("erfcx")
exp: _Unary = _function("exp")
expm1: _Unary = _function("expm1")
fabs: _Unary = _function("fabs", "abs")
floor: _Unary = _function("floor")
fmod: _Binary = _function("fmod", "remainder")
gamma: _Unary = _function("gamma")
hypot: _Binary = _function("hypot")
lgamma: _Unary = _function("lgamma")
log: Callable[..., Any] = _function("log")
log10: _Unary = _function("log10")
log1p: _Unary = _function("log1p")
log2: _Unary = _function("log2")
logaddexp: _Binary = _function("logaddexp")
pow: _Binary = _function("pow", "expt")
sigmoid: _Unary = _function("sigmoid")
sign: _Unary = _function("sign")
sin: _Unary = _function("sin")
sinh: _Unary = _function("sinh")
softplus: _Unary = _function("softplus")
sqrt: _Unary = _function("sqrt")
square: _Unary = _function("square")
tan: _Unary = _function("tan")
tanh: _Unary = _function("tanh")
trunc: _Unary = _function("trunc", "truncate")
