"""Derivatives of the solvers' results, in every mode, against closed forms."""

import numpy as np
import pytest
import sympy
from pytest import approx
from sympy import Rational, atan, cos, exp, log, pi, sin, sqrt

import dvlpy
from tests.solvers.helpers import run
from tests.support import check

k = sympy.Symbol("k", real=True)
SPRING = "(lambda (t (list q p)) (list p (* -4 q)))"
SECOND = [
    f"({a} ({b} f))" for a in ("derivative", "gradient-r") for b in ("derivative", "gradient-r")
]

# A body in DVL, the same in SymPy, and the k at which to differentiate.
CASES = [
    ("(find-root (lambda (x) (- (cube x) k)) 1)", k ** Rational(1, 3), 2),
    ("(find-root (lambda (x) (- (cube x) k)) 1)", k ** Rational(1, 3), 1),
    ("(find-root (lambda (x) (- (exp x) 1 k)) 0 1)", log(1 + k), 0),
    ("(find-root (lambda (x) (- (* x x) k)) (- k 2) k)", sqrt(k), 2),
    ("(car (find-root (lambda ((list x y)) (list (- (* x y) k) (- x y))) '(1 2)))", sqrt(k), 3),
    ("(sum (find-root (lambda (v) (- (exp v) k)) (zeros 17)))", 17 * log(k), 1),
    ("(minimize (lambda (x) (- (exp x) (* k x))) 0)", log(k), 1),
    ("(minimize (lambda (x) (- (exp x) (* k x))) k)", log(k), 3),
    ("(sum (minimize (lambda (v) (sum (- (exp v) (* k v)))) (zeros 2)))", 2 * log(k), 2),
    ("(least-squares (lambda (x) (list (- (exp x) k) (- (exp x) 5))) 0)", log((k + 5) / 2), 1),
    ("(integrate (lambda (x) (* k (sin (* 150 x)))) 0 1)", k * (1 - cos(150)) / 150, 0),
    ("(integrate (lambda (x) (* k k (sin (* 150 x)))) 0 1)", k**2 * (1 - cos(150)) / 150, 0),
    ("(integrate exp k (* k k))", exp(k**2) - exp(k), 1),
    ("(integrate (lambda (x) (cos (* k x))) (- k) 3)", (sin(3 * k) + sin(k**2)) / k, 2),
    ("(integrate (lambda (x) (sqrt (- (* k k) (* x x)))) (- k) k)", pi * k**2 / 2, 1),
    ("(integrate (lambda (x) (if (< x .3) 0 x)) 0 k)", (k**2 - 0.09) / 2, 1),
    ("(integrate (lambda (x) (exp (- (* k x)))) k +inf.0)", exp(-(k**2)) / k, 1),
    ("(solve-ode (lambda (t y) (* k (cos (* 4 t)))) 0 0 1)", k * sin(4) / 4, 0),
    ("(solve-ode (lambda (t y) (* k k (cos (* 4 t)))) 0 0 1)", k**2 * sin(4) / 4, 0),
    (f"(car (solve-ode {SPRING} (list (+ k (* k k)) 0) 0 1))", (k + k**2) * cos(2), 0),
    ("(solve-ode (lambda (t y) (* k y y)) k 0 k)", k / (1 - k**3), 0.5),
    ("(solve-ode (lambda (t y) (* t y)) k k (* k k))", k * exp((k**4 - k**2) / 2), 1),
    ("(solve-ode (lambda (t y) (if (< t .3) 0 t)) 0 0 k)", (k**2 - 0.09) / 2, 1),
    ("(sum (solve-ode (lambda (t y) (* k y)) (ones 2) 0 1))", 2 * exp(k), 0),
    (
        "(sum (solve-ode-trajectory (lambda (t y) y) 1 (list k (* 2 k) 1)))",
        1 + exp(k) + exp(1 - k),
        0.25,
    ),
    ("(rk4 (lambda (t y) (* k t t)) k k 2 3)", k + k * (8 - k**3) / 3, 1),
    ("(adam (lambda (x) (square x)) 1 1 (* k k))", 1 - k**2, 0.5),
    # Solvers inside solvers.
    ("(find-root (lambda (b) (- (integrate exp 0 b) k)) 1)", log(1 + k), 1),
    ("(integrate (lambda (a) (find-root (lambda (x) (- (* k x) a)) 1)) 0 1)", 1 / (2 * k), 2),
    ("(find-root (lambda (t) (- (solve-ode (lambda (t y) (+ 1 (* y y))) 0 0 t) k)) 0)", atan(k), 0),
    (
        "(minimize (lambda (x) (- (minimize (lambda (y) (cosh (- y (* x (- k x))))) 0))) 0)",
        k / 2,
        1,
    ),
]


