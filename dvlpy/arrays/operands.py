"""What programs give as arrays, shapes, axes and indices."""

from __future__ import annotations

from dvlpy.arrays.shapes import fitting, shape_error, shown
from dvlpy.arrays.structure import stack
from dvlpy.core.ad.extension import is_complex, shape_of
from dvlpy.core.ad.numbers import Shape, is_number, is_scalar
from dvlpy.core.ad.rules import real
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.runtime.operands import items_of, whole_number
from dvlpy.core.values import NIL, Operands, Value, make_list, unlist


def as_array(who: str, value: Value) -> Value:
    """An array or a float. Nested lists of numbers and arrays stand for the array they spell."""
    if type(value) is float or shape_of(value):
        return value
    if is_number(value) and not is_complex(value):
        return real(value)
    items, end = unlist(value)
    if end is not NIL:
        raise expected(who, "an array, a real number or a list of them", value)
    parts = [item if type(item) is float else as_array(who, item) for item in items]
    shapes = list(dict.fromkeys(map(shape_of, parts)))
    if len(shapes) > 1:
        raise shape_error(who, "items of one shape", *shapes[:2])
    return stack(who, parts, (len(parts),))


def several(who: str, operands: Operands) -> list[Value]:
    """Numbers given one by one, or as one list."""
    if len(operands) == 1 and (type(operands[0]) is tuple or operands[0] is NIL):
        return items_of(who, operands[0])
    return list(operands)


def as_shape(who: str, lengths: Operands) -> Shape:
    return fitting(who, tuple([whole_number(who, n, "a length") for n in several(who, lengths)]))


def as_axis(who: str, x: Value, axis: Value) -> int:
    """An axis of x. A negative one counts from the last."""
    shape, number = shape_of(x), whole_number(who, axis, "an axis", None)
    if not -len(shape) <= number < len(shape):
        raise expected(who, f"an axis that the shape {shown(shape)} has", axis)
    return number % len(shape)


def as_index(who: str, x: Value, operands: Operands) -> tuple[int, ...]:
    """A place on each of the first axes of x."""
    shape = shape_of(x)
    given = operands if all(map(is_scalar, operands)) else several(who, operands)
    index = tuple([i if type(i) is int else whole_number(who, i, "an index", None) for i in given])
    if not 0 < len(index) <= len(shape):
        raise DvlError(
            f"{who}: expected an index on each of the first axes of the shape {shown(shape)}, "
            f"given {shown(index)}"
        )
    for place, length in zip(index, shape, strict=False):
        if not 0 <= place < length:
            what = f"an index within the shape {shown(shape)}, counting from 0"
            raise expected(who, what, make_list(index) if len(index) > 1 else place)
    return index
