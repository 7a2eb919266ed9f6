"""Arrays that are built, mapped, gathered and scanned, against NumPy, interpreted and compiled."""

import numpy as np
import pytest
from scipy.special import logsumexp

import dvlpy
from tests.support import check

V = np.array([2.0, -1.0, 0.0, 5.0, -1.0, 5.0])
A = np.array([[1.0, 0.0, 7.0, -3.0], [4.0, 7.0, 0.0, -3.0], [-2.0, 0.5, 6.0, 2.0]])
T = np.random.default_rng(0).standard_normal((2, 3, 4))


def scattered(a, indices, x):
    a = a.copy()
    np.add.at(a, indices, x)
    return a


ALONG_AXES = {
    "argmin": np.argmin,
    "argmax": np.argmax,
    "array-min": np.min,
    "cumsum": np.cumsum,
    "cumprod": np.cumprod,
    "logsumexp": logsumexp,
}
VALUES = {
    **{
        f"(list ({name} v) ({name} a) ({name} a 0) ({name} a -1) ({name} t 1))": [
            f(*operands) for operands in [(V,), (A,), (A, 0), (A, -1), (T, 1)]
        ]
        for name, f in ALONG_AXES.items()
    },
    **{
        f"(list ({name} a) ({name} a 2) ({name} a -1) ({name} a -9) ({name} t 1))": [
            f(*operands) for operands in [(A,), (A, 2), (A, -1), (A, -9), (T, 1)]
        ]
        for name, f in [("tril", np.tril), ("triu", np.triu)]
    },
    "(list (diag v) (diag a) (diag (transpose a)))": [np.diag(V), np.diag(A), np.diag(A.T)],
    "(list (outer v v) (outer a v) (outer 2 v))": [np.outer(V, V), A[..., None] * V, 2 * V],
    "(list (gather v '((5 0) (0 3))) (gather a '(2 2 0)) (gather t 1) (gather v (argmin a 0)))": [
        V[np.array([[5, 0], [0, 3]])],
        A[[2, 2, 0]],
        T[1],
        V[A.argmin(0)],
    ],
    "(list (scatter-add a '(2 0 2) a) (scatter-add v '(1 1 4) 10) (scatter-add v 3 .5))": [
        scattered(A, [2, 0, 2], A),
        scattered(V, [1, 1, 4], 10),
        scattered(V, 3, 0.5),
    ],
    "(build-array '(4 3) (lambda (i j) (list (array-ref a j i) (* i (array-ref v j) v))))": [
        A.T,
        np.einsum("i,j,k->ijk", np.arange(4), V[:3], V),
    ],
    "(list ((vmap (vmap dot)) t t) ((vmap (lambda (m) (matmul m (transpose a)))) t))": [
        (T * T).sum(2),
        T @ A.T,
    ],
    "(list (logsumexp (* 1000 v)) (logsumexp (- a 1000) 1) (logsumexp (log (abs a)) 0))": [
        5000 + np.log(2),
        logsumexp(A, 1) - 1000,
        np.log(abs(A).sum(0)),
    ],
    "(let ((w (/ v v))) (list (argmin w) (argmax w) (array-min w) (cumsum w)))": [
        2,
        2,
        np.nan,
        np.cumsum([1, 1, np.nan, 1, 1, 1]),
    ],
}
ERRORS = {
    "(gather v '(0 6))": "gather: expected whole numbers from 0 below 6",
    "(gather v v)": "given -1",
    "(gather v (/ (abs v) 2))": "given 0.5",
    "(gather v (/ v v))": "nan",
    "(gather 3 '(0))": "gather: expected an array",
    "(scatter-add v (* 2 (abs v)) v)": "scatter-add: expected whole numbers",
    "(scatter-add v '(0 1) v)": "an item for each index",
    "(argmin v 1)": "argmin",
    "(argmax (slice v 0 0))": "argmax",
    "(array-min (slice v 0 0))": "array-min",
    "(cumsum v 1)": "cumsum",
    "(cumprod 'v)": "cumprod",
    "(logsumexp v 2)": "logsumexp",
    "(outer v sin)": "outer",
    "(diag (ones 2 2 2))": "a vector or a matrix",
    "(tril v)": "a matrix",
    "(triu (diag v) .5)": "an offset",
    "(build-array -1 sin)": "build-array",
    "(build-array 2 v)": "procedure",
    "(build-array 2 (lambda (i) (slice v i)))": "build-array",
    "(build-array 2 (lambda (i) (> (array-ref v i) 9)))": "real numbers",
    "((vmap +) v (ones 2))": "first axes",
    "((vmap sin) 1.)": "first axes",
}
both_ways = pytest.mark.parametrize("wrapper", ["identity", "jit"])


@both_ways
@pytest.mark.parametrize("expression", VALUES)
def test_values(expression, wrapper, monkeypatch):
    monkeypatch.setenv("DVL_JIT", "strict")
    found = dvlpy.Interpreter().eval(f"({wrapper} (lambda (v a t) {expression}))")(V, A, T)
    for given, wanted in zip(found, VALUES[expression], strict=True):
        assert np.shape(given) == np.shape(wanted)
        np.testing.assert_allclose(given, wanted, 1e-13, 1e-14)


@both_ways
@pytest.mark.filterwarnings("ignore::dvlpy.JitWarning")
@pytest.mark.parametrize("expression", ERRORS)
def test_bad_input(expression, wrapper):
    call = f"(({wrapper} (lambda (v) {expression})) (array '(2 -1 0 5 -1 5)))"
    check(f'{call} =!=> "{ERRORS[expression]}"')
