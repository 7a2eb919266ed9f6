"""What every pass shares: the procedure that runs it, and the limit on nesting."""

from __future__ import annotations

import itertools

from dvlpy.core.ad.numbers import Cell, Perturbed
from dvlpy.core.ad.tags import layers
from dvlpy.core.calls import call, check_procedure, spread
from dvlpy.core.errors import DvlError
from dvlpy.core.values import Operands, Procedure, Value, cons_star

DEPTH_LIMIT = 1500
LAYER_LIMIT = 2**13
CELL_LIMIT = 2**22


class Operator(Procedure):
    """What an operator makes of a procedure f. It captures f first, then any options."""

    __slots__ = ()

    def __init__(self, f: Value, *options: Value) -> None:
        self.captured = (check_procedure(self.name, f), *options)

    def call(self, operands: Operands) -> Value:
        if len(operands) == 1:
            return self.at(self.captured[0], operands[0])
        return self.at(Spreading(self.captured[0], len(operands)), cons_star(operands))

    def given(self, point: Operands) -> Value:
        """What the operator's builtin returns: this procedure, or its answer at a point."""
        return call(self, point) if point else self

    def at(self, f: Value, x: Value) -> Value:
        """The answer at x, where f takes x as its one operand."""
        raise NotImplementedError


class Spreading(Procedure):
    """Hands one value to a procedure as the several operands that it was consed from."""

    __slots__ = ()

    def call(self, operands: Operands) -> Value:
        f, count = self.captured
        return [f, spread(operands[0], count), None]


def check_nesting(who: str, x: Value) -> Value:
    """Stop a runaway nesting, whose numbers grow too fast to ever meet the limit on calls."""
    depth, inner = 0, x
    while isinstance(inner, Perturbed):
        depth, inner = depth + 1, inner.primal
    if depth > 10 and (depth > DEPTH_LIMIT or _is_huge(x)):
        raise DvlError(
            f"{who}: recursion too deep: the point already carries {depth} nested perturbations",
            hint="look for a recursion that never ends; for high orders, use nth-derivative",
        )
    return x


def _is_huge(x: Value) -> bool:
    """Whether arithmetic on x is very costly. A cell's cost shows in the ids that it spans."""
    parts = list(itertools.islice(layers(x), LAYER_LIMIT + 1))
    ids = [part.id for part in parts if isinstance(part, Cell) and part.parents]
    span = max(ids, default=0) - min(ids, default=0)
    return len(parts) > LAYER_LIMIT or span * len(ids) > CELL_LIMIT
