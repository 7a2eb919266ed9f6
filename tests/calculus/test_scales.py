"""If every value, tangent and sensitivity is a normal double, every mode is right.

Each primitive gets operands that are scaled by 1e200 or 1e-200, and its result is scaled back.
"""

import itertools
import random

import mpmath
import pytest

from dvlpy.core.ad.arithmetic import RULES
from dvlpy.core.calls import call
from dvlpy.core.runtime.running import run
from tests.oracles import ORACLES
from tests.support import check, evaluate

MODES = {
    "bundles": "derivative",
    "cells": "gradient-r",
    "chunks": "(lambda (f) (gradient-f f 2))",
    "jets": "(lambda (f) (nth-derivative f 1))",
}
SECOND_ORDER = [
    *[f"(compose {a} {b})" for a, b in itertools.product(MODES.values(), repeat=2)],
    "(lambda (f) (nth-derivative f 2))",
]
CASES = {
    **{
        f"({name} {'u v'[: 2 * len(RULES[name].partials) - 1]})": oracle
        for name, oracle in ORACLES.items()
        if name not in ("expt", "exact")
    },
    "(atan u v)": mpmath.atan2,
    "(/ 3 u)": lambda u: 3 / u,
    "(expt u -1)": lambda u: 1 / u,
    "(expt u 1/4)": lambda u: u**0.25,
    "(expt u 3/2)": lambda u: u**1.5,
    "(expt u (/ x -2))": None,
    "(expt u (/ x 8))": None,
}
LENGTHS = [
    "(magnitude (list u v))",
    "(distance (array (list u 0)) (array (list 0 v)))",
    "(magnitude (make-rectangular u v))",
    "(magnitude (list (make-rectangular u v)))",
]
POWERS = {"(expt u (/ x -2))": -2, "(expt u (/ x 8))": 8}
# Far out these overflow, or swing or jump faster than a double can follow.
ONLY_TINY = """sin cos tan exp expm1 sinh cosh tanh erf erfc sigmoid gamma asin acos atanh
softplus logaddexp floor ceiling round truncate remainder modulo"""
SCALES = [1e200, 1e-200]


def scaled(expression, scales, x):
    """The procedure's text and its first two derivatives, or None if a number is not normal."""
    oracle = CASES.get(expression) or mpmath.hypot
    count = 2 if " v" in expression else 1

    def operands(x):
        return [scales[0] * (x + x * x / 4), scales[1] * (2 - x / 4)][:count]

    def result(x):
        if expression in POWERS:
            return operands(x)[0] ** (x / POWERS[expression])
        return oracle(*operands(x))

    with mpmath.workdps(300):  # Enough to see a change of 1e-260 in a value of 1.
        step = mpmath.mpf(10) ** -30
        below, value, above = [result(x + k * step) for k in (-1, 0, 1)]
        slopes = [(above - below) / (2 * step), (above - 2 * value + below) / step**2]
        if not all(mpmath.im(y) == 0 and 1e-290 < abs(y) < 1e290 for y in [value, *slopes]):
            return None
        back = float(1 / abs(slopes[0]))
        if not all(back * abs(slopes[0]) / scale < 1e290 for scale in scales):
            return None
        text = f"""(let ((u (* {scales[0]} (+ x (/ (* x x) 4)))) (v (* {scales[1]} (- 2 (/ x 4)))))
                     (* {back} {expression}))"""
        return text, [float(back * slope) for slope in slopes]


def scaled_cases(expression):
    x = random.Random(expression).uniform(0.7, 1.2)
    name = expression[1:].split()[0]
    scales = SCALES[1:] if name in ONLY_TINY.split() else SCALES
    pairs = [(s, s) for s in scales] + [(1.0, s) for s in scales if name in ("*", "/")]
    return [(x, *case) for pair in pairs if (case := scaled(expression, pair, x))]


