"""Differences, the complex step, check-derivative, and derivatives through complex numbers."""

import pytest

from tests.support import check


def test_differences():
    check("""
    (define (f (list x y)) (list (* x x y) (* y y y)))
    ((finite-difference f 1/2) '(1 2)) ===> ((5 1) (0 61/4))
    ((central-difference f 1/2) '(1 2)) ===> ((4 1) (0 49/4))
    (< (abs (- (* 1e12 ((finite-difference log) 1e12)) 1)) 1e-6) ===> #t
    ((gradient-r (finite-difference cube 1/2)) 1) ===> 15/2
    ((central-difference (derivative cube) 1) 2) ===> 12
    """)


def test_the_complex_step_nests():
    check("""
    ((complex-step (lambda ((list x y)) (list (* x y) (/ x y)))) '(1. 2.)) ===> ((2 1) (.5 -.25))
    ((gradient-r (complex-step log)) 2.) ===> -1/4
    ((complex-step (gradient-r log)) 2.) ===> -1/4
    (taylor (complex-step log) 2. 2) ===> (1/2 -1/4 1/8)
    ((gradient-r (lambda (k) ((complex-step (lambda (x) (exp (* k x)))) 0.))) 3.) ===> 1
    ((complex-step (lambda (x) (if (< x 0) (- x) x))) -2.) ===> -1
    ((complex-step (lambda (x) (expt x 101))) -1.) ===> 101
    ((complex-step log) 1e-200) ===> 1e200
    ((complex-step (lambda (x) (atan x -1))) 0.) ===> -1
    ((complex-step (make-primitive cube sin)) 2.) ===> 12
    ((complex-step real-part) 2.) ===> 1
    ((complex-step sqrt) -1.) ===> +nan.0
    """)


@pytest.mark.parametrize(
    "f",
    [
        "abs",
        "magnitude",
        "floor",
        "(lambda (x) (modulo x 2))",
        "(lambda (x) (sqrt (- x 1)))",
        "(lambda (x) (expt (- x 1) 1.01))",
        "(lambda (x) (real-part (exp (* x 0+1i))))",
        "(lambda (x) (imag-part (expt 0+1i x)))",
        "(lambda (x) (make-rectangular 1 x))",
        "(make-primitive magnitude identity)",
        "(complex-step sin)",
    ],
)
def test_the_complex_step_refuses_what_is_not_analytic(f):
    check(f'((complex-step {f}) 1.) =!=> "complex-step"')


@pytest.mark.parametrize(
    ("f", "x"),
    [
        ("cos", "0."),
        ("cube", "0"),
        ("log", "1e-9"),
        ("log", "1e15"),
        ("exp", "1e-12"),
        ("exp", "600."),
        ("sin", "1e7"),
        ("(lambda (x) (+ x 1e9))", "1."),
        ("(lambda (x) (- (+ x 1e6) 1e6))", ".3"),
        ("(lambda (x) (sin (* 1e4 x)))", "1."),
        ("(lambda (x) (sqrt (- x 1)))", "1.00001"),
        ("(lambda ((list x y)) (list (* x y) 'and (/ x y) 7))", "'(1 2)"),
    ],
)
def test_check_derivative_accepts_the_right_rule_and_no_other(f, x):
    check(f"(check-derivative {f} {x}) ===> #t")
    if (f, x) not in [("cos", "0."), ("cube", "0")]:  # A slope of 0 cannot be scaled wrong.
        check(f"""
        (define bent (make-primitive identity (lambda (y) 1.01)))
        (check-derivative (lambda (x) ({f} (tree-map bent x))) {x}) =!=> "by differences"
        """)


def test_check_derivative_shows_the_entry():
    check("""
    (define wrong (make-primitive * (lambda (a b) b) (lambda (a b) 0)))
    (check-derivative (lambda (a b) (list a b (wrong a b))) '(4. . 7.))
    =!=> "output 2 by input 1 is 0.0 in forward mode, but 4"
    (check-derivative (make-primitive sin (lambda (x) +nan.0)) 1.) =!=> "is +nan.0"
    (check-derivative (make-primitive sin (lambda (x) +inf.0)) 1.) =!=> "is +inf.0"
    """)


@pytest.mark.parametrize(
    "mode", ["gradient-f", "gradient-r", "jacobian", "(lambda (f) (derivative-tensor f 1))"]
)
def test_derivatives_through_complex_numbers(mode):
    check(f"""
    (define D {mode})
    (define (of part) (lambda (x y) (part (square (make-rectangular x y)))))
    ((D (of real-part)) 3. 4.) ===> (6 . -8)
    ((D (of imag-part)) 3. 4.) ===> (8 . 6)
    ((D (of magnitude)) 3. 4.) ===> (6 . 8)
    ((D (of angle)) 3. 4.) ===> (-8/25 . 6/25)
    ((D (lambda (r t) (imag-part (make-polar r t)))) 2. 0.) ===> (0 . 2)
    ((D (lambda (t) (* 0+1i (real-part (* t t 1+2i))))) 3.) ===> 0+6i
    ((D (D (lambda (t) (real-part (exp (* 0+2i t)))))) 0.) ===> -4
    ((gradient-r (D (lambda (t) (imag-part (* t t 1+2i))))) 3.) ===> 4
    ((D (gradient-r (lambda (t) (* t t 1+2i)))) 3.) ===> 2+4i
    ((D square) 1+2i) ===> 2+4i
    ((cdr (vjp (lambda (t) (* t 1+2i)) 1.)) 0+1i) ===> -2+1i
    """)
