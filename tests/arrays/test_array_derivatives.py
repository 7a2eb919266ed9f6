"""Every array primitive, in every mode, against differences taken at 90 digits."""

import functools
import itertools
import math

import mpmath
import numpy as np
import pytest

from dvlpy.arrays.array import from_numpy
from dvlpy.core.ad.arithmetic import RULES
from dvlpy.core.calls import call
from dvlpy.core.runtime.running import run
from dvlpy.core.values import unlist
from tests.support import evaluate

mp = mpmath.MPContext()
mp.dps = 90
STEP = mp.mpf(10) ** -15
ORDER = 4


def each(function):
    return np.vectorize(function, otypes=[object])


def of_matrix(function):
    return lambda a: np.array(function(mp.matrix(a.tolist())).tolist(), object)


def leibniz(a):
    """The determinant by its definition, which no singular matrix troubles."""
    return sum(
        (-1) ** sum(i > j for i, j in itertools.combinations(order, 2))
        * math.prod(a[i, j] for i, j in enumerate(order))
        for order in itertools.permutations(range(len(a)))
    )


def replaced(a, index, x):
    a = a.copy()
    a[index] = x
    return a


exp, log, sin = each(mp.exp), each(mp.log), each(mp.sin)
inverse, cholesky = of_matrix(mp.inverse), of_matrix(mp.cholesky)
PAIR, VECTOR = [0.3, 0.8], [0.7, -1.3, 0.4]
SQUARE, WIDE = [[1.5, 0.4], [-0.7, 2.2]], [[0.5, -1.1, 2.0], [1.4, 0.3, -0.6]]
STACK = [[[0.5, -1.1]], [[1.4, 0.3]], [[0.9, 2.0]]]

