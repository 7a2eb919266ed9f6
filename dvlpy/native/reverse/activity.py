"""Which variables of a reverse pass are tangents, and which of those bear on one output."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from dvlpy.native.ir.program import (
    Atom,
    Block,
    Call,
    Field,
    Function,
    Op,
    Statement,
    Var,
    callees,
    transfers,
)
from dvlpy.native.ir.prune import reached

Holder: TypeAlias = Var | Field


class Activity:
    """A variable or a field is *active* if it is made from the tangents of the pass's inputs."""

    def __init__(self, inputs: Iterable[Var]) -> None:
        self.active: set[Holder] = set(inputs)
        self.sources: defaultdict[Holder, set[Holder]] = defaultdict(set)
        # Functions are shared, so only a call that hands one a tangent counts.
        self.calls: set[Call] = set()

    def learn(self, statements: list[Statement]) -> None:
        known = None
        while known != (known := (len(self.active), len(self.calls))):
            self._visit(statements, set())

    def _visit(self, statements: list[Statement], entered: set[Function]) -> None:
        for statement in statements:
            if isinstance(statement, Op):
                self._flow(_flows(statement))
                continue
            if isinstance(statement, Call):
                if not self._is_active(statement):
                    continue
                self.calls.add(statement)
            self._flow(transfers(statement))
            for block in statement.blocks:
                self._visit(block.statements, entered)
            if isinstance(statement, Call) and statement.function not in entered:
                entered.add(statement.function)
                self._visit(statement.function.body.statements, entered)
            self._flow(transfers(statement))

    def _is_active(self, call: Call) -> bool:
        if call in self.calls or any([atom in self.active for atom in call.operands]):
            return True
        bodies = [each.body for each in callees(Block([call]))]
        return any([op.detail in self.active for body in bodies for op in body.operations("load")])

    def _flow(self, flows: Iterable[tuple[Atom | Field, Holder]]) -> None:
        for source, receiver in flows:
            if isinstance(source, Var | Field) and source in self.active:
                self.active.add(receiver)
                self.sources[receiver].add(source)


def _flows(op: Op) -> Iterator[tuple[Atom | Field, Holder]]:
    if op.name == "deposit":
        yield op.operands[1], op.detail
    elif op.name == "load":
        yield op.detail, op.targets[0]
    elif op.name != "sweep":
        yield from [(operand, target) for operand in op.operands for target in op.targets]


class Relevance:
    """What one sweep must visit: the active part of what leads to its output."""

    def __init__(self, activity: Activity) -> None:
        self.activity = activity
        self.holders: set[Holder] = set()
        self.writers: dict[Statement, bool] = {}

    def extend(self, outputs: Iterable[Atom]) -> None:
        starts = [
            atom for atom in outputs if isinstance(atom, Var) and atom in self.activity.active
        ]
        self.holders |= reached(self.activity.sources, starts)

    def __contains__(self, holder: object) -> bool:
        return holder in self.holders

    def deposits(self, statement: Statement) -> bool:
        """Whether it puts on an inner pass's tape a tangent that the output depends on."""
        if isinstance(statement, Op):
            return statement.name == "deposit" and statement.detail in self.holders
        if isinstance(statement, Call) and statement not in self.activity.calls:
            return False
        if statement not in self.writers:
            bodies = [Block([statement]), *[each.body for each in callees(Block([statement]))]]
            found = [op for body in bodies for op in body.operations("deposit")]
            self.writers[statement] = any(map(self.deposits, found))
        return self.writers[statement]
