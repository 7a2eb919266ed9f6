"""What programs give as arrays, shapes, axes and indices."""

from __future__ import annotations

from dataclasses import dataclass

from dvlpy.arrays.primitives import ArrayPrimitive
from dvlpy.arrays.shapes import fitting, shape_error, shown
from dvlpy.arrays.structure import Index, stack
from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.extension import is_complex, shape_of
from dvlpy.core.ad.numbers import Shape, is_number, is_scalar, primal_star
from dvlpy.core.builtin import builtin
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.printer import abridge
from dvlpy.core.runtime.operands import items_of, whole_number
from dvlpy.core.values import NIL, Operands, Value, make_list, unlist


def as_array(who: str, value: Value) -> Value:
    """An array or a float. Nested lists of numbers and arrays stand for the array they spell."""
    if type(value) is float or shape_of(value):
        return value
    if is_number(value) and not is_complex(value):
        return mul(value, 1.0)  # Not `real`, which would round a precise number in silence.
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


@builtin("(%as-shape who lengths)")
def as_shape(who: str, lengths: Operands) -> Shape:
    return fitting(who, tuple([whole_number(who, n, "a length") for n in several(who, lengths)]))


def as_axis(who: str, x: Value, axis: Value) -> int:
    """An axis of x. A negative one counts from the last."""
    shape, number = shape_of(x), whole_number(who, axis, "an axis", None)
    if not -len(shape) <= number < len(shape):
        raise expected(who, f"an axis that the shape {shown(shape)} has", axis)
    return number % len(shape)


@dataclass(eq=False)
class Position(ArrayPrimitive):
    """Numbers as a tuple of integers, once they are seen to be an index within a shape."""

    name: str
    shape: Shape

    def evaluate(self, *operands: Value) -> Value:
        who = self.name
        index = [i if type(i) is int else whole_number(who, i, "an index", None) for i in operands]
        for place, length in zip(index, self.shape, strict=False):
            if not 0 <= place < length:
                what = f"an index within the shape {shown(self.shape)}, counting from 0"
                raise expected(who, what, make_list(index) if len(index) > 1 else place)
        return tuple(index)


def as_index(who: str, x: Value, operands: Operands) -> Index:
    """A place on each of the first axes of x."""
    shape = shape_of(x)
    given = operands if all(map(is_scalar, operands)) else several(who, operands)
    for place in given:
        if not is_scalar(place):
            raise expected(who, "an index, a whole number", place)
    if not 0 < len(given) <= len(shape):
        raise DvlError(
            f"{who}: expected an index on each of the first axes of the shape {shown(shape)}, "
            f"given {abridge(make_list(given))}"
        )
    return tuple(Position(who, shape).apply(*map(primal_star, given)))