NAMED_ALIKE = """sqrt cbrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh atanh
erf erfc sigmoid floor sign log10 gamma digamma"""
UNARY = {
    **{name: getattr(mp, name) for name in NAMED_ALIKE.split()},
    "square": lambda x: x**2,
    "cube": lambda x: x**3,
    "softplus": lambda x: mp.log(1 + mp.exp(x)),
    "abs": abs,
    "log2": lambda x: mp.log(x, 2),
    "lgamma": mp.loggamma,
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "ceiling": mp.ceil,
    "round": mp.nint,
    "truncate": mp.floor,
    "real": lambda x: x,
}
BINARY = {
    "+": mp.fadd,
    "-": mp.fsub,
    "*": mp.fmul,
    "/": mp.fdiv,
    "expt": mp.power,
    "hypot": mp.hypot,
    "logaddexp": lambda x, y: mp.log(mp.exp(x) + mp.exp(y)),
    "atan": mp.atan2,
    "max": max,
    "min": min,
    "modulo": mp.fmod,
    "remainder": mp.fmod,
}
CASES = {
    **{f"({name} x)": (each(f), PAIR) for name, f in UNARY.items()},
    **{
        f"({name} (reshape x 2 1) (exp x))": (lambda x, f=f: each(f)(x[:, None], exp(x)), PAIR)
        for name, f in BINARY.items()
    },
    "(acosh x)": (each(mp.acosh), [1.3, 2.5]),
    "(expt x 3)": (lambda x: x**3, [-1.5, 0.0]),
    "(expt 2 x)": (lambda x: 2**x, PAIR),
    "(/ (array-ref x 0) x)": (lambda x: x[0] / x, VECTOR),
    "(- (* x (array-ref x 1)) (array-ref x 2))": (lambda x: x * x[1] - x[2], VECTOR),
    "(* x (sin (reshape x 3 2)))": (lambda x: x * sin(x.reshape(3, 2)), STACK),
    "(array (list (list (array-ref x 1) 2) (sin x)))": (lambda x: [[x[1], 2], sin(x)], PAIR),
    "(* (array-ref x 1) (array-ref x 0 2))": (lambda x: x[1] * x[0, 2], WIDE),
    "(array-set x 1 (array-sum (sin x)))": (lambda x: replaced(x, 1, sin(x).sum()), SQUARE),
    "(array-set x 0 1 (exp (array-ref x 0 1)))": (
        lambda x: replaced(x, (0, 1), mp.exp(x[0, 1])),
        SQUARE,
    ),
    "(* (slice x 1 3 1) (slice x 0 2 -1))": (lambda x: x[:, 1:] * x[:, :2], WIDE),
    "(* (reshape x 3 -1) (transpose x))": (lambda x: x.reshape(3, 2) * x.T, WIDE),
    "(sin (transpose x 2 0 1))": (lambda x: sin(x.transpose(2, 0, 1)), STACK),
    "(concatenate x (ones 2 1) (exp x) 1)": (lambda x: np.hstack([x, [[1], [1]], exp(x)]), SQUARE),
    "(exp (linspace (array-ref x 0) (array-ref x 1) 3))": (
        lambda x: exp([x[0], x.sum() / 2, x[1]]),
        PAIR,
    ),
    "(where (> x 0) (log x) (array-ref x 0))": (
        lambda x: [mp.log(x[0]), x[0], mp.log(x[2])],
        VECTOR,
    ),
    "(where (> x 0) x (sin (array-ref x 0)))": (lambda x: np.where(x > 0, x, sin(x[0])), WIDE),
    "(array-sum (sin x))": (lambda x: sin(x).sum(), SQUARE),
    "(sin (array-sum x 0))": (lambda x: sin(x.sum(0)), STACK),
    "(sin (array-mean x -1))": (lambda x: sin(x.sum(1) / 3), WIDE),
    "(sin (array-mean x))": (lambda x: sin(x.sum() / 4), SQUARE),
    "(array-max (exp x))": (lambda x: exp(x).max(), SQUARE),
    "(array-max (exp x) 0)": (lambda x: exp(x).max(0), WIDE),
    "(array-max (exp x) 2)": (lambda x: exp(x).max(2), STACK),
    "(logsumexp x)": (lambda x: log(exp(x).sum()), SQUARE),
    "(logsumexp x 1)": (lambda x: log(exp(x).sum(1)), WIDE),
    "(array-min (exp x))": (lambda x: exp(x).min(), SQUARE),
    "(array-min (exp x) 0)": (lambda x: exp(x).min(0), WIDE),
    "(* (argmax x) (sin (array-ref x (argmin x))))": (lambda x: 1 * sin(x[0]), PAIR),
    "(build-array '(2 2) (lambda (i j) (expt (array-ref x i) (+ j 2))))": (
        lambda x: np.stack([x**2, x**3], 1),
        PAIR,
    ),
    "((vmap (lambda (row y) (if (> y 0) (* y (sin row)) row))) x (array-ref x 1))": (
        lambda x: [x[0], x[1, 1] * sin(x[1])],
        SQUARE,
    ),
    "(sin (gather x '((2 0) (0 0))))": (lambda x: sin(x[[[2, 0], [0, 0]],]), VECTOR),
    "(square (scatter-add x '(2 0 2) (sin x)))": (
        lambda x: (x + np.array([sin(x[1]), 0, sin(x[0]) + sin(x[2])])) ** 2,
        VECTOR,
    ),
    "(sin (cumsum x 1))": (lambda x: sin(x.cumsum(1)), SQUARE),
    "(cumprod x)": (np.cumprod, [0.7, 0.0, -1.3, 0.4]),
    "(cumprod x 0)": (lambda x: x.cumprod(0), [[0.0, 2.0], [0.0, 0.5], [3.0, 0.0]]),
    "(outer x (sin x))": (lambda x: np.outer(x, sin(x)), PAIR),
    "(diag (sin x))": (lambda x: np.diag(sin(x)), PAIR),
    "(diag (exp x))": (lambda x: np.diag(exp(x)), WIDE),
    "(* (tril (exp x)) (triu x))": (lambda x: np.tril(exp(x)) * np.triu(x), SQUARE),
    "(dot x (sin x))": (lambda x: x @ sin(x), VECTOR),
    "(magnitude x)": (lambda x: mp.sqrt((x * x).sum()), SQUARE),
    "(matmul x (sin x))": (lambda x: x @ sin(x), VECTOR),
    "(matmul (sin (transpose x)) x)": (lambda x: sin(x.T) @ x, WIDE),
    "(matmul x (array-ref x 1))": (lambda x: x @ x[1], WIDE),
    "(matmul (array-sum x 1) x)": (lambda x: x.sum(1) @ x, WIDE),
    "(matmul x (reshape x 2 3))": (lambda x: x @ x.reshape(2, 3), STACK),
    "(matmul (array-ref x 0) (transpose x 0 2 1))": (lambda x: x[0] @ x.transpose(0, 2, 1), STACK),
    "(inverse x)": (inverse, SQUARE),
    "(solve x (sin (array-ref x 0)))": (lambda x: inverse(x) @ sin(x[0]), SQUARE),
    "(solve (slice x 0 2 1) (exp x))": (lambda x: inverse(x[:, :2]) @ exp(x), WIDE),
    "(cholesky (matmul x (transpose x)))": (lambda x: cholesky(x @ x.T), WIDE),
    "(cholesky x)": (lambda x: cholesky((x + x.T) / 2), [[2.0, 0.5], [0.5, 1.0]]),
    "(det x)": (leibniz, SQUARE),
    "(det (sin x))": (lambda x: leibniz(sin(x)), [*WIDE, VECTOR]),
}
SINGULAR = {
    "zero": np.zeros((3, 3)),
    "rank one": np.outer([1, 2, 3], [2, 0, 1]),
    "rank two": [[1, 2, 3], [4, 5, 6], [7, 8, 9]],
    "rank two, to rounding": np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]]) / 10,
    "nearly singular": [[1, 2, 3], [4, 5, 6], [7, 8, 9 + 1e-9]],
    "nilpotent": [[0, 1, 0], [0, 0, 1], [0, 0, 0]],
    "one entry": [[0]],
}

