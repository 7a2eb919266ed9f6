"""What each public rule of the table means, in mpmath."""

import mpmath

IN_MPMATH = (
    "sqrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc"
)
ANALYTIC = {
    **{name: getattr(mpmath, name) for name in IN_MPMATH.split()},
    "+": lambda x, y: x + y,
    "-": lambda x, y: x - y,
    "*": lambda x, y: x * y,
    "/": lambda x, y: x / y,
    "expt": lambda x, y: x**y,
    "hypot": lambda x, y: mpmath.sqrt(x * x + y * y),
    "square": lambda x: x**2,
    "cube": lambda x: x**3,
    "cbrt": lambda x: mpmath.cbrt(x) if mpmath.re(x) > 0 else -mpmath.cbrt(-x),
    "sigmoid": lambda x: 1 / (1 + mpmath.exp(-x)),
    "softplus": lambda x: mpmath.log1p(mpmath.exp(x)),
    "real": lambda x: x,
}
PIECEWISE = {
    "abs": abs,
    "floor": mpmath.floor,
    "ceiling": mpmath.ceil,
    "round": mpmath.nint,
    "truncate": mpmath.floor,
    "remainder": mpmath.fmod,
    "modulo": mpmath.fmod,
    "exact": lambda x: x,
}
ORACLES = ANALYTIC | PIECEWISE
