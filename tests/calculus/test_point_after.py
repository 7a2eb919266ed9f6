"""The point may follow the procedure, unless it could be an option."""

import pytest

from dvlpy import DvlError
from tests.support import check, evaluate


def test_the_point_follows_the_procedure():
    check("""
    (define (f x y) (* x x y))
    (derivative (lambda (x) (* x (derivative (lambda (y) (+ x y)) 1))) 1) ===> 1
    (list (gradient-r f 3 5) (gradient f '(3 . 5)) (jacobian f 3 5) (gradient-f f '(3 . 5)))
    ===> ((30 . 9) (30 . 9) (30 . 9) (30 . 9))
    (value-and-gradient cube 2) ===> (8 . 12)
    (list (hessian cube 2) (nth-derivative cube 2 2) (derivative-tensor cube 3 2)) ===> (12 12 6)
    (list (jacobian cube 2) (jacobian product 'reverse '(2 3))) ===> (12 (3 2))
    (array->list (gradient-f product (array '(2 3)))) ===> (3 2)
    (list (central-difference sum '(2 3)) (complex-step product '(2 3))) ===> ((1 1) (3 2))
    (list (partial f 1 3 5) (laplacian f 3 5) (divergence identity '(1 2))) ===> (9 10 2)
    (curl (lambda ((list x y)) (list (- y) x)) '(1 2)) ===> 2
    ((jit (lambda (x) (gradient-r cube x))) 2.) ===> 12
    ((gradient-f cube 3) 2) ===> 12
    """)


@pytest.mark.parametrize(
    ("call", "right"),
    [
        ("(gradient-f sin 2.5)", "((gradient-f f) x)"),
        ("(gradient-f * 2 3)", "((gradient-f f) x)"),
        ("(finite-difference sin 0)", "((finite-difference f) x)"),
        ("(jacobian sin 'reverse 2)", "((jacobian f 'reverse) x)"),
        ("(nth-derivative sin 1.5 2)", "((nth-derivative f n) x)"),
        ("(taylor sin 3 .5)", "(taylor f x n)"),
    ],
)
def test_a_refused_point_is_shown_the_right_call(call, right):
    with pytest.raises(DvlError) as caught:
        evaluate(call)
    assert right in caught.value.hint
