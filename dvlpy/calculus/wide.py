"""Scalars that hold more than a double does: formulas, and numbers with many digits.

Whatever meets one is promoted to its kind first, so that no step is taken in doubles. Their kinds
are in the symbolic layer. This is what the other layers need to know of them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NoReturn

from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.extension import Leaf
from dvlpy.core.ad.numbers import Bundle, Cell, is_number, primal_star
from dvlpy.core.values import Value


class WideBundle(Bundle):
    __slots__ = ()


class WideCell(Cell):
    __slots__ = ()


class Wide(Leaf):
    __slots__ = ()
    perturbed_kinds = WideBundle, WideCell
    may_overflow = False

    @property
    def width(self) -> float:
        raise NotImplementedError

    def one(self) -> Wide:
        raise NotImplementedError

    def promote(self, x: Value) -> Value:
        is_narrower = is_number(x) and getattr(primal_star(x), "width", 0) < self.width
        return mul(x, self.one()) if is_narrower else x

    def partial(
        self, slope: Callable[..., Value], operands: Sequence[Value], result: Value
    ) -> Value:
        return self.promote(slope(*map(self.promote, operands), result))

    def datum(self) -> Value:
        """What `===>` compares with the stated result."""
        raise NotImplementedError

    def refuse_double(self) -> NoReturn:
        """The error for code that works in doubles, and so would round this in silence."""
        raise NotImplementedError

    def __float__(self) -> NoReturn:
        self.refuse_double()

    def stand_in(self) -> Value:
        """A number that can be compared, for a choice that does not change the answer."""
        return self
