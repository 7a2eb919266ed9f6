"""Outer products, diagonals and triangles."""

from __future__ import annotations

import math

import numpy as np

from dvlpy.arrays.array import Array
from dvlpy.arrays.masking import where
from dvlpy.arrays.operands import as_array
from dvlpy.arrays.shapes import fitting, shape_error
from dvlpy.arrays.structure import Place, reshape, take
from dvlpy.core.ad.arithmetic import mul, sub
from dvlpy.core.ad.comparison import at_least, at_most
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.lifting import Binary
from dvlpy.core.builtin import builtin
from dvlpy.core.runtime.operands import whole_number
from dvlpy.core.values import Value


@builtin(
    "(outer a b)",
    "Each entry of a times each entry of b. The result has a's axes and then b's.",
    "(array->list (outer '(1 2) '(10 20))) ===> ((10 20) (20 40))",
    "generic",
)
def _outer(a: Value, b: Value) -> Value:
    a, b = as_array("outer", a), as_array("outer", b)
    fitting("outer", shape_of(a) + shape_of(b))
    return mul(reshape(a, shape_of(a) + (1,) * len(shape_of(b))), b)


@builtin(
    "(diag a)",
    "The matrix with a vector on its diagonal, or the diagonal of a matrix.",
    "(array->list (diag '(1 2))) ===> ((1 0) (0 2))",
    "generic",
)
def diag(a: Value) -> Value:
    a = as_array("diag", a)
    shape = shape_of(a)
    if len(shape) not in (1, 2):
        raise shape_error("diag", "a vector or a matrix", shape)
    step = shape[-1] + 1
    diagonal = (slice(0, min(shape) * step, step),)
    if len(shape) == 2:
        return take(reshape(a, (math.prod(shape),)), diagonal)
    return reshape(Place(diagonal, (math.prod(fitting("diag", shape * 2)),)).apply(a), shape * 2)


def _triangle(who: str, a: Value, offset: Value, is_kept: Binary) -> Value:
    a, offset = as_array(who, a), whole_number(who, offset, "an offset", None)
    if len(shape_of(a)) < 2:
        raise shape_error(who, "a matrix, or a stack of them", shape_of(a))
    rows, columns = [Array(each) for each in np.indices(a.shape[-2:], np.float64, sparse=True)]
    return where(is_kept(sub(columns, rows), offset), a, 0.0)


@builtin(
    "(tril a [offset])",
    "A matrix with zeros above its diagonal, or above the one that is offset places higher.",
    "(array->list (tril (ones 2 2))) ===> ((1 0) (1 1))",
    "generic",
)
def tril(a: Value, offset: Value = 0) -> Value:
    return _triangle("tril", a, offset, at_most)


@builtin(
    "(triu a [offset])",
    "A matrix with zeros below its diagonal, or below the one that is offset places higher.",
    "(array->list (triu (ones 2 2) 1)) ===> ((0 1) (0 0))",
    "generic",
)
def triu(a: Value, offset: Value = 0) -> Value:
    return _triangle("triu", a, offset, at_least)
