"""Arrays in machine code, which reads them an entry at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.numbers import Cell, Forward, is_exact_zero, tag_of
from dvlpy.core.values import Operands, Value
from dvlpy.native.ir.builder import Unstageable, current
from dvlpy.native.ir.host import Run, call_host
from dvlpy.native.ir.program import INT64
from dvlpy.native.reverse.tapes import element_cell
from dvlpy.native.unknowns.packing import address_of
from dvlpy.native.unknowns.proxies import UnknownArray
from dvlpy.native.unknowns.scalars import Kind, Unknown, atoms_of, integer_operation
from dvlpy.native.unknowns.tables import checked_index, word_at

_UNROLLED_ENTRIES = 1024


def array_entry(array: Value, indices: Operands) -> Value:
    """`array-ref` with an index for each axis, as a checked load."""
    position: Value = 0
    for index, length in zip(indices, array.shape, strict=True):
        index, start = checked_index(index, length), mul(position, length)
        position = index if is_exact_zero(start) else integer_operation("offset", start, index)

    def entry(x: Value) -> Value:
        if isinstance(x, Cell):
            return element_cell(x, entry(x.primal), position)
        if isinstance(x, Forward):
            current().has_padding = True  # A tangent array's zeros may stand for absent terms.
            return x.like(x.tag, {key: entry(part) for key, part in x.coefficients().items()})
        return Unknown(Kind.FLOAT, word_at(address_of(x, current().kept), position))

    return entry(array)


def entries(value: Value) -> list[Value]:
    shape = shape_of(value)
    if math.prod(shape) > _UNROLLED_ENTRIES:
        raise Unstageable("a long array is taken as a list; loop over it with array-ref")
    indices = itertools.product(*map(range, shape))
    return [array_entry(value, index) for index in indices] if shape else [value]


def assemble(frame: UnknownArray, parts: list[Value], last: bool) -> Value:
    own = max(map(shape_of, parts), key=len)
    rows = [entries(part) * (1 if shape_of(part) else math.prod(own)) for part in parts]
    scalars = [x for row in (zip(*rows, strict=True) if last else rows) for x in row]
    return gather(
        scalars, own + frame.shape if last else frame.shape + own, frame.listed and not own
    )


def gather(scalars: list[Value], shape: tuple[int, ...], listed: bool) -> Value:
    """An array of these entries, in row-major order."""
    newest = max(scalars, key=tag_of)
    if isinstance(newest, Forward):
        tag = newest.tag
        terms = [x.coefficients() if tag_of(x) == tag else {0: x} for x in scalars]
        columns = {key: [each.get(key, 0) for each in terms] for key in set().union(*terms)}
        return newest.like(tag, {key: gather(c, shape, listed) for key, c in columns.items()})
    if tag_of(newest):
        raise Unstageable("an array is built from numbers that a reverse pass follows")
    address = current().variable(INT64)
    call_host(_allocate, [atoms_of(x, Kind.FLOAT)[0] for x in scalars], [address])
    return UnknownArray(address, shape, listed)


def _allocate(run: Run, doubles: Sequence[Any]) -> list[int]:
    import numpy

    return [run.keep(numpy.array(doubles))]
