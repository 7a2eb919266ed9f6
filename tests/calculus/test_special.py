"""The special functions, far out and at their poles."""

import mpmath
import pytest

from tests.oracles import REAL_ONLY
from tests.support import check, evaluate

POINTS = {
    "erfcx": [-5.0, -0.25, 0.0, 0.6, 1.5, 4.0, 30.0, 1e8],
    "digamma": [-1e9 - 0.25, -2.75, -1e-9, 1e-9, 3.0, 1e12],
    "lgamma": [-2.25, 0.5, 1e6],
    "gamma": [-2.25, 0.5, 100.0],
}


@pytest.mark.parametrize(("name", "x"), [(name, x) for name in POINTS for x in POINTS[name]])
def test_derivatives_keep_their_digits(name, x):
    for order in (1, 2, 5):
        with mpmath.workdps(40):
            wanted = float(mpmath.diff(REAL_ONLY[name], x, order, h=mpmath.mpf(10) ** -20))
        found = evaluate(f"((nth-derivative {name} {order}) {x})")
        assert found == pytest.approx(wanted, 1e-12, 0)


def test_edges():
    check("""
    (map gamma '(0. -0. -1. 172. -1e-320)) ===> (+inf.0 -inf.0 +nan.0 +inf.0 -inf.0)
    (map lgamma '(0. -3 +inf.0)) ===> (+inf.0 +inf.0 +inf.0)
    (equal? (list (gamma 21) (log2 1/8) (log10 (expt 10 400)) (sign -1/2) (sign 2.) (sign 0))
            '(2432902008176640000 -3 400 -1 1. 0)) ===> #t
    (log2 (* 3 (expt 2 2000))) ===> 2001.584962500721
    (list (sign +nan.0) ((derivative sign) 0.)) ===> (+nan.0 0)
    (list (logaddexp -inf.0 -inf.0) (logaddexp +inf.0 +inf.0) (logaddexp 0 -40))
    ===> (-inf.0 +inf.0 4.248354255291589e-18)
    (map (gradient-r logaddexp) '((+inf.0 . 1) (2 . -inf.0) (3 . 3)))
    ===> ((1 . 0) (1 . 0) (.5 . .5))
    ((hessian logaddexp) 3. 3.) ===> ((.25 . -.25) -.25 . .25)
    (gamma 1+2i) =!=> "gamma: expected a real number"
    """)
