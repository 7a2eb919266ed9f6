"""The determinant as a logarithm and a sign, which neither overflow nor underflow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dvlpy.arrays.linear_algebra import Inverse, check_square
from dvlpy.arrays.maps import Chain
from dvlpy.arrays.masking import has_nan, times
from dvlpy.arrays.operands import as_array
from dvlpy.arrays.primitives import ArrayPrimitive
from dvlpy.arrays.structure import SumTo, flip
from dvlpy.core.ad.numbers import Shape, primal_star
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Value


@dataclass(frozen=True)
class _LogDet(ArrayPrimitive):
    gives_sign: bool = False  # Of a matrix that is not perturbed.
    name = "log-det"

    def result_shape(self, *shapes: Shape) -> Shape:
        return ()

    def evaluate(self, *operands: Value) -> Value:
        if has_nan(data := operands[0].data):  # LAPACK may take a NaN for a zero pivot.
            return math.nan
        sign, logarithm = np.linalg.slogdet(data)
        return float(sign if self.gives_sign else logarithm)

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        slopes = flip(Inverse(self.name).apply(operands[0]))
        return Chain(times(slopes), SumTo(()).at(slopes))


@builtin(
    "(log-det a)",
    "The logarithm of the absolute value of the determinant, without overflow or underflow.",
    "(log-det (* .01 (identity-matrix 200))) ===> -921.0340371976183",
    "generic",
)
def log_det(a: Value) -> Value:
    return _LogDet().apply(check_square("log-det", as_array("log-det", a)))


def det_sign(a: Value) -> Value:
    """1, -1 or 0, as a float."""
    return _LogDet(True).apply(primal_star(check_square("log-det", as_array("log-det", a))))