def assert_right(f, x, slopes, wrap=lambda f: f):
    for modes, wanted in zip([MODES.values(), SECOND_ORDER], slopes, strict=True):
        for mode in modes:
            g = wrap(run(lambda mode=mode: call(OPERATORS[mode], (f,))))
            assert run(lambda g=g: call(g, (x,))) == pytest.approx(wanted, 1e-9, 0), mode


OPERATORS = {mode: evaluate(mode) for mode in [*MODES.values(), *SECOND_ORDER]}


@pytest.mark.parametrize("expression", [*CASES, *LENGTHS])
def test_scalars_and_arrays(expression):
    for x, body, slopes in scaled_cases(expression):
        assert_right(evaluate(f"(lambda (x) {body})"), x, slopes)
        if expression not in LENGTHS:
            on_arrays = f"(lambda (x) (let ((x (* x (ones 2)))) (array-mean {body})))"
            assert_right(evaluate(on_arrays), x, slopes)


@pytest.mark.parametrize("expression", ["(/ u v)", "(log u)", "(expt u (/ x -2))", LENGTHS[0]])
def test_compiled(expression):
    cases = scaled_cases(expression)
    assert len(cases) >= 2
    for x, body, slopes in cases[:2]:
        check(f"""
        (define (f x) {body})
        (define (curvatures x)
          (map (lambda (outer inner) (outer (inner f) x))
               (list derivative gradient-r derivative gradient-r)
               (list derivative derivative gradient-r gradient-r)))
        ((jit curvatures) {x}) ===> ({" ".join([str(slopes[1])] * 4)})
        """)


@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_tangents_far_from_their_values(mode):
    check(f"""
    (define (along f x v) (({mode} (lambda (t) (f (+ x (* t v))))) 0.))
    (along magnitude '(3e120 4e120) '(3e220 4e220)) ===> 5e220
    (along magnitude '(3e-120 4e-120) '(3e220 4e220)) ===> 5e220
    (along magnitude (array '(3e-120 4e-120)) (array '(3e-220 4e-220))) ===> 5e-220
    (along (lambda (b) (/ 1e-250 b)) 1e-150 1e200) ===> -1e250
    (along (lambda (b) (array-sum (/ (array '(1e-250 0)) b))) 1e-150 1e200) ===> -1e250
    (along (lambda (b) (* 1e-9 (/ 1e300 b))) 1e-5 1e-10) ===> -1e291
    (along (lambda (b) (* 1e200 (real-part (/ 1+2i b)))) 1e200 1e200) ===> -1
    (along (lambda (z) (imag-part (asin z))) 1e200+0i 1e200) ===> 1
    (along (lambda (z) (* 1e200 (real-part (atanh z)))) 1e200+0i 1e200) ===> -1
    """)


@pytest.mark.parametrize(
    ("name", "x"), [("tanh", 400), ("sigmoid", 800), ("erf", 29), ("expm1", -800)]
)
def test_where_a_function_levels_off(name, x):
    with mpmath.workdps(500):
        first, second = [mpmath.diff(ORACLES[name], x, k, h=mpmath.mpf(10) ** -30) for k in (1, 2)]
        slopes = [float(first * 1e200 * 1e100), float(second * 1e200 * 1e100 * 1e100)]
    for one, total in [("1", "identity"), ("(ones 1)", "array-sum")]:
        body = f"(* 1e200 ({total} ({name} (+ {x} (* 1e100 t {one})))))"
        assert_right(evaluate(f"(lambda (t) {body})"), 0.0, slopes)


