"""NumPy's products and linear algebra as whole-array operations, in the manner of `functions`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dvlpy.arrays.log_determinant import det_sign
from dvlpy.arrays.structure import flip
from dvlpy.core.ad.arithmetic import add
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.errors import DvlError
from dvlpy.core.values import Value, unlist
from dvlpy.python.numpy.views import flat
from dvlpy.python.operands import library, operand


class SlogdetResult(NamedTuple):
    sign: Value
    logabsdet: Value


class EighResult(NamedTuple):
    eigenvalues: Value
    eigenvectors: Value


class SVDResult(NamedTuple):
    U: Value
    S: Value
    Vh: Value


def _dot(a: Any, b: Any) -> Any:
    x, y = operand(a), operand(b)
    is_matmul = all(len(shape_of(each)) in (1, 2) for each in (x, y))
    return library("matmul", x, y) if is_matmul else NotImplemented


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    is_vector = np.size(axis) == 1 if axis is not None else np.ndim(x) == 1
    if ord is None or ord == (2 if is_vector else "fro"):
        return np.sqrt(np.sum(abs(x) ** 2, axis, keepdims=keepdims))
    return NotImplemented


def _slogdet(a: Any) -> SlogdetResult:
    return SlogdetResult(det_sign(operand(a)), library("log-det", operand(a)))


def _eigh(a: Any, UPLO: str = "L") -> EighResult:
    """NumPy reads one triangle, so the other has no slope."""
    if UPLO.upper() not in ("L", "U"):
        raise ValueError(f"UPLO is 'L' or 'U', not {UPLO!r}")
    x = operand(a) if UPLO.upper() == "L" else flip(operand(a))
    return EighResult(*library("eigh", add(library("tril", x), flip(library("tril", x, -1)))))


def _svd(a: Any, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    factors = SVDResult(*unlist(library("svd", operand(a)))[0])
    if compute_uv and full_matrices and a.shape[-1] != a.shape[-2]:
        raise DvlError(
            "np.linalg.svd: the extra vectors of a full factorisation have no derivative",
            hint="pass full_matrices=False",
        )
    return factors if compute_uv else factors.S


LINALG: dict[Any, Callable[..., Any]] = {
    np.dot: _dot,
    np.outer: lambda a, b: library("outer", flat(operand(a)), flat(operand(b))),
    np.trace: lambda a, offset=0: np.sum(np.diagonal(a, offset), -1),
    np.linalg.norm: _norm,
    np.linalg.solve: lambda a, b: library("solve", operand(a), operand(b)),
    np.linalg.inv: lambda a: library("inverse", operand(a)),
    np.linalg.det: lambda a: library("det", operand(a)),
    np.linalg.slogdet: _slogdet,
    np.linalg.cholesky: lambda a: library("cholesky", operand(a)),
    np.linalg.eigh: _eigh,
    np.linalg.eigvalsh: lambda a, UPLO="L": _eigh(a, UPLO).eigenvalues,
    np.linalg.svd: _svd,
    np.linalg.svdvals: lambda x: _svd(x, compute_uv=False),
}
