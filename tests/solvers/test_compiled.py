"""The solvers compile under jit, also inside a derivative."""

import math

import pytest

from tests.support import check

LOG, SINE = (math.log(2), 1 / 2), (math.sin(4), 4 * math.cos(4))
CASES = {
    "(find-root (lambda (x) (- (exp x) k)) 0 5)": LOG,
    "(car (find-root (lambda ((list x y)) (list (- (exp x) y) (- y k))) '(1 1)))": LOG,
    "(minimize (lambda (x) (- (exp x) (* k x))) 0)": LOG,
    "(car (least-squares (lambda ((list x y)) (list (- (exp x) y) (- y k))) '(1 1)))": LOG,
    "(integrate (lambda (x) (* k (cos (* k x)))) 0 k)": SINE,
    "(car (solve-ode (lambda (t (list q p)) (list p (* k k -1 q))) (list 0 k) 0 k))": SINE,
    "(car (rk4 (lambda (t (list q p)) (list p (* k k -1 q))) (list 0 k) 0 k 2000))": SINE,
    "(adam (lambda (x) (square (- x k))) 0 1000 .1)": (2, 1),
    "(integrate (lambda (x) (* (- k 2) (cos (* 150 x)))) 0 1)": (0, math.sin(150) / 150),
    "(solve-ode (lambda (t y) (* (- k 2) (cos (* 5 t)))) 0 0 1)": (0, math.sin(5) / 5),
}


@pytest.mark.parametrize("body", CASES)
def test_compiles(body, monkeypatch):
    monkeypatch.setenv("DVL_JIT", "strict")
    value, slope = CASES[body]
    check(f"""
        (define (f k) {body})
        ((jit (value-and-gradient f)) 2.) ===> ({value} . {slope})
        ((jit (derivative f)) 2.) ===> {slope}""")
