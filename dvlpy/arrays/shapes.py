"""Shapes: how they broadcast, which are too large, and how errors show them."""

from __future__ import annotations

import contextlib
import functools
import math
import os
from pathlib import Path

from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.numbers import Shape, is_number
from dvlpy.core.builtin import builtin
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.printer import abridge
from dvlpy.core.values import Value, make_list

AXIS_LIMIT = 32
_ENTRY_BYTES = 8
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def shown(shape: Shape) -> str:
    return abridge(make_list(shape))


def shape_error(who: str, wanted: str, *given: Shape, hint: str | None = None) -> DvlError:
    shapes = f"shape{'s' * (len(given) > 1)} {' and '.join(map(shown, given))}"
    return DvlError(f"{who}: expected {wanted}, given {shapes}", hint=hint)


@functools.cache
def _memory() -> int:
    memory = 2**48  # Where the system will not say, it refuses the allocation itself.
    with contextlib.suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        memory = min(memory, int(_CONTAINER_LIMIT.read_text()))
    return memory


def fitting(who: str, shape: Shape) -> Shape:
    """A shape that is about to be allocated. The system may grant too much, and kill us later."""
    if len(shape) > AXIS_LIMIT:
        raise DvlError(f"{who}: expected at most {AXIS_LIMIT} axes, given {len(shape)}")
    if 2 * _ENTRY_BYTES * math.prod(filter(None, shape)) > _memory():
        raise DvlError(
            f"{who}: an array of shape {shown(shape)} is too large for memory",
            hint=f"one array may take half of the {_memory() / 1e9:.1f} GB that there are",
        )
    return shape


def joint(a: Shape, b: Shape) -> Shape | None:
    """The shape that two broadcast to, if there is one."""
    if len(a) < len(b):
        a, b = b, a
    extra = len(a) - len(b)
    lengths = list(a[:extra])
    for m, n in zip(a[extra:], b, strict=True):
        if m != n and 1 not in (m, n):
            return None
        lengths.append(n if m == 1 else m)
    return tuple(lengths)


@functools.lru_cache(1024)
def broadcast(who: str, *shapes: Shape) -> Shape:
    result = shapes[0]
    for shape in shapes[1:]:
        if not result:
            result = shape
        elif shape and shape != result:
            if (both := joint(result, shape)) is None:
                hint = "counting from the last axis, lengths must be equal or 1"
                raise shape_error(who, "shapes that broadcast", *filter(None, shapes), hint=hint)
            result = fitting(who, both)
    return result


def with_length(shape: Shape, axis: int, *length: int) -> Shape:
    """A shape with one axis changed, or dropped if no length is given."""
    return (*shape[:axis], *length, *shape[axis + 1 :])


@builtin(
    "(array? x)",
    "Whether x is an array, perturbed or not.",
    "(array? (zeros 2)) ===> #t",
    "generic",
)
def _is_array(x: Value) -> bool:
    return bool(shape_of(x))


@builtin(
    "(array-shape a)",
    "The lengths of an array's axes. A number has none.",
    "(array-shape (zeros 2 3)) ===> (2 3)",
    "generic",
)
def _array_shape(a: Value) -> Value:
    if not is_number(a):
        raise expected("array-shape", "an array", a)
    return make_list(shape_of(a))
