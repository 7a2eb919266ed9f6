"""Copying statements through the builder, which simplifies them. Each pass is a subclass."""

from __future__ import annotations

from collections.abc import Iterable

from dvlpy.native.ir.builder import current
from dvlpy.native.ir.intervals import simplified
from dvlpy.native.ir.program import (
    Atom,
    Block,
    Call,
    Function,
    If,
    Loop,
    Op,
    Statement,
    Var,
    type_of,
)

# Each run of one of these gives another result.
_UNREPEATABLE = {"tangent", "sweep", "allocate", "records", "load", "deposit"}
_UNREPEATABLE |= {"mark", "release", "forget"}


class Rewriter:
    def __init__(self) -> None:
        self.builder = current()
        self.copies: dict[Var, Atom] = {}  # A variable with no copy stands for itself.

    def atom(self, atom: Atom) -> Atom:
        return self.copies.get(atom, atom) if type(atom) is Var else atom

    def atoms(self, atoms: Iterable[Atom]) -> list[Atom]:
        return [self.atom(atom) for atom in atoms]

    def bind(self, variables: Iterable[Var], atoms: Iterable[Atom]) -> None:
        self.copies.update(zip(variables, atoms, strict=True))

    def function(self, function: Function) -> None:
        """Rewrite one in place."""
        with self.builder.apart(Block()) as body:
            body.results = self.block(function.body)
        function.body = body

    def block(self, block: Block) -> list[Atom]:
        for statement in block.statements:
            self.statement(statement)
        return self.atoms(block.yields)

    def statement(self, statement: Statement) -> None:
        match statement:
            case Op():
                self.operation(statement)
            case If():
                self.bind(statement.targets, self.choice(statement))
            case Loop():
                self.bind(statement.targets, self.loop(statement))
            case Call():
                self.bind(statement.targets, self.call(statement))

    def operation(self, op: Op) -> None:
        operands = self.atoms(op.operands)
        if op.name.endswith("-if") and self.builder.table.get(operands[0], operands[0]) is False:
            return
        if op.has_effect or op.name in _UNREPEATABLE:
            targets = [Var(target.type) for target in op.targets]
            self.builder.emit(Op(op.name, operands, targets, op.has_effect, op.detail, op.site))
            self.bind(op.targets, targets)
            return
        (target,) = op.targets
        if op.detail is None:
            self.copies[target] = simplified(op.name, target.type, *operands)
        else:
            self.copies[target] = self.builder.pure(
                op.name, target.type, *operands, detail=op.detail
            )

    def choice(self, statement: If) -> list[Atom]:
        def arm(block: Block) -> list[Atom]:
            results = self.block(block)
            return self.fillers(statement.targets) if block.results is None else results

        first, second = statement.blocks
        condition = self.atom(statement.condition)
        return self.builder.choose(condition, lambda: arm(first), lambda: arm(second))

    def fillers(self, variables: Iterable[Atom]) -> list[Atom]:
        """Results for a path that never gives any."""
        return [self.builder.zero(type_of(variable)) for variable in variables]

    def loop(self, old: Loop) -> list[Atom]:
        last = self.atoms(old.initial)
        moving = [n for n, result in enumerate(old.body.yields) if result is not old.state[n]]
        state = {n: Var(old.state[n].type) for n in moving}
        self.bind(old.state, [state.get(n, initial) for n, initial in enumerate(last)])
        with self.builder.looping(None if old.count is None else self.atom(old.count)) as new:
            self.copies[old.turn], new.is_checkpoint = new.turn, old.is_checkpoint
            results = self.block(old.body)
            new.goes_on = self.atom(old.goes_on)
        for n in moving:
            last[n] = new.carry(last[n], state[n], results[n])
        return last

    def call(self, call: Call) -> list[Atom]:
        targets = [Var(target.type) for target in call.targets]
        self.builder.emit(Call(call.function, self.atoms(call.operands), targets))
        return list(targets)
