"""Arrays as values: their edges, their errors, the zero convention, and what they cost."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.special

from dvlpy.arrays import array, matmul
from dvlpy.arrays.array import from_numpy
from dvlpy.core.ad.arithmetic import RULES
from dvlpy.core.calls import call
from dvlpy.core.errors import DvlError
from dvlpy.core.printer import abridge, write
from dvlpy.core.runtime.running import run
from dvlpy.core.values import unlist
from tests.support import ROOT, check, evaluate

pytestmark = pytest.mark.filterwarnings("error")

MODES = """
(define (vector . items) (array items))
(define (forward f) (jacobian f 'forward 8))
(define (one-by-one f) (jacobian f 'forward 1))
(define (reverse f) (jacobian f 'reverse))
(define (jets f) (derivative-tensor f 1))
"""
FIRST_ORDER = ["forward", "one-by-one", "reverse", "jets"]


def apply(text, *operands):
    f = evaluate(text)
    return run(lambda: call(f, operands))


@pytest.mark.parametrize("name", [n for n in RULES if n[0] != "%" and n != "exact"])
def test_rules_give_arrays_the_values_they_give_scalars(name):
    edges = [0.0, -0.0, 0.5, -0.5, 1.0, -1.0, 2.5, -3.0, 800.0, math.inf, -math.inf, math.nan]
    rule, row = RULES[name], np.array(edges)
    operands = [row] if len(rule.partials) == 1 else [row[:, None], row]
    with np.errstate(all="ignore"):
        wanted = np.vectorize(rule.apply)(*[x.astype(object) for x in operands])
    with np.errstate(all="raise"):
        found = rule.apply(*map(from_numpy, operands))
        assert set(np.geterr().values()) == {"raise"}
    np.testing.assert_allclose(found.data, wanted, 1e-14)


@pytest.mark.parametrize("mode", FIRST_ORDER)
def test_zeros_mask_infinite_partials(mode):
    check(f"""{MODES}
    (define (slopes f . x) (array->list (({mode} f) (array x))))
    (slopes sqrt 0 4) ===> ((+inf.0 0) (0 .25))
    (slopes (lambda (v) (array-sum (where (> v 0) (log v) 0))) -1 0 2) ===> (0 0 .5)
    (slopes (lambda (v) (array-ref (/ 1 v) 1)) 0 2) ===> (0 -.25)
    (slopes (lambda (v) (array-ref (* v (vector +nan.0 3)) 1)) 1 2) ===> (0 3)
    (slopes (lambda (v) (array-ref (expt v 1/2) 1)) 0 4) ===> (0 .25)
    (slopes (lambda (v) (sqrt v)) -1) ===> ((+nan.0))
    (define gaps (array '((1 2) (+nan.0 +inf.0))))
    (slopes (lambda (v) (array-ref (matmul gaps v) 0)) 5 6) ===> (1 2)
    (slopes (lambda (v) (matmul gaps v)) 5 6) ===> ((1 2) (+nan.0 +inf.0))
    (slopes (lambda (v) (matmul v (transpose gaps))) 5 6) ===> ((1 2) (+nan.0 +inf.0))
    (define layers (array (list (ones 2 2) gaps)))
    (slopes (lambda (m) (array-ref (* layers m) 1 0 1)) '(1 1) '(1 1)) ===> ((0 2) (0 0))
    (slopes (lambda (v) (logsumexp v)) -inf.0 0 0) ===> (0 .5 .5)
    (slopes (lambda (v) (logsumexp v)) 1e300 1e300) ===> (.5 .5)
    (slopes (lambda (v) (array-max v)) 1 3 3) ===> (0 1 0)
    (slopes (lambda (v) (max v 0)) -1 0) ===> ((0 0) (0 1))
    (slopes (lambda (v) (min v 0)) -1 0) ===> ((1 0) (0 0))
    (slopes abs 0) ===> ((1))
    """)


@pytest.mark.parametrize("outer", FIRST_ORDER)
@pytest.mark.parametrize("inner", FIRST_ORDER)
def test_masking_is_right_at_second_order(outer, inner):
    check(f"""{MODES}
    (define (curvature f . x) (array->list (({outer} ({inner} f)) (array x))))
    (curvature (lambda (v) (array-sum (where (> v 0) (sqrt v) 0))) -1 0 1)
    ===> ((0 0 0) (0 0 0) (0 0 -.25))
    ;; At 0 the inner tangent, or sensitivity, is a zero that the outer pass perturbs.
    (curvature (lambda (v) (array-sum (exp (square v)))) 0) ===> ((2))
    (curvature (lambda (v) (array-sum (square (sin v)))) 0) ===> ((2))
    (curvature (lambda (v) (array-sum (where (vector 1 0) (square (* v (vector 3 +inf.0))) 0))) 0 1)
    ===> ((18 0) (0 0))
    """)


def test_a_zero_partial_does_not_hide_an_infinite_change():
    check(f"""{MODES}
    (array->list ((forward (lambda (v) (square (sqrt v)))) (vector 0))) ===> ((+nan.0))
    (array->list ((reverse (lambda (v) (sqrt (square v)))) (vector 0))) ===> ((+nan.0))
    """)


def test_operators_take_arrays_among_pairs_and_procedures():
    check(f"""{MODES}
    (define (plain tree) (tree-map (lambda (x) (if (array? x) (array->list x) x)) tree))
    (define (f (list k v)) (* k (dot v v)))
    (define x (list 3 (vector 1 2)))
    (plain ((gradient-r f) x)) ===> (5 (6 12))
    (plain ((gradient-f f) x)) ===> (5 (6 12))
    (plain ((hessian f) x)) ===> ((0 (2 4)) ((2 4) ((6 0) (0 6))))
    (plain (hessian-vector-product f x (list 1 (vector 1 0)))) ===> (2 (8 4))
    (plain ((gradient-r (lambda (v) 1)) (vector 1 2))) ===> (0 0)
    (plain ((hessian (lambda (v) (array-sum (cube v)))) (linspace 1 1 13))) ===> ({
        " ".join("(" + " ".join("6" if i == j else "0" for j in range(13)) + ")" for i in range(13))
    })
    (define (pull-back k)
      (cdr (vjp (lambda (v) (matmul (* k (ones 1 2)) (square v))) (vector 1 2))))
    (plain (((derivative pull-back) 3) (vector 10))) ===> (20 40)
    (plain ((derivative (lambda (s) (((derivative pull-back) 3) (vector s)))) 5)) ===> (2 4)
    (plain ((gradient-r (lambda (v) (real-part (* 2+3i (array-ref v 0))))) (vector 1 2))) ===> (2 0)
    (plain ((gradient-r (lambda (v) (imag-part (* 2+3i (array-sum v))))) (vector 1 2))) ===> (3 3)
    (check-derivative (lambda (a) (cholesky a)) (array '((2 1) (1 3)))) ===> #t
    """)


def test_values():
    check(f"""{MODES}
    (define A (array '((1 2 3) (4 5 6))))
    (map array? (list A 1 '(1) (array 1) (array-sum A))) ===> (#t #f #f #f #f)
    (array->list (< 1 A 5)) ===> ((0 1 1) (1 0 0))
    (array->list (= A (vector 1 5 0))) ===> ((1 0 0) (0 1 0))
    (array->list (where #t 1 (vector 5 6))) ===> (1 1)
    (where (array-ref (> A 1) 0 0) 1 2) ===> 2
    (list (array->list (array-set A 0 '(7 8 9))) (array-ref A '(0 0))) ===> (((7 8 9) (4 5 6)) 1)
    (array->list (concatenate (list A A) -1)) ===> ((1 2 3 1 2 3) (4 5 6 4 5 6))
    (array->list (slice A 1)) ===> ((4 5 6))
    (array-shape (zeros (array-shape A))) ===> (2 3)
    (array->list (+ (vector 1 2) '(10 20))) ===> (11 22)
    (let (((list a b) (vector 1 2))) (map - (vector a b))) ===> (-1 -2)
    (list (sum (vector 1 2)) (product (vector 2 3)) (distance (vector 1 1) '(4 5))) ===> (3 6 5)
    (list (array->list (sum A)) (max A) (min A)) ===> ((5 7 9) 6 1)
    (map (lambda (b) (equal? (vector 0 +nan.0) b))
         (list (vector 0 (- +nan.0)) (vector -0. +nan.0) (array '((0 +nan.0))) '(0. +nan.0)))
    ===> (#t #f #f #f)
    (array-max (vector 1 +nan.0 2)) ===> +nan.0
    (define unknown (array '((+nan.0 1) (1 1))))
    (map nan? (list (det unknown) (array-sum (inverse unknown)) (sum (solve unknown '(1 1)))
                    (array-sum ((gradient-r det) unknown))))
    ===> (#t #t #t #t)
    (array->list (solve '((1e-200 0) (1 1e200)) '(1e-200 2))) ===> (1 1e-200)
    (equal? (random-normal 1 5) (random-normal 2 5)) ===> #f
    (< (abs (- (array-mean (square (random-normal 1 100000))) 1)) .02) ===> #t
    (< (abs (- (array-mean (random-uniform 1 100000)) .5)) .005) ===> #t
    """)


def test_empty_arrays():
    check("""
    (list (array-sum (zeros 0)) (array-mean (zeros 0)) (logsumexp (zeros 0))) ===> (0 +nan.0 -inf.0)
    (list (det (zeros 0 0)) (array-shape (inverse (zeros 0 0)))) ===> (1 (0 0))
    (array-shape (solve (zeros 0 0) (zeros 0))) ===> (0)
    (array->list (matmul (zeros 2 0) (zeros 0))) ===> (0 0)
    (array->list (zeros 2 0)) ===> (() ())
    (array-shape ((gradient-r (lambda (v) (array-sum (sin v)))) (array ()))) ===> (0)
    (array-shape ((gradient-f (lambda (v) (array-sum (sin v)))) (array ()))) ===> (0)
    """)


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_logsumexp_at_the_extremes(axis):
    data = np.array([[1e3, 1e3, -1e3], [-math.inf] * 3, [math.inf, 0, 1], [-1e4, -1e4, -1e4]])
    found = apply(f"(lambda (a) (logsumexp a {'' if axis is None else axis}))", from_numpy(data))
    np.testing.assert_allclose(found, scipy.special.logsumexp(data, axis))


ERRORS = {
    "(+ (zeros 2 3) (zeros 2))": "+: expected shapes that broadcast, given shapes (2 3) and (2)",
    "(< (zeros 3) (zeros 2))": "<: expected shapes that broadcast, given shapes (3) and (2)",
    "(where (zeros 3) 1 (zeros 2))": "shapes (3) and (2)",
    "(where (zeros 3) 'a 1)": "where: expected an array",
    "(if (> (zeros 2) 0) 1 2)": "where",
    "(* 1+2i (zeros 2))": "*: expected a real number",
    "(array '(1 (2)))": "items of one shape, given shapes () and (1)",
    "(array '(1 #t))": "array: expected an array, a real number or a list of them, given #t",
    "(array '(1 . 2))": "given (1 . 2)",
    "(array '(1+2i))": "given 1.0+2.0i",
    "(array-ref (zeros 2) -1)": "an index within the shape (2)",
    "(array-ref (zeros 2) .5)": "an index, a whole number",
    "(array-ref (zeros 2) 0 0)": "shape (2), given (0 0)",
    "(array-ref 1 0)": "array-ref: expected an index",
    "(array-set (zeros 2 2) 0 (zeros 3))": "shapes (2) and (3)",
    "(array-shape 'a)": "array-shape: expected an array",
    "(slice (zeros 2) 1 3)": "from 0 to 2",
    "(slice 1 0 1)": "slice: expected an axis",
    "(reshape (zeros 6) 4 -1)": "shapes (6) and (4 -1)",
    "(reshape (zeros 1) -1 -1)": "shapes (1) and (-1 -1)",
    "(reshape (zeros 0) 0 -1)": "shapes (0) and (0 -1)",
    "(transpose (zeros 2 2) 0 0)": "each axis of the shape (2 2) once",
    "(concatenate (zeros 2 3) (zeros 2 4))": "shapes (2 3) and (2 4)",
    "(concatenate (zeros 2) 1 (zeros 2))": "shapes (2) and ()",
    "(concatenate ())": "concatenate: expected arrays",
    "(array-sum (zeros 2) 1)": "an axis that the shape (2) has",
    "(array-max (zeros 0))": "at least one entry",
    "(dot (zeros 2 2) (zeros 2))": "matmul",
    "(matmul 2 (zeros 2))": "shapes () and (2)",
    "(matmul (zeros 2 1 1) (zeros 3 1 1))": "shapes (2 1 1) and (3 1 1)",
    "(det (zeros 2 3))": "det: expected a square matrix, given shape (2 3)",
    "(solve (identity-matrix 2) (zeros 3))": "shapes (2 2) and (3)",
    "(solve (zeros 2 2) (zeros 2))": "solve: expected a matrix that is not singular",
    "(solve (/ (reshape (linspace 1 9 9) 3 3) 10) '(1 2 3))": "not singular",
    "(inverse (/ (reshape (linspace 1 9 9) 3 3) 10))": "inverse: expected a matrix that is not",
    "(cholesky '((1 2) (2 1)))": "cholesky: expected a positive definite matrix",
    "(cholesky '((4 1) (0 4)))": "cholesky: expected a symmetric",
    "(zeros -1)": "zeros: expected a length",
    "(zeros 1e6 1e6)": "zeros: an array of shape (1000000 1000000) is too large for memory",
    "(zeros 0 1e30)": "too large for memory",
    "(apply ones (make-list 40 1))": "at most 32 axes",
    "(identity-matrix 1e7)": "too large for memory",
    "(linspace 0 1 1e15)": "too large for memory",
    "(linspace 0 'a 2)": "linspace: expected a real number",
    "(* (zeros 1e6 1) (zeros 1e6))": "too large for memory",
    "(matmul (zeros 1e6 1) (zeros 1 1e6))": "too large for memory",
    "(random-normal .5 2)": "random-normal: expected a seed",
}


@pytest.mark.parametrize("program", ERRORS)
def test_errors(program):
    with pytest.raises(DvlError) as caught:
        evaluate(program)
    assert ERRORS[program] in f"{caught.value.message} {caught.value.hint}"


def test_products_of_lower_rank_are_singular():
    random, solve = np.random.default_rng(0), evaluate("solve")
    for n in [2, 3, 5, 10, 40] * 20:
        matrix = random.normal(size=(n, n - 1)) @ random.normal(size=(n - 1, n))
        with pytest.raises(DvlError, match="singular"):
            call(solve, (from_numpy(matrix), from_numpy(np.ones(n))))


@pytest.mark.parametrize("shape", [(1,), (32,), (33, 2), (2, 1, 70), (0,), (2, 0), (0, 3)])
def test_printed_arrays_read_back(shape):
    value = from_numpy(np.random.default_rng(0).normal(size=shape))
    assert evaluate(write(value)) == value == pickle.loads(pickle.dumps(value))


def test_abridging_visits_only_the_start():
    endless = array.Array(np.broadcast_to(1.5, (10**6, 10**9)))
    assert abridge(endless, 20) == "(array '((1.5 1.5 1. ..."


def test_arrays_share_nothing_that_can_change():
    data = np.ones(2)
    value = from_numpy(data)
    data[0] = 5
    assert value.data.tolist() == [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        np.asarray(value)[0] = 5


def test_a_listed_vector_stays_a_list():
    answers = apply(
        """(lambda (v)
             (map pair? (list v (* 2 (sin v)) (max v 0) ((gradient-r (lambda (v) 1)) v)
                              ((gradient-r car) v) ((gradient-f car) v) ((gradient-r magnitude) v)
                              (ones 2) (reshape v 1 2))))""",
        from_numpy([1, 2], listed=True),
    )
    assert unlist(answers)[0] == [True] * 7 + [False] * 2


@pytest.mark.parametrize(
    ("program", "entry"),
    [
        ("((gradient-r f) v)", 3),
        ("(hessian-vector-product f v v)", 6),
        ("((gradient-r (lambda (v) (array-sum ((gradient-r f) v)))) v)", 6),
        ("((gradient-r (lambda (v) (directional-derivative f v (ones (array-shape v))))) v)", 6),
        ("((nth-derivative (lambda (t) ((gradient-r f) (* t v))) 2) 1)", 6),
    ],
)
def test_reading_entries_makes_few_whole_arrays(program, entry, monkeypatch):
    made, adopt, densify = [], array.Array.__init__, array.Sparse.data.fget

    def counted_init(self, data, listed=False):
        made.append(data.size)
        adopt(self, data, listed)

    def counted_data(self):
        before = self.terms
        data = densify(self)
        made.append(data.size * (self.terms is not before))
        return data

    monkeypatch.setattr(array.Array, "__init__", counted_init)
    monkeypatch.setattr(array.Sparse, "data", property(counted_data))
    n = 500
    f = f"(lambda (v) (sum (map (lambda (i) (cube (array-ref v i))) (iota {n}))))"
    found = evaluate(f"(define f {f}) (define v (ones {n})) {program}")
    assert found.data.tolist() == [entry] * n
    assert sum(made) < 30 * n


def test_a_chunk_goes_through_a_matrix_product_as_one(monkeypatch):
    products, plain = [], matmul.Matmul.evaluate
    monkeypatch.setattr(
        matmul.Matmul, "evaluate", lambda self, a, b: products.append(b.shape) or plain(self, a, b)
    )
    matrix = from_numpy(np.arange(60.0).reshape(3, 20))
    program = "(lambda (a) ((jacobian (lambda (v) (matmul a v)) 'forward) (ones 20)))"
    assert apply(program, matrix) == matrix
    assert products == [(20, 1), (20, 20)]


def test_programs_without_arrays_do_not_import_numpy():
    script = (
        "import sys; from tests.support import evaluate;"
        "evaluate('(array? ((gradient-r (lambda (x) (dot x x))) (list 1. 2.)))');"
        "assert 'numpy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