MODES = evaluate("""
(define (forward f) (jacobian f 'forward))
(define (reverse f) (jacobian f 'reverse))
(define ((along f v) x) (directional-derivative f x v))
(define ((weighted f w) x) (dot (f x) w))
(define (series f x v order) (array (taylor (lambda (t) (f (+ x (* t v)))) 0 order)))
(list
  (lambda (f x v w) (list ((forward f) x) ((reverse f) x)))
  (lambda (f x v w)
    (list ((hessian f) x)
          ((forward (forward f)) x) ((forward (reverse f)) x)
          ((reverse (forward f)) x) ((reverse (reverse f)) x)))
  (lambda (f x v w)
    (let ((g (weighted f w)))
      (list (series g x v 4)
            (array (list (g x) ((along g v) x) (/ ((along (along g v) v) x) 2)
                         (/ (dot v ((gradient-r (along (along g v) v)) x)) 6)
                         (/ (dot v (array-ref (series (gradient-r g) x v 3) 3)) 4)))
            (concatenate (list (g x))
                         (/ (matmul (reshape ((reverse (lambda (x) (series g x v 3))) x) 4 -1)
                                    (reshape v -1))
                            (array '(1 2 3 4))))))))
""")
FIRST, SECOND, HIGHER = unlist(MODES)[0]


def differences(f, directions):
    """f's derivative along each direction, on a new last axis."""

    def derivative(x):
        steps = [np.subtract(f(x + STEP * d), f(x - STEP * d)) for d in directions]
        return np.stack([np.asarray(step / (2 * STEP), object) for step in steps], -1)

    return derivative


def assert_all_modes(expression, oracle, point):
    point, random = np.array(point, float), np.random.default_rng(0)
    x = each(mp.mpf)(point)
    shape = np.shape(oracle(x))
    v, w = random.uniform(-1, 1, point.shape), random.uniform(-1, 1, shape)
    f = evaluate(f"(lambda (x) {expression})")
    operands = (f, from_numpy(point), from_numpy(v), from_numpy(w))

    def agree(modes, wanted):
        for mode, found in enumerate(unlist(run(lambda: call(modes, operands)))[0]):
            np.testing.assert_allclose(
                found.data, np.array(wanted, float), 1e-9, 1e-11, err_msg=f"{mode}", strict=True
            )

    units = np.eye(point.size).reshape(-1, *point.shape)
    jacobian = differences(oracle, units)
    agree(FIRST, jacobian(x).reshape(shape + point.shape))
    agree(SECOND, differences(jacobian, units)(x).reshape(shape + point.shape * 2))
    derivatives = itertools.accumulate(
        [[v]] * ORDER, differences, initial=lambda x: np.sum(np.asarray(oracle(x), object) * w)
    )
    agree(HIGHER, [np.sum(d(x)) / math.factorial(k) for k, d in enumerate(derivatives)])


@pytest.mark.parametrize("expression", CASES)
def test_every_mode(expression):
    assert_all_modes(expression, *CASES[expression])


def test_the_cases_cover_the_rule_table():
    covered = {expression[1:].split()[0] for expression in CASES}
    assert {name for name in RULES if not name.startswith("%")} - covered <= {"exact"}


@pytest.mark.parametrize("name", SINGULAR)
def test_det_at_singular_matrices(name):
    assert_all_modes("(det x)", leibniz, SINGULAR[name])


@functools.cache
def det_series():
    return evaluate("(lambda (a b n) (array (taylor (lambda (t) (det (+ a (* t b)))) 0 n)))")


@pytest.mark.parametrize(
    "eigenvalues",
    [
        [3, 2, 1, 0, 0, 0],
        [1, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15],
        [1e100, 1, 2, 1e-100],
        [*range(1, 19), 0, 0],
    ],
)
@pytest.mark.parametrize("order", [1, 2, 3, 20])
def test_det_series_is_the_characteristic_polynomial(eigenvalues, order):
    n = len(eigenvalues)
    scales = np.array(eigenvalues, float)
    triangular = np.diag(scales) + np.triu(np.minimum.outer(scales, scales), 1)
    shuffle = np.random.default_rng(1).permutation(n)
    operands = (from_numpy(triangular[shuffle][:, shuffle]), from_numpy(np.eye(n)), order)
    wanted = np.pad(np.poly(-scales)[::-1], (0, order))[: order + 1]
    np.testing.assert_allclose(run(lambda: call(det_series(), operands)).data, wanted, 1e-9)
