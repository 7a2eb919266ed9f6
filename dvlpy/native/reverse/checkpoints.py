"""Running a turn of a loop again in the sweep, so that the forward run keeps nothing of it."""

from __future__ import annotations

from collections.abc import Callable

from dvlpy.native.ir.program import (
    Atom,
    Block,
    Call,
    Function,
    Loop,
    Op,
    Statement,
    atoms_read,
    callees,
    free_variables,
)
from dvlpy.native.ir.rewriting import Rewriter
from dvlpy.native.reverse.activity import Activity

_LONG_LOOP = 2**26  # Operations. About a tenth of them leave a word on the tape.


def _known_size(block: Block) -> int:
    """How many operations it runs, if a loop with an unknown count runs once."""
    return sum(
        [
            1 + _known_turns(statement) * sum(map(_known_size, statement.blocks))
            for statement in block.statements
        ]
    )


def _known_turns(statement: Statement) -> int:
    return statement.count if type(statement) is Loop and type(statement.count) is int else 1


def is_worth_repeating(loop: Loop, activity: Activity, depth: int) -> bool:
    """Whether a loop only adds up the results of inner loops.

    Its tape then shrinks to one turn's, and if nobody wants the sum, the forward run goes too.
    Within `depth` other loops that costs one more run, so there it must be very long.
    """
    if depth and _known_size(Block([loop])) < _LONG_LOOP:
        return False
    inner = list(loop.body.walk())
    if not any([isinstance(s, Loop) and not activity.active.isdisjoint(s.state) for s in inner]):
        return False
    read = [atom for statement in loop.body.statements for atom in atoms_read(statement)]
    sums = [op for op in loop.body.statements if isinstance(op, Op) and op.name == "fadd"]
    for state, result in zip(loop.state, loop.body.yields, strict=True):
        is_sum = any([op.targets == [result] and state in op.operands for op in sums])
        if state not in activity.active and not (
            is_sum and read.count(state) == 1 and result not in read
        ):
            return False
    return loop.count is not None and not any([isinstance(each, Call) for each in inner])


def branches_out(function: Function) -> bool:
    """Whether it is silent, and its calls form a tree, be that by recursion or not.

    Its tape grows exponentially, but a subtree can be run again at little cost.
    """
    reached = callees(function.body)
    if any([each.body.operations("host") for each in [function, *reached]]):
        return False
    statements = list(function.body.walk())
    looped = [each for loop in statements if type(loop) is Loop for each in loop.body.walk()]
    calls = [each for each in statements + looped if isinstance(each, Call)]
    if function in reached:  # A chain of calls would be run again and again.
        calls = [call for call in calls if function in callees(Block([call]))]
    return len(calls) > 1


class Repeater(Rewriter):
    """Copies a turn without its effects and checks, which the forward run has made."""

    def __init__(self, loop: Loop) -> None:
        super().__init__()
        self.records = {
            op.operands[0]
            for op in loop.body.statements
            if isinstance(op, Op) and op.name == "deposit"
        }

    @staticmethod
    def of(loop: Loop, activity: Activity, fetch: Callable[[Atom], Atom]) -> Repeater | None:
        """None if it puts tangents on an inner pass's tape, or calls something that prints."""
        bodies = [each.body for each in callees(loop.body)]
        deposits = [op for body in [loop.body, *bodies] for op in body.operations("deposit")]
        if any([op.detail in activity.active for op in deposits]):
            return None
        if any([body.operations("host") for body in bodies]):
            return None
        repeater = Repeater(loop)
        for variable in [loop.turn, *loop.state, *free_variables(loop)]:
            if variable not in activity.active:
                repeater.copies[variable] = fetch(variable)
        return repeater

    def operation(self, op: Op) -> None:
        is_of_forward_run = op.name == "deposit" and op.operands[0] in self.records
        if not (is_of_forward_run or (op.has_effect and not op.targets)):
            super().operation(op)
