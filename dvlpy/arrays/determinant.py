"""The determinant, whose derivatives of every order exist at singular matrices too.

The usual rule, det(A) times A's inverse, divides by the smallest pivots. A derivative of order k
can bear that for all but the k smallest. So those are split off as a Schur complement, whose
determinant is found with no division.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dvlpy.arrays.array import Array, Doubles, primal_data, quietly
from dvlpy.arrays.linear_algebra import Inverse, check_square, solve
from dvlpy.arrays.maps import Chain
from dvlpy.arrays.masking import has_nan, times, where
from dvlpy.arrays.matmul import matmul
from dvlpy.arrays.operands import as_array
from dvlpy.arrays.structure import SumTo, flip, take
from dvlpy.calculus.series import total_order
from dvlpy.core.ad.arithmetic import Primitive, add, mul, sub
from dvlpy.core.ad.numbers import primal_star
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value

_UNDERFLOW = 1e-150  # Below this, the determinant may have lost digits that its cofactors have.


class _RegularDet(Primitive):
    name = "det"

    def evaluate(self, *operands: Value) -> Value:
        data = operands[0].data
        value = float(np.linalg.det(data))  # LAPACK may take a NaN for a zero pivot.
        return math.nan if has_nan(data) or (not value and np.isinf(data).any()) else value

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        cofactors = mul(result, flip(Inverse(self.name, math.inf).apply(operands[0])))
        return Chain(times(cofactors), SumTo(()).at(cofactors))


_REGULAR = _RegularDet()


def _diagonalise(data: Doubles) -> tuple[Doubles, Doubles, Doubles, int]:
    """Eliminate with complete pivoting, so that left @ data @ right has only the pivots.

    Return left, the pivots, right, and the product of the two sides' determinants.
    """
    n, work, sign = len(data), data.copy(), 1
    left, right, pivots = np.eye(n), np.eye(n), np.zeros(n)
    for k in range(n):
        row, column = divmod(int(np.abs(work[k:, k:]).argmax()), n - k)
        for other, sides in ((k + row, (work, left)), (k + column, (work.T, right.T))):
            if other != k:
                sign = -sign
                for side in sides:
                    side[[k, other]] = side[[other, k]]
        pivots[k] = work[k, k]
        if not pivots[k]:
            break
        below, beside = work[k + 1 :, k] / pivots[k], work[k, k + 1 :]
        left[k + 1 :] -= np.outer(below, left[k])
        right[:, k + 1 :] -= np.outer(right[:, k], beside / pivots[k])
        work[k + 1 :, k + 1 :] -= np.outer(below, beside)
    return left, pivots, right, sign


def _without_division(matrix: Value) -> Value:
    """Bird's algorithm: n - 1 matrix products. On a diagonal matrix, nothing in it cancels."""
    n, power = matrix.shape[0], matrix
    above = np.tri(n, k=-1, dtype=bool).T
    for _ in range(n - 1):
        later = matmul(Array(above.astype(np.float64)), take(power, np.diag_indices(n)))
        power = matmul(sub(where(np.eye(n, dtype=bool), later, 0), where(above, power, 0)), matrix)
    return take(power, (0, 0))


@quietly
def det(matrix: Value) -> Value:
    data, order = primal_data("det", check_square("det", matrix)), total_order([matrix])
    if not order or not data.size or not np.isfinite(data).all():
        return _REGULAR.apply(matrix)
    if order == 1 and _UNDERFLOW < abs(np.linalg.det(data)) < math.inf:
        return _REGULAR.apply(matrix)
    left, pivots, right, sign = _diagonalise(data)
    count = len(data) - order
    if np.count_nonzero(pivots) < count:  # Every minor that these derivatives reach is zero.
        return 0.0
    change = matmul(matmul(Array(left), sub(matrix, primal_star(matrix))), Array(right))
    whole = add(Array(np.diag(pivots)), change)
    if count <= 0:
        return mul(sign, _without_division(whole))
    large, small = slice(count), slice(count, None)
    (a, b), (c, d) = [[take(whole, (i, j)) for j in (large, small)] for i in (large, small)]
    return mul(mul(sign, _REGULAR.apply(a)), _without_division(sub(d, matmul(c, solve(a, b)))))


@builtin("(det a)", "The determinant of a square matrix.", "(det (array '((1 2) (3 4)))) ===> -2")
def _det(a: Value) -> Value:
    return det(as_array("det", a))
