"""A complex unknown is two real ones, so its equations need not be analytic."""

import pytest
from sympy import I, Rational, exp, sqrt

from tests.solvers.modes import check_modes, k
from tests.support import check

CONJUGATE = "(make-rectangular (real-part z) (- (imag-part z)))"
TURNED = "(- z (exp (* k 0+1i)))"
CASES = [
    (
        f"(fixed-point (lambda (z) (+ (/ {CONJUGATE} 2) (* k k 1+1i))) 0.)",
        k**2 * (2 + Rational(2, 3) * I),
        1.5,
    ),
    # At an exact 0 only the derivative is complex.
    ("(fixed-point (lambda (z) (make-rectangular (imag-part z) k)) 0.)", k * (1 + I), 0),
    (
        "(find-root (lambda (z) (- z (/ (real-part z) 2) (* (exp k) 1+1i))) 1)",
        exp(k) * (2 + I),
        0.5,
    ),
    ("(find-root (lambda (z) (- (* z z) (* k 0+2i))) 1)", sqrt(k) * (1 + I), 2.0),
    (
        "(find-root (lambda (z) (list (- (magnitude z) k) (- (angle z) k))) 1+1i)",
        k * exp(I * k),
        1.0,
    ),
    (
        "(car (find-root (lambda ((list z r)) (list (- z (* r 0+1i)) (- (* r (abs r)) k)))"
        " '(1+1i 1)))",
        I * sqrt(k),
        2.0,
    ),
    (f"(minimize (lambda (z) (magnitude-squared {TURNED})) 1+1i)", exp(I * k), 1.0),
    (f"(least-squares (lambda (z) (list {TURNED} (real-part {TURNED}))) 0+0i)", exp(I * k), 1.0),
    (
        "(adam (lambda (z) (- (real-part z) (* 2 (imag-part z)))) (* k 0+1i) 3 (* k k))",
        I * k + 3 * k**2 * (I - 1),
        0.5,
    ),
]


@pytest.mark.parametrize(("body", "formula", "at"), CASES, ids=[case[0] for case in CASES])
def test_every_mode(body, formula, at):
    check_modes(body, formula, at)


def test_what_has_no_meaning_is_refused():
    check("""
    (minimize magnitude-squared 1+1i 'lower 0) =!=> "expected real unknowns"
    (minimize square 1+1i) =!=> "expected f to return a real number"
    (find-root real-part 1+1i) =!=> "one number for each unknown"
    """)
