"""The eigenvalues of a symmetric matrix, and the singular values of any.

LAPACK decomposes the unperturbed matrix. Each step of perturbation theory, in tower arithmetic,
then makes the vectors right to one more order. Values that are equal to within rounding are tied.
No step turns the vectors of a tie among themselves, and whatever depends on that is put in doubt.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np

from dvlpy.arrays.array import Array, Doubles
from dvlpy.arrays.doubt import Doubt, arbitrary
from dvlpy.arrays.linear_algebra import ASYMMETRY, check_square, solve
from dvlpy.arrays.masking import where
from dvlpy.arrays.matmul import matmul
from dvlpy.arrays.matrices import diag
from dvlpy.arrays.operands import as_array
from dvlpy.arrays.primitives import ArrayPrimitive
from dvlpy.arrays.reductions import total
from dvlpy.arrays.shapes import shape_error
from dvlpy.arrays.structure import between, flip, reshape, take
from dvlpy.calculus.series import total_order
from dvlpy.core.ad.arithmetic import add, div, mul, sub
from dvlpy.core.ad.comparison import equal, greater, holds
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.numbers import Shape, primal_star
from dvlpy.core.builtin import builtin
from dvlpy.core.errors import expected
from dvlpy.core.values import Value, make_list

_TIE = 8  # Values are tied if they are within so many of their error bounds.

# The unperturbed matrix


@dataclass(frozen=True)
class _Eigh(ArrayPrimitive):
    """The values, as a row above the matrix of vectors."""

    finds_ties: bool
    name = "eigh"
    may_fail = True

    def result_shape(self, *shapes: Shape) -> Shape:
        return shapes[0][0] + 1, shapes[0][0]

    def evaluate(self, *operands: Value) -> Value:
        given = operands[0].data
        if not np.isfinite(given).all():
            return Array(np.full(self.result_shape(given.shape), np.nan))
        if (np.abs(given - given.T) > ASYMMETRY * np.abs(given).max(initial=0)).any():
            raise expected(self.name, "a symmetric matrix", operands[0])
        a = given + (given.T / 2 - given / 2)
        values, vectors = np.linalg.eigh(a)
        if self.finds_ties:
            _tie(values, _error_bounds(a, vectors, values, vectors), vectors)
        return Array(np.vstack([values, vectors]))


@dataclass(frozen=True)
class _Svd(ArrayPrimitive):
    """The values, as a row above the matrices of left and right vectors."""

    finds_ties: bool
    name = "svd"

    def result_shape(self, *shapes: Shape) -> Shape:
        return sum(shapes[0]) + 1, min(shapes[0])

    def evaluate(self, *operands: Value) -> Value:
        a = operands[0].data
        if not np.isfinite(a).all():
            return Array(np.full(self.result_shape(a.shape), np.nan))
        u, values, vt = np.linalg.svd(a, full_matrices=False)
        if self.finds_ties:
            bounds = _error_bounds(a, u, values, vt.T) + _error_bounds(a.T, vt.T, values, u)
            values[np.logical_or.accumulate(values <= _TIE * bounds)] = 0
            _tie(values, np.where(values, bounds, 0), u, vt.T)
        return Array(np.vstack([values, u, vt.T]))


def _error_bounds(a: Doubles, left: Doubles, values: Doubles, right: Doubles) -> Doubles:
    """From each residual, so that small values which LAPACK found well are still told apart."""
    rounding = sys.float_info.epsilon * np.abs(a) @ np.abs(right)
    return np.asarray(np.hypot.reduce(np.abs(a @ right - left * values) + rounding))


def _tie(values: Doubles, bounds: Doubles, *frames: Doubles) -> None:
    """Make tied values equal, and turn their vectors out of line with the axes. In place."""
    is_apart = np.abs(np.diff(values)) > _TIE * (bounds[1:] + bounds[:-1])
    for tied in np.split(np.arange(len(values)), np.flatnonzero(is_apart) + 1):
        if len(tied) > 1:
            values[tied] = values[tied[len(tied) // 2]]
            turn = np.linalg.qr(arbitrary(len(tied), len(tied))).Q
            for frame in frames:
                frame[:, tied] = frame[:, tied] @ turn


# Perturbation theory


def _change(x: Value) -> Value:
    return sub(x, primal_star(x))


def _symmetric(x: Value) -> Value:
    half = mul(0.5, x)
    return add(half, flip(half))


def _column(x: Value) -> Value:
    return reshape(x, (*x.shape, 1))


def _reciprocal(x: Value) -> Value:
    return where(equal(x, 0.0), 0.0, div(1.0, x))


def _orthonormal(frame: Value) -> Value:
    """A step of Newton's method, which doubles the order to which the columns are orthonormal."""
    return sub(frame, matmul(frame, mul(0.5, _change(matmul(flip(frame), frame)))))


