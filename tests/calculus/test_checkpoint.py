"""checkpoint changes no answer, only what is kept."""

import gc
import itertools
import pickle

import pytest

import dvlpy
from dvlpy.core.ad.numbers import Cell
from dvlpy.core.calls import call
from dvlpy.core.runtime.running import run
from dvlpy.core.values import Procedure
from tests.support import check, evaluate

MODES = ["derivative", "gradient-r", "by-chunks", "by-jets", "by-vjp"]
OPERATORS = """
(define (by-chunks f) (gradient-f f 2))
(define (by-jets f) (nth-derivative f 1))
(define ((by-vjp f) x) ((cdr (vjp f x)) 1))
"""


@pytest.mark.parametrize("modes", list(itertools.product(MODES, repeat=2)), ids="-".join)
def test_any_nesting(modes):
    check(f"""{OPERATORS}
    ;; x^6 + 5 x^3 + 7, by way of closures, pairs, arrays, and one checkpoint inside another.
    (define (f x)
      (define inner (checkpoint (lambda (a) (* a x))))
      (define step
        (checkpoint (lambda (a v)
                      (let ((b (inner a))) (list b (* v b) 7 b (lambda (z) (* z b)) a)))))
      (let (((list b w seven same times _) (step (* x x) (array '(1 4)))))
        (+ (times same) (array-sum w) seven)))
    (({modes[0]} ({modes[1]} f)) 2.) ===> 540
    (({modes[0]} ({modes[1]} (gradient-r f))) 2.) ===> 990
    (({modes[0]} (checkpoint ({modes[1]} f))) 2.) ===> 540
    """)


def test_edges():
    check("""
    (define (c f) (checkpoint f))
    (gradient-r (lambda (x y) (car ((c (lambda (a b) (cons b a))) (sqrt x) (* y y)))) 0. 3.)
    ===> (0 . 6)
    (gradient-r (lambda (x y) (cdr ((c (lambda () (cons (sqrt x) (* y y))))))) 0. 3.) ===> (0 . 6)
    (gradient-r (lambda (x) ((c square) (sqrt x))) 0.) ===> +nan.0
    (gradient-r (c (lambda (x) (exp (* 0+1i x)))) 0.) ===> 0+1i
    (jacobian (c (lambda ((list x y)) (list (* x y) y))) 'reverse '(2 3)) ===> ((3 2) (0 1))
    (define (pull-back k) (cdr (vjp (c (lambda (x) (* k k x x))) 3.)))
    (derivative (lambda (v) ((derivative pull-back 2.) v)) 5.) ===> 24
    (gradient-r (pull-back 2.) 5.) ===> 24
    (gradient-r (lambda (k) (solve-ode (lambda (t y) (* ((c square) k) y)) 1. 0. 1.)) 1.)
    ===> 5.43656365691809
    (checkpoint 3) =!=> "checkpoint: expected a procedure"
    """)


class Census(Procedure):
    """Returns its operand, and notes how many cells are alive."""

    def call(self, operands):
        self.captured[0].append(sum(type(each) is Cell for each in gc.get_objects()))
        return operands[0]


def peak_and_calls(operator, wrapper):
    counts = []
    program = evaluate(f"""{OPERATORS}
    (define (times n f) (lambda (x) (if (= n 0) x ((times (- n 1) f) (f x)))))
    (lambda (census)
      (({operator} (times 6 ({wrapper} (compose census (times 300 sin))))) 1.))""")
    gc.freeze()  # The census then sees only new objects.
    try:
        run(lambda: call(program, (Census(counts),)))
    finally:
        gc.unfreeze()
    return max(counts), len(counts)


@pytest.mark.parametrize(
    ("operator", "calls"),
    [
        ("gradient-r", 12),
        ("by-vjp", 12),
        ("(compose gradient-r derivative)", 12),
        ("(compose gradient-r gradient-r)", 24),
    ],
)
def test_it_keeps_one_segment_and_recomputes_once_for_each_sweep(operator, calls):
    peak, count = peak_and_calls(operator, "checkpoint")
    assert peak < peak_and_calls(operator, "identity")[0] / 3
    assert count <= calls


def test_from_python():
    dvl = dvlpy.Interpreter()
    checkpoint, gradient = dvl["checkpoint"], dvl["gradient-r"]
    assert gradient(lambda k: checkpoint(lambda x: k * k * x)(k))(2.0) == 12
    pull_back = dvl.eval("(cdr (vjp (checkpoint cube) 2.))")
    assert pickle.loads(pickle.dumps(pull_back))(1) == 12

    def slope(k):  # The closure hides k's cell from the solver, which then pushes tangents.
        return dvl["solve-ode"](lambda t, y: checkpoint(lambda: k * k)() * y, 1.0, 0.0, 1.0)

    assert gradient(slope)(1.0) == pytest.approx(5.43656365691809)
    turns = itertools.count()
    with pytest.raises(dvlpy.DvlError, match="did not do the same"):
        gradient(checkpoint(lambda x: 1.0 if next(turns) else x * x))(1.0)
