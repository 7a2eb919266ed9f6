"""What each public rule of the table means, in mpmath."""

import mpmath

import dvlpy.calculus.special  # noqa: F401 (adds its rules to the table)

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
    "log2": lambda x: mpmath.log(x, 2),
    "log10": mpmath.log10,
    "logaddexp": lambda x, y: mpmath.log(mpmath.exp(x) + mpmath.exp(y)),
}
REAL_ONLY = {
    "gamma": mpmath.gamma,
    "lgamma": lambda x: mpmath.log(abs(mpmath.gamma(x))),
    "digamma": mpmath.digamma,
    "erfcx": lambda x: (
        mpmath.exp(x * x) * mpmath.erfc(x) if x < 1e100 else 1 / (x * mpmath.sqrt(mpmath.pi))
    ),
}
PIECEWISE = {
    "abs": abs,
    "sign": mpmath.sign,
    "floor": mpmath.floor,
    "ceiling": mpmath.ceil,
    "round": mpmath.nint,
    "truncate": mpmath.floor,
    "remainder": mpmath.fmod,
    "modulo": mpmath.fmod,
    "exact": lambda x: x,
}
ORACLES = ANALYTIC | REAL_ONLY | PIECEWISE
