"""The operators on points and results that hold arrays, against the same functions on lists."""

import numpy as np
import pytest

from tests.support import check, evaluate


def found(text):
    return np.asarray(evaluate(text))


@pytest.mark.parametrize(
    "operator",
    [
        "jacobian",
        "(lambda (f) (jacobian f 'reverse))",
        "complex-step",
        "(lambda (f) (derivative-tensor f 1))",
    ],
)
def test_a_jacobian_has_the_axes_of_the_output_first(operator):
    a = np.arange(1.0, 7).reshape(2, 3)
    wanted = np.einsum("i,jk,jk->ijk", [1, 10, 100, 1000], 2 * a, np.ones((2, 3)))
    f = "(lambda (a) (* (array '(1 10 100 1000)) (array-sum (square a))))"
    point = "(array '((1 2 3) (4 5 6)))"
    assert found(f"(({operator} {f}) {point})") == pytest.approx(wanted)
    assert found(f"((gradient-f {f} 4) {point})") == pytest.approx(wanted.transpose(1, 2, 0))


@pytest.mark.parametrize("n", [2, 9])
def test_hessian_blocks(n):
    v = np.arange(1.0, n + 1)
    program = f"""
    (define (f (list k v)) (* k k (array-sum (cube v))))
    (define blocks ((hessian f) (list 3 (linspace 1 {n} {n}))))"""
    assert evaluate(f"{program} (caar blocks)") == pytest.approx(2 * (v**3).sum())
    assert found(f"{program} (cadar blocks)") == pytest.approx(18 * v**2)
    assert found(f"{program} (caadr blocks)") == pytest.approx(18 * v**2)
    assert found(f"{program} (cadadr blocks)") == pytest.approx(np.diag(54 * v))
    wanted = np.einsum("i,ij,ik->ijk", 6 * v, np.eye(n), np.eye(n))
    assert found(f"((hessian cube) (linspace 1 {n} {n}))") == pytest.approx(wanted)


def test_series_through_array_primitives():
    check("""
    (define (m t) (array (list (list (- 1 t) 0) (list t 1))))
    (define (corner f) (lambda (t) (array-ref (f t) 0 0)))
    (taylor (corner (compose inverse m)) 0. 30)
    ===> (1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1)
    (taylor (lambda (t) (array-ref (solve (m t) (array (list 1 (* t t)))) 1)) 0. 4)
    ===> (0 -1 0 -1 -1)
    (taylor (corner (lambda (t) (cholesky (matmul (m t) (transpose (m t)))))) 0. 3) ===> (1 -1 0 0)
    (taylor (lambda (t) (logsumexp (array (list 0 t)))) 0. 4)
    ===> (0.6931471805599453 1/2 1/8 0 -1/192)
    (taylor (lambda (t) (array-sum (/ 1 (- (array '(1 2)) t)))) 0. 2) ===> (3/2 5/4 9/8)
    (taylor (lambda (t) (array-sum (/ (* t (array '(1 2))) (- 1 t)))) 0. 2) ===> (0 3 3)
    (taylor (lambda (t) (array-sum (tanh (* t (array '(1 2)))))) 0. 3) ===> (0 3 0 -3)
    (taylor (lambda (t) (array-sum (expt (* t (ones 2)) t))) 1. 4) ===> (2 2 2 1 2/3)
    (array->list ((hessian (lambda (v) (array-sum (sqrt v)))) (array '(0 1))))
    ===> ((-inf.0 0) (0 -1/4))
    """)


def test_products_and_custom_primitives():
    check("""
    (define v (array '(1 2)))
    (array->list (cdr (jvp cube v '(1 10)))) ===> (3 120)
    (jvp cube v (ones 1)) =!=> "jvp"
    (array->list ((cdr (vjp cube v)) (array '(1 10)))) ===> (3 120)
    ((cdr (vjp cube v)) (ones 3)) =!=> "vjp"
    (define rate ((derivative (lambda (k) (cdr (vjp cube (* k v))))) 1))
    (array->list ((gradient-r (compose array-sum rate)) v)) ===> (6 24)
    (array->list (hessian-vector-product (compose array-sum cube) v v)) ===> (6 24)
    (define leaky (make-primitive (lambda (x k) (if (< x 0) (* k x) x))
                                  (lambda (x k) (if (< x 0) k 1))
                                  (lambda (x k) (if (< x 0) x 0))))
    (define (total (cons v k)) (array-sum (leaky v k)))
    (let (((cons by-v by-k) ((gradient-r total) (array '(-2 3)) .1)))
      (cons (array->list by-v) by-k))
    ===> ((.1 1) . -2)
    (check-derivative (lambda ((cons a k)) (list (matmul a (* k a)) k))
      (cons (array '((1 2) (3 4))) 2))
    ===> #t
    """)


@pytest.mark.parametrize("n", [3, 200])
def test_fixed_points_of_arrays(n):
    check(f"""
    (define (total a)
      (let (((list v _ k) (fixed-point (lambda ((list v name k))
                                         (list (+ (* a (ones {n})) (* a v)) name (array-mean v)))
                                       (list (zeros {n}) 'name 0))))
        (+ k (array-mean v))))
    (taylor total .5 3) ===> (2 8 16 32)
    ((gradient-r (gradient-r total)) .5) ===> 32
    ((derivative (lambda (a) (fixed-point (lambda (v) (+ v a)) (ones {n})))) 0.)
    =!=> "fixed-point: no derivative"
    """)


def test_a_mask_reaches_back_through_scalars():
    check("""
    (define (safe-unit v) (array-sum (where (> v 0) (/ v (magnitude v)) v)))
    (array->list ((gradient-r safe-unit) (zeros 2))) ===> (1 1)
    ((gradient-r (lambda (s) (array-sum (where (zeros 2) (sqrt s) 1)))) 0.) ===> 0
    (cholesky (array '((100 0 0) (0 1 .9) (0 -.9 1)))) =!=> "symmetric"
    """)
