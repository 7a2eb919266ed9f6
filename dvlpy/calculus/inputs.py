"""A point as a row of scalar inputs, and derivatives laid out in the point's shape."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from dvlpy.calculus.shaped import Shaped
from dvlpy.core.ad.numbers import is_number, primal_star
from dvlpy.core.ad.passes import check_nesting
from dvlpy.core.values import Procedure, Value
from dvlpy.core.walks import leaves, refill


class Slot(NamedTuple):
    """A numeric leaf: its position among the leaves, and the inputs that it holds."""

    position: int
    indices: range
    array: Shaped | None

    def assemble(self, parts: list[Value], last: bool = False) -> Value:
        if self.array is None:
            return parts[0]
        return self.array.assemble(parts, last) if parts else self.array.zeros()

    def unit(self, index: int) -> Value:
        return 1 if self.array is None else self.array.unit(index - self.indices.start)


class Inputs:
    """The numbers of a structure, counted from left to right with each entry of an array."""

    def __init__(self, who: str, x: Value) -> None:
        self.x, self.leaves, self.count = x, leaves(x), 0
        self.slots: list[Slot] = []
        for position, leaf in enumerate(self.leaves):
            if is_number(leaf):
                bare = primal_star(check_nesting(who, leaf))
                array = bare if isinstance(bare, Shaped) else None
                start = self.count
                self.count += 1 if array is None else math.prod(array.shape)
                self.slots.append(Slot(position, range(start, self.count), array))

    @property
    def has_procedures(self) -> bool:
        return any(isinstance(leaf, Procedure) for leaf in self.leaves)

    @property
    def has_arrays(self) -> bool:
        return any(slot.array is not None for slot in self.slots)

    def numbers(self) -> list[Value]:
        return [self.leaves[slot.position] for slot in self.slots]

    def scalars(self, numbers: list[Value] | None = None) -> list[Value]:
        """The inputs themselves, or the like entries of other numbers of the same shapes."""
        found = []
        for slot, number in zip(self.slots, numbers or self.numbers(), strict=True):
            found += [number] if slot.array is None else slot.array.entries(number)
        return found

    def seeded(self, indices: range, seed: Callable[[Value, dict[int, Value]], Value]) -> Value:
        """x with `seed(leaf, unit directions by input)` for each leaf that holds such inputs."""
        new = self.leaves.copy()
        for slot in self.slots:
            start, stop = slot.indices.start, slot.indices.stop
            if start < indices.stop and indices.start < stop and start < stop:
                chosen = range(max(start, indices.start), min(stop, indices.stop))
                new[slot.position] = seed(new[slot.position], {i: slot.unit(i) for i in chosen})
        return refill(self.x, new)

    def fill(self, numbers: Iterable[Value], others: list[Value] | None = None) -> Value:
        """x with new numeric leaves. The rest are its own, or those of `others`."""
        new = list(others or self.leaves)
        for slot, number in zip(self.slots, numbers, strict=True):
            new[slot.position] = number
        return refill(self.x, new)

    def gather(self, parts: list[Value]) -> list[Value]:
        """A number for each numeric leaf, from one for each input. The leaf's axes come last."""
        return [s.assemble(parts[s.indices.start : s.indices.stop], True) for s in self.slots]
