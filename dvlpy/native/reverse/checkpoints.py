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
    atoms_read,
    callees,
    free_variables,
)
from dvlpy.native.ir.rewriting import Rewriter
from dvlpy.native.reverse.activity import Activity


def is_worth_repeating(loop: Loop, activity: Activity) -> bool:
    """Whether a loop only adds up the results of inner loops.

    Its tape then shrinks to one turn's, and if nobody wants the sum, the forward run goes too.
    """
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
    """Whether it is a silent recursion in the form of a tree.

    Its tape grows exponentially, but a subtree can be run again at little cost.
    """
    reached = callees(function.body)
    if function not in reached or any([each.body.operations("host") for each in reached]):
        return False
    looped = [
        s for loop in function.body.walk() if isinstance(loop, Loop) for s in loop.body.walk()
    ]
    calls = [s for s in [*function.body.walk(), *looped] if isinstance(s, Call)]
    return sum([function in callees(Block([call])) for call in calls]) > 1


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
