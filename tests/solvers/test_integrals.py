"""Hard integrals, against closed forms: infinite ranges, singular ends, and hidden peaks."""

from math import exp, gamma, inf, log, pi, sqrt

import pytest
import sympy
from pytest import approx

from tests.solvers.helpers import run
from tests.solvers.modes import check_modes, k
from tests.support import check

ROOT_2PI = sqrt(2 * pi)


def bump(centre, width):
    return f"(exp (* -.5 (square (/ (- x {centre}) {width}))))"


def integral(body, a, b, tolerance=""):
    a, b = [f"{limit:+}.0" if abs(limit) == inf else limit for limit in (a, b)]
    return f"(integrate (lambda (x) {body}) {a} {b} {tolerance})"


VALUES = [
    # Any units.
    ("(/ 1e10 (* x x))", 1e10, inf, 1),
    *[(f"(exp (- (/ x {unit})))", 0, inf, unit) for unit in (1e-150, 1e-10, 1e30)],
    ("(/ (/ x 1e20) (- (exp (/ x 1e20)) 1))", 0, inf, 1e20 * pi**2 / 6),
    ("(exp (- (* x x)))", -inf, 200, sqrt(pi)),
    ("(exp (- (* x x)))", 1e10, -inf, -sqrt(pi)),
    ("(exp (- x))", inf, 5, -exp(-5)),
    ("(/ (log x) (- (* x x) 1))", 0, inf, pi**2 / 4),
    # Slow tails.
    ("(expt x -4/3)", 1, inf, 3),
    ("(* (log x) (expt x -1.1))", 1, inf, 100),
    ("(expt (+ 1 (* x x)) -.55)", -inf, inf, sqrt(pi) * gamma(0.05) / gamma(0.55)),
    # Singular ends, and ends that only look so.
    ("(expt x -.99)", 0, 1, 100),
    ("(expt (- 1 (* x x)) -.75)", -1, 1, sqrt(pi) * gamma(0.25) / gamma(0.75)),
    ("(* (log (- 1 x)) (expt (- 1 x) -.75))", 1, 0, 16),
    ("(* (exp (- x)) (expt (- x 3) -.7))", 3, inf, gamma(0.3) * exp(-3)),
    ("(expt (+ (- 1 x) 1e-10) -.9)", 0, 1, 10 * ((1 + 1e-10) ** 0.1 - 0.1)),
    ("(/ 1 (+ x 1e-70))", 0, 1, log(1e70)),
    # Peaks that the first samples miss.
    (bump(1000, 10), -inf, inf, 10 * ROOT_2PI),
    (bump(-1e4, 1), -inf, inf, ROOT_2PI),
    (bump(1e-10, 1e-12), 0, inf, 1e-12 * ROOT_2PI),
    (bump(5000, 1), 0, 1e6, ROOT_2PI),
    (bump(0, 1), -1e10, 1e12, ROOT_2PI),
    (f"(+ {bump(0, 1)} {bump(300, 1)})", -inf, inf, 2 * ROOT_2PI),
    (f"(+ {bump(-1000, 1)} {bump(1000, 1)})", -inf, inf, 2 * ROOT_2PI),
    ("(if (< .5 x .502) 1 0)", 0, 1, 0.002),
    ("0", 0, inf, 0),
    # Overflow where nothing is left.
    ("(/ (exp x) (square (+ 1 (exp x))))", 0, 5000, 0.5),
    ("(/ (exp (/ 1 x)) (expt x 6) (square (expm1 (/ 1 x))))", 0, inf, 4 * pi**4 / 15),
    ("(* (expt x 100) (exp (- x)))", 0, inf, gamma(101)),
]


@pytest.mark.parametrize(("body", "a", "b", "value"), VALUES)
def test_value(body, a, b, value):
    assert run(integral(body, a, b)) == approx(value, rel=2e-10, abs=0)


def test_a_tolerance_given_by_hand_is_relative():
    assert run(integral(bump(1000, 10), -inf, inf, 1e-11)) == approx(10 * ROOT_2PI, rel=1e-10)
    tiny = run(integral("(* 1e-30 (cos (* 100 pi x)) x x)", 0, 1, 1e-8))
    assert tiny == approx(2e-30 / (100 * pi) ** 2, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("body", "a", "b"),
    [
        ("(expt (- 1 x) -1.5)", 0, 1),
        ("(/ (exp (- x)) (- x 1))", 1, inf),
        ("(expt x -.99)", 1, inf),
        ("(/ 1e-20 (- 1 x))", 0, 1),
        # Each of these overflows before it has died away.
        ("(/ x (sqrt (+ 1 (* x x))))", 0, inf),
        ("(/ (expt x 9) (+ 1 (expt x 10)))", 0, inf),
        ("(/ (exp x) (* (+ 1 x) (+ 1 (exp x))))", 0, inf),
        ("(+ (exp (- x)) (exp (- x 1000)))", 0, inf),
        # These leave their domains.
        ("(expt (- 1 x) 2.5)", 0, 2),
        ("(* (sqrt x) (exp (- (* x x))))", -inf, inf),
    ],
)
def test_an_integral_with_no_value_is_an_error(body, a, b):
    check(f'{integral(body, a, b, 1e-6)} =!=> "integrate: "')


DERIVATIVES = [
    (integral("(/ (cube x) (expm1 (/ x k)))", 0, inf), (sympy.pi * k) ** 4 / 15),
    ("(integrate (lambda (x) (expt (- k x) -.75)) 0 k)", 4 * k**0.25),
]


@pytest.mark.parametrize(("body", "formula"), DERIVATIVES)
def test_every_mode(body, formula):
    check_modes(body, formula, 1.0)


def test_derivatives_by_the_power_and_the_place_of_a_singularity():
    check("""
        (define (f k) (integrate (lambda (x) (expt (- 1 x) (* -.6 k))) 0 1))
        ((gradient-r f) 1.) ===> 3.75
        ((derivative (lambda (a) (integrate (lambda (x) (log (- x a))) a 2))) 0.)
        ===> -0.6931471805599453""")


def test_pairs_and_arrays_as_values():
    check("""
        (define (both x) (cons (expt (- 1 x) (array '(-.75 -.5 1))) 0))
        (array->list (car (integrate both 0 1))) ===> (4 2 1/2)
        (integrate (lambda (x) (list (/ 1 (cosh x)) (/ (exp x) (square (cosh x))))) -inf.0 +inf.0)
        ===> (3.141592653589793 3.141592653589793)""")


def test_an_infinite_range_compiles(monkeypatch):
    monkeypatch.setenv("DVL_JIT", "strict")
    body = integral("(exp (- (/ x k)))", 0, inf)
    check(f"((jit (lambda (k) (/ {body} k))) 1e-3) ===> 1")
