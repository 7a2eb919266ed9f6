"""Writing a linear map backwards: from the code for tangents, the code of a sweep.

The tangents came from the table of rules, so no derivative appears here. Each statement is linear
in them, and only has to be turned round.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.extension import LinearMap
from dvlpy.native.ir.builder import Unstageable, current
from dvlpy.native.ir.intervals import less
from dvlpy.native.ir.program import (
    BIT,
    DOUBLE,
    INT64,
    Atom,
    Block,
    Call,
    Field,
    Function,
    If,
    Loop,
    Op,
    Statement,
    Var,
    free_variables,
    is_array,
    type_of,
)
from dvlpy.native.reverse.activity import Activity, Relevance
from dvlpy.native.reverse.adjoints import Adjoints
from dvlpy.native.reverse.checkpoints import Repeater, branches_out, is_worth_repeating
from dvlpy.native.reverse.residuals import Region, Residuals
from dvlpy.native.unknowns.packing import atom_of, value_of


class Sweep:
    def __init__(self, activity: Activity, residuals: Residuals) -> None:
        self.builder, self.activity, self.residuals = current(), activity, residuals
        self.relevant, self.adjoints = Relevance(activity), Adjoints()
        self.fetch = residuals.fetch
        self.functions: dict[Function, Function] = {}
        self.shadows: dict[Field, Field] = {}
        self.depth = 0  # Of reversed loops and functions.

    def send(self, atom: Atom, value: Atom, gate: Atom = True) -> None:
        if isinstance(atom, Var) and atom in self.relevant:
            self.adjoints.add(atom, value, gate)

    def block(self, block: Block, statements: list[Statement] | None = None) -> None:
        """Reverse a block, or some statements of it. What a gate shuts out is not run."""
        pending = list(block.statements if statements is None else statements)
        while pending:
            gate = self._gate(pending[-1])
            if isinstance(gate, Var) and self.builder.table.get(gate) is not True:
                self._gated(block, pending, gate)
            else:
                self._step(block, pending, gate)

    def _gate(self, statement: Statement) -> Atom:
        if isinstance(statement, Op) and statement.name == "tangent":
            return False
        return self.relevant.deposits(statement) or self.adjoints.gate(statement.targets)

    def _gated(self, block: Block, pending: list[Statement], gate: Var) -> None:
        passed: list[Var] = []

        def run(arm: Block) -> None:
            with self.residuals.within(block, arm):
                while pending and (own := self._gate(pending[-1])) in (gate, False):
                    passed.extend(pending[-1].targets if own is gate else ())
                    self._step(block, pending, own)

        def skip(_: Block) -> None:
            for each in passed:
                self.adjoints.sums.pop(each, None)

        self.adjoints.fork(gate, run, skip)

    def _step(self, block: Block, pending: list[Statement], gate: Atom) -> None:
        statement = pending.pop()
        if gate is False:
            return
        self.residuals.visited.add(statement)
        match statement:
            case Op():
                self._operation(statement, gate)
            case If():
                self._choice(statement, block)
            case Loop():
                self._loop(statement, block, gate)
            case Call():
                self._call(statement, block, gate)

    def _operation(self, op: Op, gate: Atom) -> None:
        if op.name == "deposit":
            zeros = [self.builder.zero(op.detail.type)] * is_array(op.operands[1])
            record, shadow = self.fetch(op.operands[0]), self._shadow(op.detail)
            found = self.builder.fresh("load", shadow.type, record, *zeros, detail=shadow)
            return self.send(op.operands[1], found)
        adjoint = self.adjoints.take(op.targets[0])
        if op.name == "load":
            operands = [self.fetch(op.operands[0]), adjoint]
            return self.builder.emit(Op("deposit", operands, [], detail=self._shadow(op.detail)))
        for position, operand in enumerate(op.operands):
            if operand in self.relevant:
                self.send(operand, self._pulled(op, position, adjoint), gate)
        return None

    def _shadow(self, field: Field) -> Field:
        """Where the adjoint of a tangent on an inner pass's tape is summed."""
        return self.shadows.setdefault(field, Field(field.layout, field.type, is_sum=True))

    def _pulled(self, op: Op, position: int, adjoint: Atom) -> Atom:
        """What an operation sends back to one operand."""
        pure = self.builder.pure
        match op.name, position:
            case ("copy" | "fadd" | "fadd-any", _) | ("fsub", 0):
                return adjoint
            case ("fneg", _) | ("fsub", 1):
                return pure("fneg", DOUBLE, adjoint)
            case ("fmul", _) | ("fdiv", 0) if op.operands[1 - position] not in self.activity.active:
                return pure(op.name, DOUBLE, adjoint, self.fetch(op.operands[1 - position]))
            case "select", _:
                arms = (adjoint, 0.0) if position == 1 else (0.0, adjoint)
                return pure("select", DOUBLE, self.fetch(op.operands[0]), *arms)
            case _ if hasattr(op.detail, "partial"):
                operands = [x if x in self.activity.active else self.fetch(x) for x in op.operands]
                at, result = list(map(value_of, operands)), value_of(op.targets[0])
                partial = op.detail.partial(position, at, result)
                if isinstance(partial, LinearMap):
                    return atom_of(partial.pull(value_of(adjoint)))
                return atom_of(mul(partial, value_of(adjoint)))
        raise Unstageable(f"a derivative is not linear in its tangent, at {op.name}")

    def _choice(self, choice: If, around: Block) -> None:
        sums = self.adjoints.sums
        sent = {n: sums.pop(each) for n, each in enumerate(choice.targets) if each in sums}

        def reverse(forward: Block, arm: Block) -> None:
            with self.residuals.reversing(
                self.residuals.region(choice, forward, around), arm, 0, {}
            ):
                for slot, adjoint in sent.items():
                    self.send(forward.yields[slot], *adjoint)
                self.block(forward)

        first, second = choice.blocks
        condition = self.fetch(choice.condition)
        self.adjoints.fork(condition, lambda a: reverse(first, a), lambda a: reverse(second, a))

    def _loop(self, loop: Loop, around: Block, gate: Atom) -> None:
        """The reversed loop carries the adjoints of the state, and sums those of all else."""
        slots = [slot for slot, each in enumerate(loop.state) if each in self.relevant]
        free = [each for each in free_variables(loop) if each in self.relevant]
        repeats = loop.is_checkpoint or is_worth_repeating(loop, self.activity, self.depth)
        region = self.residuals.region(loop, loop.body, around)
        carried = [loop.state[slot] for slot in slots]
        initial = [
            self.adjoints.take(each) for each in [loop.targets[slot] for slot in slots] + free
        ]
        state = [Var(each.type) for each in carried + free]
        count, handle = self.fetch(region.turns), self.fetch(region.handle or 0)
        with self.builder.looping(count) as back, self._afresh():
            which = Op("copy", [less(less(count, 1), back.turn)], [Var(INT64)])
            self.builder.emit(which)
            record = self._record(region, back, handle, which.targets[0])
            with self.residuals.reversing(region, back.body, record, {loop.turn: which.targets[0]}):
                for each, so_far in zip(free, state[len(slots) :], strict=True):
                    if is_array(each):
                        self.send(each, so_far)
                self._turn(loop, dict(zip(slots, state, strict=False)), repeats)
            following = [self.adjoints.take(each) for each in carried + free]
            for n in range(len(slots), len(state)):
                if not is_array(state[n]):
                    following[n] = self.builder.pure("fadd-any", DOUBLE, state[n], following[n])
        if loop.count is not None and all([following[n] is state[n] for n in range(len(slots))]):
            which.operands = [back.turn]  # No turn depends on another, so they may go forwards.
        last = map(back.carry, initial, state, following)
        for atom, adjoint in zip([loop.initial[slot] for slot in slots] + free, last, strict=True):
            self.send(atom, adjoint, gate if atom not in free else True)

    def _record(self, region: Region, back: Loop, handle: Atom, turn: Var) -> Var:
        if region.link is None:
            return self.builder.pure("record", INT64, handle, turn, detail=region.layout)
        record = Var(INT64)
        back.carry(handle, record, self.builder.fresh("load", INT64, record, detail=region.link))
        return record

    @contextlib.contextmanager
    def _afresh(self) -> Iterator[None]:
        outer, self.adjoints = self.adjoints, Adjoints()
        self.depth += 1
        yield
        self.adjoints = outer
        self.depth -= 1

    def _turn(self, loop: Loop, sent: dict[int, Var], repeats: bool) -> None:
        """Reverse one turn: from the tape, or from a second run of it that keeps its own."""
        body, results = loop.body, loop.body.yields
        repeater = Repeater.of(loop, self.activity, self.fetch) if repeats else None
        if repeater:
            body, start = self.builder.block, len(self.builder.block.statements)
            mark = self.builder.fresh("mark", INT64)
            results = repeater.block(loop.body)
            statements = body.statements[start:]
            self.activity.learn(statements)
            self.relevant.extend([results[slot] for slot in sent])
        for slot, adjoint in sent.items():
            self.send(results[slot], adjoint)
        self.block(body, statements if repeater else None)
        if repeater:
            self.builder.emit(Op("release", [mark], []))

    def _call(self, call: Call, around: Block, gate: Atom) -> None:
        function = call.function
        region = self.residuals.region(function, function.body, function.body)
        forgets = self.residuals.may_forget and self.depth > 0 and branches_out(function)
        record_of = self.residuals.forgettable_record_of if forgets else self.residuals.record_of
        record = self.fetch(record_of(call, region, around))
        pairs = list(zip(function.parameters, call.operands, strict=True))
        plain = [self.fetch(atom) for each, atom in pairs if each not in self.activity.active]
        sent = [self.adjoints.take(call.targets[slot]) for slot in self._slots(function)]
        wanted = [(each, atom) for each, atom in pairs if each in self.relevant]
        sums = [self.adjoints.take(atom) for each, atom in wanted if is_array(each)]  # type: ignore[arg-type]
        back = self._reversed(region)

        def reverse(record: Atom) -> list[Atom]:
            targets = [Var(each.type) for each, _ in wanted]
            self.builder.emit(Call(back, [record, *plain, *sent, *sums], targets))
            return list(targets)

        found = self._remembering(call, region, record, reverse) if forgets else reverse(record)
        for (_, atom), adjoint in zip(wanted, found, strict=True):
            self.send(atom, adjoint, is_array(adjoint) or gate)

    def _remembering(
        self, call: Call, region: Region, record: Atom, use: Callable[[Atom], list[Atom]]
    ) -> list[Atom]:
        """Use a call's record. If that was forgotten, the call is first made again."""
        builder, function = self.builder, call.function
        operands = [
            builder.zero(each.type) if each in self.activity.active else self.fetch(atom)
            for each, atom in zip(function.parameters, call.operands, strict=True)
        ]

        def again() -> list[Atom]:
            mark, targets = builder.fresh("mark", INT64), [Var(each.type) for each in call.targets]
            builder.emit(Call(function, operands, targets))
            found = use(targets[function.body.yields.index(region.record)])  # type: ignore[arg-type]
            builder.emit(Op("release", [mark], []))
            return found

        return builder.choose(builder.pure("i<", BIT, record, 0), again, lambda: use(record))

    def _slots(self, function: Function) -> list[int]:
        return [slot for slot, atom in enumerate(function.body.yields) if atom in self.relevant]

    def _reversed(self, region: Region) -> Function:
        """It takes a record, the plain operands, the results' adjoints and the arrays' so far."""
        function = region.owner
        assert isinstance(function, Function)
        if function in self.functions:
            return self.functions[function]
        plain = {p: Var(p.type) for p in function.parameters if p not in self.activity.active}
        wanted = [each for each in function.parameters if each in self.relevant]
        results = [function.body.yields[slot] for slot in self._slots(function)]
        receivers = [*results, *filter(is_array, wanted)]
        record, given = Var(INT64), [Var(type_of(each)) for each in receivers]
        back = Function(f"{function.name}-reversed", [record, *plain.values(), *given])
        self.functions[function] = back
        with (
            self.builder.apart(back.body),
            self._afresh(),
            self.residuals.reversing(region, back.body, record, dict(plain)),
        ):
            for atom, adjoint in reversed(list(zip(receivers, given, strict=True))):
                self.send(atom, adjoint)
            self.block(function.body)
            back.body.results = [self.adjoints.take(each) for each in wanted]
        return back
