"""Residuals: the values of the forward run that a sweep needs.

One that is cheap to work out again, from a loop's turn and from what lies outside the loop, is
worked out again. Any other goes on the tape, in a record that its turn or its call owns. One that
is made in an arm of a branch first leaves the branch as one more result.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from dvlpy.native.ir.program import (
    INT64,
    Atom,
    Block,
    Call,
    Field,
    Function,
    If,
    Layout,
    Loop,
    Op,
    Statement,
    Type,
    Var,
    is_array,
)

_MOST_WORK = 12  # Floating-point operations that cost about as much as a store and a load.
_WORK = {
    **dict.fromkeys(["copy", "zeros", "constant", "view", "record", "not", "float", "whole"], 0),
    **dict.fromkeys(["offset", "less", "times", "i+", "i-", "i*", "same-float"], 0),
    **dict.fromkeys(["i=", "i<", "i>", "i<=", "i>=", "f=", "f<", "f>", "f<=", "f>="], 0),
    **dict.fromkeys(["fadd", "fsub", "fmul", "fneg", "c:fabs", "select"], 1),
    **dict.fromkeys(["take", "word", "load"], 1),
    **dict.fromkeys(["fdiv", "quotient", "remainder"], 4),
}
_CHEAP_RULES = ("+", "-", "*")


@dataclass(eq=False)
class Region:
    """A loop's body, an arm of a branch or a function's body, in the forward code."""

    owner: Loop | If | Function
    block: Block
    around: Block  # That holds the owner. A function's is its own body.
    layout: Layout = field(default_factory=Layout)
    kept: dict[Var, Field | Var] = field(default_factory=dict)
    record: Var | None = None  # Within it, the record of the running turn or call.
    handle: Var | None = None  # After it, where the sweep finds the records.
    turns: Atom = 0
    link: Field | None = None  # For a loop with no count, the record of the turn before.


@dataclass(eq=False)
class Frame:
    """The reversed code of a region, while it is being written."""

    record: Atom
    scopes: list[tuple[Block, dict[Var, Atom]]]


class Residuals:
    """Shared by all the sweeps of one pass."""

    def __init__(self, overwritten: set[Var]) -> None:
        self.overwritten = overwritten  # Keeping one of these arrays would force a copy of it.
        self.regions: dict[Block, Region] = {}
        self.homes: dict[Var, Region] = {}
        self.makers: dict[Var, Statement] = {}
        self.work: dict[Var, float] = {}
        self.frames: dict[Region, Frame] = {}
        self.visited: set[Statement] = set()
        self.may_forget = False
        self.forgettable: dict[Call, Var] = {}

    def region(self, owner: Loop | If | Function, block: Block, around: Block) -> Region:
        if block not in self.regions:
            region = self.regions[block] = Region(owner, block, around)
            if not isinstance(owner, If):
                own = [owner.turn, *owner.state] if isinstance(owner, Loop) else owner.parameters
                self.homes |= dict.fromkeys(own, region)
                self.work |= dict.fromkeys(own[:1] if isinstance(owner, Loop) else own, 0)
            for statement in block.statements:
                self.homes |= dict.fromkeys(statement.targets, region)
                self.makers |= dict.fromkeys(statement.targets, statement)
            if isinstance(owner, Loop):
                self._open_loop(region, owner)
            elif isinstance(owner, Function):
                region.record = self._insert(block, 0, "records", [1], region.layout)
                block.yields.append(region.record)
        return self.regions[block]

    def _open_loop(self, region: Region, loop: Loop) -> None:
        """A loop with a count takes its records at once. Any other links each to the last."""
        body, around = loop.body, region.around
        if loop.count is not None:
            if type(loop.count) is int and not any(
                [isinstance(each, Loop | Call) for each in body.walk()]
            ):
                region.layout.pitch = max(loop.count, 1)
            position = around.statements.index(loop)
            region.handle = self._insert(around, position, "records", [loop.count], region.layout)
            region.record = self._insert(
                body, 0, "record", [region.handle, loop.turn], region.layout
            )
            region.turns = loop.count
            return
        previous, so_far = Var(INT64), Var(INT64)
        region.record = self._insert(body, 0, "records", [1], region.layout)
        region.handle = self._at_home(loop.carry(0, previous, region.record), around)
        counted = self._insert(body, 0, "offset", [so_far, 1], None)
        region.turns = self._at_home(loop.carry(0, so_far, counted), around)
        region.link = self._field(region, previous)

    def _insert(self, block: Block, at: int, name: str, atoms: list[Atom], detail: object) -> Var:
        target = self._at_home(Var(INT64), block)
        block.statements.insert(at, op := Op(name, atoms, [target], detail=detail))
        self.makers[target] = op
        return target

    def _at_home(self, variable: Var, block: Block) -> Var:
        if block in self.regions:
            self.homes[variable] = self.regions[block]
        return variable

    def record_of(self, call: Call, region: Region, around: Block) -> Var:
        """The variable in which a call receives its record."""
        results = region.block.yields
        slot = results.index(region.record)  # type: ignore[arg-type]
        for result in results[len(call.targets) : slot + 1]:
            call.targets.append(self._at_home(Var(result.type), around))  # type: ignore[union-attr]
        return call.targets[slot]

    def forgettable_record_of(self, call: Call, region: Region, around: Block) -> Var:
        """The call's record; or if it has filled much of the tape, -1, and that part is freed."""
        if call not in self.forgettable:
            record, position = self.record_of(call, region, around), around.statements.index(call)
            mark = self._insert(around, position, "mark", [], None)
            self.forgettable[call] = self._insert(
                around, position + 2, "forget", [mark, record], None
            )
        return self.forgettable[call]

    @contextlib.contextmanager
    def reversing(
        self, region: Region, block: Block, record: Atom, known: dict[Var, Atom]
    ) -> Iterator[None]:
        self.frames[region] = Frame(record, [(block, known)])
        yield
        del self.frames[region]

    @contextlib.contextmanager
    def within(self, forward: Block, block: Block) -> Iterator[None]:
        """For a while, fetch a region's residuals only if this part of its reversed code runs."""
        frame = self.frames.get(self.regions.get(forward))  # type: ignore[arg-type]
        scopes = frame.scopes if frame else []
        scopes.append((block, {}))
        yield
        scopes.pop()

    def fetch(self, atom: Atom) -> Atom:
        """What a forward value is, in the reversed code that is being written."""
        if not isinstance(atom, Var) or (region := self.homes.get(atom)) is None:
            return atom
        frame = self.frames[region]
        for _, known in frame.scopes:
            if atom in known:
                return known[atom]
        op = self.makers.get(atom)
        if isinstance(op, Op) and self._is_recomputed(op):
            found: Atom = self._write(
                frame, op.name, atom.type, op.detail, *map(self.fetch, op.operands)
            )
        elif isinstance(region.owner, If):
            found = self.fetch(self._exported(region, region.owner, atom))
        else:
            if atom not in region.kept:
                region.kept[atom] = self._field(region, atom)
            found = self._write(frame, "load", atom.type, region.kept[atom], frame.record)
        frame.scopes[-1][1][atom] = found
        return found

    @staticmethod
    def _write(frame: Frame, name: str, type: Type, detail: object, *operands: Atom) -> Var:
        op = Op(name, list(operands), [Var(type)], detail=detail)
        frame.scopes[-1][0].statements.append(op)
        return op.targets[0]

    @staticmethod
    def _field(region: Region, variable: Var) -> Field:
        assert region.record
        slot = Field(region.layout, variable.type)
        region.block.statements.append(Op("deposit", [region.record, variable], [], detail=slot))
        return slot

    def _exported(self, region: Region, choice: If, variable: Var) -> Var:
        if variable not in region.kept:
            for arm in choice.blocks:
                filler = Op("zeros", [], [Var(variable.type)])
                arm.statements += [filler] * (arm is not region.block)
                arm.yields.append(variable if arm is region.block else filler.targets[0])
            choice.targets.append(self._at_home(Var(variable.type), region.around))
            region.kept[variable] = choice.targets[-1]
        exported = region.kept[variable]
        assert isinstance(exported, Var)
        return exported

    def _is_recomputed(self, op: Op) -> bool:
        (target,) = op.targets
        is_view = op.name in ("view", "take") and is_array(target)
        return (is_view and op.operands[0] not in self.overwritten) or self._work(
            target
        ) <= _MOST_WORK

    def _work(self, variable: Var) -> float:
        """What it takes to make a variable again with nothing from its region's record."""
        if variable not in self.work:
            op, home = self.makers.get(variable), self.homes[variable]
            own = _own_work(op) if isinstance(op, Op) else None
            if (
                own is None
                or not isinstance(op, Op)
                or not self.overwritten.isdisjoint(op.operands)
            ):
                self.work[variable] = float("inf")
            else:
                local = [x for x in op.operands if isinstance(x, Var) and self.homes.get(x) is home]
                self.work[variable] = own + sum([self._work(each) for each in local])
        return self.work[variable]


def _own_work(op: Op) -> int | None:
    if op.name == "map":
        return _MOST_WORK // 2 if op.detail.name in _CHEAP_RULES else None
    return None if op.has_effect else _WORK.get(op.name)