def eigh(matrix: Value) -> tuple[Value, Value]:
    n, order = check_square("eigh", matrix).shape[0], total_order([matrix])
    found = _Eigh(bool(order and n)).apply(primal_star(matrix))
    values, v = take(found, (0,)), take(found, between(0, 1, n + 1))
    if not order or not n:
        return values, v
    a, per_gap = _symmetric(matrix), _reciprocal(sub(values, _column(values)))
    for step in range(order):
        v = _orthonormal(v) if step else v
        coupling = _change(matmul(flip(v), matmul(a, v)))
        v = add(v, matmul(v, mul(per_gap, coupling)))
    values, turn = _with_ties("eigh", a, values, coupling)
    return values, v if turn is None else matmul(v, turn)


def svd(matrix: Value) -> tuple[Value, Value, Value]:
    """The left vectors, the values, and the right vectors. The vectors are columns."""
    if len(shape_of(matrix)) != 2:
        raise shape_error("svd", "a matrix", shape_of(matrix))
    (m, n), order = matrix.shape, total_order([matrix])
    found = _Svd(bool(order and m and n)).apply(primal_star(matrix))
    values = take(found, (0,))
    u, v = take(found, between(0, 1, m + 1)), take(found, between(0, m + 1, m + n + 1))
    if not (order and m and n):
        return u, values, v
    if m < n:
        return _perturbed_svd(flip(matrix), v, values, u, order)[::-1]
    return _perturbed_svd(matrix, u, values, v, order)


def _perturbed_svd(
    a: Value, u: Value, values: Value, v: Value, order: int
) -> tuple[Value, Value, Value]:
    """Of a matrix that is at least as tall as it is wide."""
    per_gap, per_sum = [_reciprocal(op(values, _column(values))) for op in (sub, add)]
    for step in range(order):
        u, v = (_orthonormal(u), _orthonormal(v)) if step else (u, v)
        image = matmul(a, v)
        inside = matmul(flip(u), image)
        outside = mul(_change(sub(image, matmul(u, inside))), _reciprocal(values))
        coupling = _symmetric(_change(inside))
        together, apart = mul(per_gap, coupling), mul(per_sum, sub(_change(inside), coupling))
        u = add(add(u, matmul(u, add(together, apart))), outside)
        v = add(v, matmul(v, sub(together, apart)))
    is_zero = equal(values, 0.0)
    values, turn = _with_ties("svd", a, values, coupling)
    if holds(greater(total(is_zero, None), 0.0)):
        # A zero value has a kink if it moves, and its left vector may point anywhere.
        doubt, weights = Doubt("svd", _masked), Array(arbitrary(*a.shape))
        moved = mul(weights, doubt.apply(_change(matmul(a, v)), is_zero))
        values = add(values, doubt.apply(total(moved, 0), is_zero))
        u = add(u, doubt.apply(mul(weights, _any_change(a)), is_zero))
    return (u, values, v) if turn is None else (matmul(u, turn), values, matmul(v, turn))


# Ties


def _with_ties(who: str, a: Value, values: Value, coupling: Value) -> tuple[Value, Value]:
    """The perturbed values, and a doubtful turn of the tied vectors, or None if there is no tie.

    The values of a tie move as one only if its block of the coupling is a multiple of the identity.
    """
    n, ties = values.shape[0], equal(values, _column(values))
    values = add(values, diag(coupling))
    if not holds(greater(total(ties, None), n)):
        return values, None
    weights, splitting = Array(arbitrary(n, n)), Doubt(who, _traceless)
    split = splitting.apply(matmul(weights, splitting.apply(coupling, ties)), ties)
    spin, identity = Doubt(who, _skew).apply(mul(weights, _any_change(a)), ties), Array(np.eye(n))
    return add(values, diag(split)), solve(sub(identity, spin), add(identity, spin))


def _any_change(a: Value) -> Value:
    return total(mul(Array(arbitrary(*a.shape)), _change(a)), None)


def _masked(x: Doubles, mask: Doubles) -> Doubles:
    return np.where(mask, x, 0.0)


def _skew(x: Doubles, ties: Doubles) -> Doubles:
    return _masked(x - x.T, ties - np.eye(len(x))) / 2


def _traceless(x: Doubles, ties: Doubles) -> Doubles:
    counts = ties.sum(1)
    means = _masked(np.diagonal(x), ties).sum(1) / counts
    return _masked(x - np.diag(means), ties * (counts > 1))


@builtin(
    "(eigh a)",
    "The rising eigenvalues of a symmetric matrix, consed onto a matrix with their vectors as "
    "columns.",
    "(array->list (car (eigh (array '((2 1) (1 2)))))) ===> (1 3)",
    "generic",
)
def _eigh(a: Value) -> Value:
    return eigh(as_array("eigh", a))


@builtin(
    "(svd a)",
    "The list (u s vt), where s has the falling singular values and a is (matmul (* u s) vt).",
    "(array->list (cadr (svd (array '((3 0) (0 -4) (0 0)))))) ===> (4 3)",
    "generic",
)
def _svd(a: Value) -> Value:
    u, values, v = svd(as_array("svd", a))
    return make_list([u, values, flip(v)])
