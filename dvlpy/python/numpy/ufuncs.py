"""The elementwise functions of NumPy and SciPy, by their names, on DVL's numbers and arrays."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dvlpy.arrays.array import Array
from dvlpy.calculus.complex_numbers import modulus
from dvlpy.core.ad.arithmetic import div, mul, negate
from dvlpy.core.ad.numbers import primal_star
from dvlpy.core.values import Value
from dvlpy.python.operands import conjugate, floor_divide, library

_SAME_NAMES = """
    sqrt cbrt square exp expm1 log log1p log2 log10 logaddexp hypot sin cos tan sinh cosh tanh floor
    erf erfc erfcx gamma softplus matmul cube sigmoid"""
_OTHER_NAMES = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "negative": "negate",
    "power": "expt",
    "remainder": "modulo",
    "fmod": "remainder",
    "fabs": "abs",
    "ceil": "ceiling",
    "trunc": "truncate",
    "rint": "round",
    "maximum": "max",
    "minimum": "min",
    "arctan2": "atan",
    **{f"arc{name}": f"a{name}" for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
    "expit": "sigmoid",
    "gammaln": "lgamma",
    "psi": "digamma",
}
_FLAT = "less less_equal greater greater_equal equal not_equal isnan isinf isfinite sign signbit"


def primal_of(x: Value) -> Any:
    """The number or the ndarray beneath any perturbations."""
    x = primal_star(x)
    return x.data if isinstance(x, Array) else x


def _on_primals(name: str) -> Callable[..., Any]:
    return lambda *operands: getattr(np, name)(*map(primal_of, operands))


UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(library, name) for name in _SAME_NAMES.split()},
    **{theirs: functools.partial(library, ours) for theirs, ours in _OTHER_NAMES.items()},
    **{name: _on_primals(name) for name in _FLAT.split()},
    "floor_divide": floor_divide,
    "conjugate": conjugate,
    "absolute": modulus,
    "positive": lambda x: x,
    "reciprocal": lambda x: div(1, x),
    "exp2": lambda x: library("expt", 2.0, x),
    "deg2rad": lambda x: mul(x, math.pi / 180),
    "radians": lambda x: mul(x, math.pi / 180),
    "rad2deg": lambda x: mul(x, 180 / math.pi),
    "degrees": lambda x: mul(x, 180 / math.pi),
    "log_expit": lambda x: negate(library("softplus", negate(x))),
    "ndtr": lambda x: div(library("erfc", mul(x, -math.sqrt(0.5))), 2),
}