@pytest.mark.parametrize(("body", "formula", "at"), CASES, ids=[case[0] for case in CASES])
def test_every_mode(body, formula, at):
    modes = [
        "f",
        "(derivative f)",
        "(gradient-r f)",
        *SECOND,
        "(hessian f)",
        "(nth-derivative f 3)",
    ]
    found = run(
        f"(define (f k) {body}) (map (lambda (g) (g {float(at)})) (list {' '.join(modes)}))"
    )
    wanted = [float(formula.diff(k, order).subs(k, at)) for order in (0, 1, 1, 2, 2, 2, 2, 2, 3)]
    assert found == approx(wanted, rel=2e-8, abs=2e-9)


def test_high_orders():
    check("""
        (taylor (lambda (a) (find-root (lambda (x) (- (* x (exp x)) a)) 0)) 0. 4)
        ===> (0 1 -1 3/2 -8/3)
        (taylor (lambda (b) (integrate (lambda (x) (/ 1 (+ 1 (* x x)))) 0 b)) 0. 9)
        ===> (0 1 0 -1/3 0 1/5 0 -1/7 0 1/9)
        (taylor (lambda (t) (solve-ode (lambda (t y) (* y y)) 1 0 t)) 0. 7)
        ===> (1 1 1 1 1 1 1 1)""")


@pytest.mark.parametrize("count", [2, 11])
@pytest.mark.parametrize("point", ["(make-list {} 0.)", "(zeros {})"])
def test_reverse_mode_sees_each_input(count, point):
    found = run(f"""
        (define (wave ks x) (dot ks (map-n (lambda (i) (cos (* (if (= i 1) 150 0) x))) {count})))
        ((gradient-r (lambda (ks) (integrate (lambda (x) (wave ks x)) 0 1))) {point.format(count)})
    """)
    assert list(found) == approx([1, np.sin(150) / 150] + [1] * (count - 2), rel=1e-9)


def test_inputs_that_would_cancel_in_one_direction():
    check(f"""
        ((gradient-r (lambda (a b) (integrate (lambda (x) (* (- a b) (cos (* 150 x)))) 0 1))) 1. 1.)
        ===> ({np.sin(150) / 150} . {-np.sin(150) / 150})""")


def test_derivatives_at_and_of_procedures():
    check(f"""
        (define (wave x) (cos (* 150 x)))
        (((gradient-r (lambda (f) (integrate f 0 1))) identity) wave) ===> {np.sin(150) / 150}
        (((derivative (lambda (k) (lambda (b) (integrate (* k wave) 0 b)))) 0.) 1)
        ===> {np.sin(150) / 150}""")


@pytest.mark.parametrize("outer", ["derivative", "gradient-r"])
@pytest.mark.parametrize("inner", ["derivative", "gradient-r"])
def test_step_control_sees_into_python_closures(outer, inner):
    dvl, wave = dvlpy.Interpreter(), dvlpy.math.cos

    def f(k):
        area = dvl["integrate"](lambda x: k * k * wave(150 * x), 0, 1)
        end = dvl["solve-ode"](lambda t, y: k * k * wave(4 * t) + k * y, 0, 0, 1)
        return area + end + dvl["find-root"](lambda x: x - k * k, 1)

    wanted = 2 * (np.sin(150) / 150 + np.sin(4) / 4 + 1)
    assert dvl[outer](dvl[inner](f))(0.0) == approx(wanted, rel=1e-8)
