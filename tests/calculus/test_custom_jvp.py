"""One forward rule serves every mode and order."""

import itertools
import math

import pytest

import dvlpy
from tests.calculus.test_checkpoint import MODES, OPERATORS
from tests.support import check

# f cannot be differentiated: only the rules can give these answers.
DEFINITIONS = f"""{OPERATORS}
(define (opaque f) (lambda x (primal* (apply f x))))
(define grow (custom-jvp (opaque exp) (lambda (x dx) (* (grow x) dx))))
(define mix
  (custom-jvp (opaque (lambda (k v) (list (* k k v) 'label (dot v v))))
              (lambda ((cons k v) (cons dk dv))
                (list (+ (* 2 k dk v) (* k k dv)) 'label (* 2 (dot v dv))))))
;; 3 x^3 + 5 x^2 + e^(2x - 4)
(define (f x)
  (let (((list w _ n) (mix x (* x (array '(1 2))))))
    (+ (array-sum w) n (grow (- (* 2 x) 4)))))
"""


@pytest.mark.parametrize("modes", list(itertools.product(MODES, repeat=2)), ids="-".join)
def test_any_nesting(modes):
    check(f"""{DEFINITIONS}
    (({modes[0]} f) 2.) ===> 58
    (({modes[0]} ({modes[1]} f)) 2.) ===> 50
    (({modes[0]} ({modes[1]} (gradient-r f))) 2.) ===> 26
    """)


def test_high_orders_and_several_variables():
    check(f"""{DEFINITIONS}
    (taylor f 2. 5) ===> (45 58 25 13/3 2/3 4/15)
    (nth-derivative grow 30 0.) ===> 1
    (hessian (lambda (x y) (grow (* x y))) 0. 3.) ===> ((9 . 1) 1 . 0)
    (derivative-tensor (lambda (x y) (grow (+ x (* y y)))) 3 0. 0.)
    ===> (((1 . 0) 0 . 2) (0 . 2) 2 . 0)
    (gradient-f (lambda (x y z) (+ (grow x) (sqrt y) z)) '(0. 0. . 1.)) ===> (1 +inf.0 . 1)
    """)


def test_it_compiles():
    check("""
    (define grow (custom-jvp exp (lambda (x dx) (* 2 (grow x) dx))))
    (define (slopes x) (list (gradient-r (gradient-r grow) x) (derivative grow x) (hessian grow x)))
    (begin (show-residual slopes 0.) ((jit slopes) 0.)) ===> (4 2 4)
    """)


def test_errors():
    check("""
    (define (scaled k) (custom-jvp (lambda (x) (* k x)) (lambda (x dx) (* k dx))))
    (derivative (lambda (k) ((scaled k) 1.)) 2.) =!=> "f closes over"
    (derivative (lambda (k) ((custom-jvp sin (lambda (x dx) (* k dx))) k)) 2.) =!=> "rule closes"
    (derivative (custom-jvp sin (lambda (x dx) (cons x dx))) 1.) =!=> "shape of f's result"
    (gradient-r (custom-jvp sin (lambda (x dx) (cos x))) 1.) =!=> "linear in its direction"
    ((custom-jvp (lambda (x) sin) +) 1.) =!=> "no procedure"
    """)


def test_f_may_call_python():
    dvl = dvlpy.Interpreter()
    sine = dvl["custom-jvp"](math.sin, dvl.eval("(lambda (x dx) (* (cos x) dx))"))
    assert dvl["hessian"](sine)(1.0) == pytest.approx(-math.sin(1))
    assert dvl["gradient-r"](sine)(1.0) == pytest.approx(math.cos(1))
