"""Python's `math`, for perturbed numbers and arrays too. Each function is a rule of DVL's table.

They follow DVL: exact operands stay exact where they can, and `sqrt(-1.0)` is NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from dvlpy.core.ad.arithmetic import RULES
from dvlpy.python.numbers import on_numbers

_Unary: TypeAlias = Callable[[Any], Any]
_Binary: TypeAlias = Callable[[Any, Any], Any]

e, inf, nan, pi, tau = math.e, math.inf, math.nan, math.pi, math.tau

# For type checkers. The loop below makes the functions.
acos: _Unary
acosh: _Unary
asin: _Unary
asinh: _Unary
atan: _Unary
atan2: _Binary
atanh: _Unary
cbrt: _Unary
ceil: _Unary
cos: _Unary
cosh: _Unary
cube: _Unary
erf: _Unary
erfc: _Unary
exp: _Unary
expm1: _Unary
fabs: _Unary
floor: _Unary
fmod: _Binary
hypot: _Binary
log: Callable[..., Any]
log1p: _Unary
pow: _Binary
sigmoid: _Unary
sin: _Unary
sinh: _Unary
softplus: _Unary
sqrt: _Unary
square: _Unary
tan: _Unary
tanh: _Unary
trunc: _Unary

_LEFT_OUT = {"modulo", "round", "real", "exact"}  # Python has % and round(), and no exactness.

# Where Python's name differs from DVL's, it is the C library's.
for _rule in list(RULES.values()):
    if _rule.c_name.isidentifier() and _rule.name not in _LEFT_OUT:
        _name = _rule.name if _rule.doc else "atan"  # atan2 is its form with two operands.
        _function = globals()[_rule.c_name] = on_numbers(_name)
        _function.__name__ = _function.__qualname__ = _rule.c_name
        _function.__module__, _function.__doc__ = __name__, RULES[_name].doc
