"""Finding the program for a call. An integer operand is compiled for its value only if need be."""

from __future__ import annotations

import collections
from collections.abc import Callable
from dataclasses import dataclass, field

from dvlpy.core.runtime.running import current_site
from dvlpy.native.compilation import ArrayOutput, Program, stage
from dvlpy.native.unknowns.shapes import Shape

_SIZE = 256


@dataclass
class _Entry:
    program: Program
    # Where that failed: the integer operands, by position, with the values last compiled for.
    fixed: dict[int, int] | None = None
    needed: set[int] = field(default_factory=set)
    has_helped: bool = False


_entries: collections.OrderedDict[Shape, _Entry] = collections.OrderedDict()


def _entry(shape: Shape) -> _Entry:
    entry = _entries.pop(shape, None)
    if entry is None or not entry.program.is_current():
        entry = _Entry(stage(shape, set(), current_site()))
        for other, stale in list(_entries.items()):
            if not stale.program.is_current():
                _entries.pop(other, None)
    _entries[shape] = entry
    if len(_entries) > _SIZE:
        _entries.popitem(last=False)
    return entry


def program_for(shape_with: Callable[[dict[int, int]], Shape], integers: list[int]) -> Program:
    """`shape_with` gives the call's shape with some of its integers fixed, and is last asked for
    the shape that the answer takes. It fills `integers`."""
    general = _entry(shape_with({}))
    if not integers or isinstance(general.program.failure, ArrayOutput | None):
        return general.program
    if general.fixed is None:
        general.fixed = dict(enumerate(integers))
    elif not general.has_helped:
        return general.program
    for position in [p for p, value in general.fixed.items() if value != integers[p]]:
        if position not in general.needed:  # It varies, so it had better be left to run time.
            others = {p: integers[p] for p in general.fixed if p != position}
            if others and not _entry(shape_with(others)).program.failure:
                general.fixed = others
            else:
                general.needed.add(position)
    general.fixed = {position: integers[position] for position in general.fixed}
    program = _entry(shape_with(general.fixed)).program
    general.has_helped |= not program.failure
    return program
