"""What the operators need of an array, without loading NumPy.

An array is a `Leaf` with axes. What is done to a perturbed one is the arrays layer's business, and
is reached through `provided`.
"""

from __future__ import annotations

from dvlpy.core.ad.extension import Leaf
from dvlpy.core.ad.numbers import Bundle, Cell
from dvlpy.core.errors import expected
from dvlpy.core.layers import provided
from dvlpy.core.values import Tag, Value


class ArrayBundle(Bundle):
    __slots__ = ()


class ArrayCell(Cell):
    __slots__ = ()


class Shaped(Leaf):
    __slots__ = ()
    tag = Tag(-1)
    perturbed_kinds = ArrayBundle, ArrayCell
    listed: bool  # Whether it stands in for a list, so that `pair?` and `list?` accept it.

    def zeros(self) -> Value:
        return provided("%zeros-like")(self)

    def unit(self, index: int) -> Value:
        """An array of this shape, with 1 at an index in row-major order and 0 elsewhere."""
        return provided("%unit-like")(self, index)

    def entries(self, value: Value) -> list[Value]:
        """The scalars of this array, or of a perturbation of it, in row-major order."""
        return list(provided("%entries")(value))

    def assemble(self, parts: list[Value], last: bool = False) -> Value:
        """One array from a part for each entry. Their axes follow its own, or precede if `last`."""
        return provided("%assemble")(self, parts, last)

    def absorb(self, result: Value) -> Value:
        return provided("%constant-at-zeros")(self, result)

    def select(self, then: Value, otherwise: Value) -> Value:
        return provided("where")(self, then, otherwise)

    def holds(self) -> bool:
        hint = "(where mask x y) chooses entry by entry; * joins masks, and (- 1 mask) negates one"
        raise expected("if", "one truth value, not an array", self, hint)
