"""Reductions and linear algebra, as programs call them."""

from __future__ import annotations

from dvlpy.arrays import reductions
from dvlpy.arrays.determinant import det
from dvlpy.arrays.linear_algebra import Inverse, check_square, cholesky, solve
from dvlpy.arrays.matmul import matmul
from dvlpy.arrays.operands import as_array, as_axis
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


def _along(who: str, a: Value, axis: Value) -> tuple[Value, int | None]:
    a = as_array(who, a)
    return a, None if axis is None else as_axis(who, a, axis)


@builtin(
    "(array-sum a [axis])",
    "The sum of all entries, or the sums along an axis.",
    "(array->list (array-sum (array '((1 2) (3 4))) 0)) ===> (4 6)",
)
def _array_sum(a: Value, axis: Value = None) -> Value:
    return reductions.total(*_along("array-sum", a, axis))


@builtin(
    "(array-mean a [axis])",
    "The mean of all entries, or the means along an axis.",
    "(array-mean (array '(1 2 6))) ===> 3",
)
def _array_mean(a: Value, axis: Value = None) -> Value:
    return reductions.mean(*_along("array-mean", a, axis))


@builtin(
    "(array-max a [axis])",
    "The largest of all entries, or the largest along an axis; on a tie, the first.",
    "(array->list (array-max (array '((1 5) (4 2))) 1)) ===> (5 4)",
)
def _array_max(a: Value, axis: Value = None) -> Value:
    return reductions.maximum("array-max", *_along("array-max", a, axis))


@builtin(
    "(logsumexp a [axis])",
    "(log (array-sum (exp a) axis)), without overflow.",
    "(logsumexp (array '(1000 0))) ===> 1000",
)
def _logsumexp(a: Value, axis: Value = None) -> Value:
    return reductions.logsumexp(*_along("logsumexp", a, axis))


@builtin(
    "(matmul a b)",
    "The product of matrices or vectors. Axes before the last two broadcast.",
    "(array->list (matmul (array '((1 2) (3 4))) (array '(1 1)))) ===> (3 7)",
)
def _matmul(a: Value, b: Value) -> Value:
    return matmul(as_array("matmul", a), as_array("matmul", b))


@builtin(
    "(solve a b)",
    "The vector or matrix x for which (matmul a x) is b.",
    "(array->list (solve (array '((1 1) (0 2))) (array '(3 4)))) ===> (1 2)",
)
def _solve(a: Value, b: Value) -> Value:
    return solve(as_array("solve", a), as_array("solve", b))


@builtin(
    "(inverse a)",
    "The inverse of a square matrix.",
    "(array->list (inverse (array '((1 1) (0 2))))) ===> ((1 -.5) (0 .5))",
)
def _inverse(a: Value) -> Value:
    return Inverse().apply(check_square("inverse", as_array("inverse", a)))


@builtin("(det a)", "The determinant of a square matrix.", "(det (array '((1 2) (3 4)))) ===> -2")
def _det(a: Value) -> Value:
    return det(as_array("det", a))


@builtin(
    "(cholesky a)",
    "The lower triangular L whose product with its transpose is the positive definite matrix a.",
    "(array->list (cholesky (array '((4 2) (2 10))))) ===> ((2 0) (1 3))",
)
def _cholesky(a: Value) -> Value:
    return cholesky(as_array("cholesky", a))