@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_a_product_with_a_constant_zero_is_constant(mode):
    check(f"""
    (define (slope f) (({mode} f) 1.))
    (define data (array '(0 1 4)))
    (slope (lambda (k) (sum (map (lambda (d) (sqrt (* k d))) '(0 0. 1 4))))) ===> 3/2
    (slope (lambda (k) (+ k (sqrt (/ 0. k)) (sqrt (expt 0 k)) (* 0 (sqrt (- k 1)))))) ===> 1
    (slope (lambda (k) (array-sum (sqrt (* k data))))) ===> 3/2
    (slope (lambda (k) (array-sum (sqrt (/ data k))))) ===> -3/2
    (slope (lambda (k) (array-sum (sqrt (expt data k))))) ===> {float(mpmath.log(4))}
    (slope (lambda (k) (array-sum (sqrt (matmul (diag data) (* k (ones 3))))))) ===> 3/2
    (slope ({mode} (lambda (k) (array-sum (sqrt (* data k)))))) ===> -3/4
    ;; A zero that moves is no constant.
    (slope (lambda (k) (* (sqrt (- k 1)) (sqrt (- k 1))))) ===> +nan.0
    (slope (lambda (k) (cbrt (cube (- k 1))))) ===> +nan.0
    (slope (lambda (y) (slope (lambda (k) (* k (- y 1)))))) ===> 1
    """)


def test_an_infinite_slope_stays_with_its_own_entry():
    check("""
    (define (f (list x y)) (+ (sqrt x) (* y y)))
    (define (g v) (+ (sqrt (array-sum (slice v 0 1))) (array-ref v 1)))
    (define x (array '(0 1)))
    (map (lambda (mode) (array->list ((mode f) x)))
         (list gradient-f (lambda (f) (gradient-f f 1)) (lambda (f) (derivative-tensor f 1))))
    ===> ((+inf.0 2) (+inf.0 2) (+inf.0 2))
    (array->list (gradient-f g x)) ===> (+inf.0 1)
    (array->list (hessian f x)) ===> ((-inf.0 0) (0 2))
    (array->list (gradient-f (gradient-f f) x)) ===> ((-inf.0 0) (0 2))
    (cdr (jvp f x (array '(0 1)))) ===> 2
    """)


CUTS = {
    "asin": [2, -2, 1.1],
    "acos": [2, -2, -1.1],
    "atanh": [2, -2],
    "acosh": [0.5, -0.5, -1.1, -3],
    "asinh": [2j, -2j, 1.1j, -3j],
    "atan": [2j, -2j],
    "sqrt": [-2],
    "log": [-2],
    "log10": [-2],
    "log1p": [-2],
    "(lambda (z) (expt z 1/3))": [-2],
    "(lambda (z) (expt z (/ (real-part z) 5)))": [-2],
}


@pytest.mark.parametrize("f", CUTS)
@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_on_a_branch_cut_the_slope_is_that_of_the_value(f, zero):
    for z in map(complex, CUTS[f]):
        place = f"{zero} x" if z.imag else f"x {zero}"
        g, x, h = evaluate(f"(lambda (x) ({f} (make-rectangular {place})))"), z.real + z.imag, 1e-4
        below, value, above = [run(lambda k=k, g=g: call(g, (k,))) for k in (x - h, x, x + h)]
        slopes = [(above - below) / (2 * h), (above - 2 * value + below) / h**2]
        for modes, wanted in zip([MODES.values(), SECOND_ORDER[::4]], slopes, strict=True):
            for mode in modes:
                found = run(lambda m=mode, g=g, x=x: call(call(OPERATORS[m], (g,)), (x,)))
                assert found == pytest.approx(wanted, 1e-5), (z, mode)


def test_other_edges():
    check("""
    (map (lambda (mode) (mode (lambda (x) (magnitude-squared (make-rectangular x 0.))) 0.))
         (list derivative gradient-r hessian)) ===> (0 0 2)
    (map (lambda (x) (expt x 9007199254740993)) '(-1. -2. -1)) ===> (-1 -inf.0 -1)
    (list (expt -1. -9007199254740993) (expt -1. (+ 1 (expt 10 400)))) ===> (-1 -1)
    (derivative (lambda (x) (expt x 9007199254740994)) -1.) ===> -9007199254740994
    (array->list (expt (array '(-1 1)) 9007199254740993)) ===> (-1 1)
    (exact? (derivative atan (expt 10 30))) ===> #t
    (complex-step magnitude '(3e-30 4e-30)) ===> (.6 .8)
    (array->list (complex-step (gradient-r (lambda (v) (array-sum (log v)))) (array '(2))))
    ===> ((-.25))
    """)
