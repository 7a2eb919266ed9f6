"""Solving a small linear system in tower arithmetic, so that it can be differentiated."""

from __future__ import annotations

import sys

from dvlpy.calculus.complex_numbers import modulus
from dvlpy.core.ad.arithmetic import add, mul, over, sub
from dvlpy.core.ad.comparison import greater, select
from dvlpy.core.ad.extension import widest
from dvlpy.core.ad.numbers import is_exact_zero
from dvlpy.core.builtin import builtin
from dvlpy.core.runtime.operands import items_of
from dvlpy.core.values import Value, make_list


def linear_solve(matrix: list[list[Value]], right: list[Value]) -> tuple[Value, list[Value]]:
    """Whether the matrix is regular, and the solution. Gauss's way, with partial pivoting.

    A pivot counts as zero if it is within rounding of what was subtracted to make it.
    """
    n, is_regular = len(right), True
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for k in range(n):
        for i in range(k + 1, n):
            swap = greater(_size(rows[i][k]), _size(rows[k][k]))
            if swap is not False:
                pairs = list(zip(rows[k], rows[i], strict=True))
                rows[k] = [select(swap, b, a) for a, b in pairs]
                rows[i] = [select(swap, a, b) for a, b in pairs]
        pivot, cancelled = rows[k], 0
        for j in range(k):
            cancelled = add(cancelled, _size(mul(pivot[j], rows[j][k])))
        noise = mul(4 * n * sys.float_info.epsilon, cancelled)
        is_regular = select(greater(_size(pivot[k]), noise), is_regular, False)
        for row in rows[k + 1 :]:
            if not is_exact_zero(row[k]):
                factor = row[k] = over(row[k], pivot[k])  # Kept, for the sum above.
                for j in range(k + 1, n + 1):
                    row[j] = _less_product(row[j], factor, pivot[j])
    solution: list[Value] = [0] * n
    for k in reversed(range(n)):
        rest = rows[k][n]
        for j in range(k + 1, n):
            rest = _less_product(rest, rows[k][j], solution[j])
        solution[k] = over(rest, rows[k][k])
    return is_regular, solution


def _size(x: Value) -> Value:
    return modulus(top.stand_in() if (top := widest([x])) else x)


def _less_product(total: Value, a: Value, b: Value) -> Value:
    return total if is_exact_zero(a) or is_exact_zero(b) else sub(total, mul(a, b))


@builtin("(%linear-solve rows right)", "The pair (is-regular . solution).", "", "generic")
def _linear_solve(rows: Value, right: Value) -> Value:
    matrix = [items_of("%linear-solve", row) for row in items_of("%linear-solve", rows)]
    is_regular, solution = linear_solve(matrix, items_of("%linear-solve", right))
    return is_regular, make_list(solution)
