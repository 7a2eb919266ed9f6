"""Making loops of the functions that call themselves in tail position.

What a loop never changes leaves its state. If it counts up or down to a fixed bound, it gets a
count, and its counters become functions of its turn. A reverse pass can then work them out again,
and need not store them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from dvlpy.native.ir.builder import is_same
from dvlpy.native.ir.intervals import simplified, times
from dvlpy.native.ir.nesting import nest_loops
from dvlpy.native.ir.program import (
    BIT,
    INT64,
    Atom,
    Block,
    Call,
    Function,
    If,
    Op,
    Statement,
    Var,
    callees,
    functions_of,
    type_of,
)
from dvlpy.native.ir.rewriting import Rewriter
from dvlpy.native.ir.tail_cycles import merge_tail_cycles

_COPIED_SIZE = 150  # A counted loop up to this size is copied for each of its callers.
_NEGATED = {"i<": "i>=", "i>=": "i<", "i>": "i<=", "i<=": "i>", "i=": "i!="}
_MIRRORED = {"i<": "i>", "i>": "i<", "i<=": "i>=", "i>=": "i<=", "i=": "i=", "i!=": "i!="}
_Ending: TypeAlias = Callable[[list[Atom]], list[Atom]]


def structure_loops(main: Function) -> None:
    nest_loops(main)
    merge_tail_cycles(functions_of(main))
    structurer = _Structurer(functions_of(main))
    pending = structurer.called = [main]
    for function in pending:
        structurer.function(function)


def _repeats(statement: Statement) -> bool:
    return bool(Block([statement]).operations("again"))


class _Test(NamedTuple):
    """A loop goes on while `counter relation bound`, which the statement at `position` tests."""

    position: int
    arm: Block
    counter: Var
    relation: str
    bound: Atom


class _Source:
    """A function as staging wrote it."""

    def __init__(self, function: Function) -> None:
        self.parameters, self.body = function.parameters, function.body
        self.turns = [op.operands for op in self.body.operations("again")]
        self.makers = {
            op.targets[0]: op for op in self.body.walk() if type(op) is Op and op.targets
        }
        reached = callees(self.body)
        size = sum([each.body.size() for each in [function, *reached]])
        self.is_small = size <= _COPIED_SIZE and function not in reached

    def steps(self, given: list[Atom]) -> dict[Var, int]:
        """The parameters to which every turn adds one constant. For an invariant that is 0."""
        found = {}
        for slot, parameter in enumerate(self.parameters):
            steps = {self._step(parameter, given[slot], turn[slot]) for turn in self.turns}
            if len(steps) == 1 and (step := steps.pop()) is not None:
                found[parameter] = step
        return found

    def _step(self, parameter: Var, first: Atom, following: Atom) -> int | None:
        if following is parameter or is_same(first, following):
            return 0
        op = self.makers.get(following) if isinstance(following, Var) else None
        if op and op.name in ("i+", "i-") and op.operands[0] is parameter:
            step = op.operands[1]
            return (step if op.name == "i+" else -step) if type(step) is int else None
        return None

    def test(self, steps: dict[Var, int]) -> _Test | None:
        places = [n for n, statement in enumerate(self.body.statements) if _repeats(statement)]
        choice = self.body.statements[places[0]]
        if len(places) > 1 or not isinstance(choice, If):
            return None
        repeating = [arm for arm in choice.blocks if arm.operations("again")]
        if len(repeating) > 1 or repeating[0].results is not None:
            return None
        op, holds = self.makers.get(choice.condition), repeating[0] is choice.blocks[0]
        while op and op.name == "not":
            op, holds = self.makers.get(op.operands[0]), not holds  # type: ignore[arg-type]
        if op is None or op.name not in _NEGATED:
            return None
        (a, b), relation = op.operands, op.name if holds else _NEGATED[op.name]
        for counter, bound, name in ((a, b, relation), (b, a, _MIRRORED[relation])):
            if isinstance(counter, Var) and steps.get(counter) and self._is_fixed(bound, steps):
                return _Test(places[0], repeating[0], counter, name, bound)
        return None

    def _is_fixed(self, atom: Atom, steps: dict[Var, int]) -> bool:
        if not isinstance(atom, Var) or atom in steps:
            return not isinstance(atom, Var) or steps[atom] == 0
        op = self.makers.get(atom)
        is_arithmetic = op is not None and op.name in ("i+", "i-", "i*")
        return is_arithmetic and all([self._is_fixed(x, steps) for x in op.operands])  # type: ignore[union-attr]


class _Structurer(Rewriter):
    def __init__(self, functions: list[Function]) -> None:
        super().__init__()
        self.sources = {function: _Source(function) for function in functions}
        self.sites: defaultdict[Function, list[Call]] = defaultdict(list)
        self.called: list[Function] = []
        for statement in [each for function in functions for each in function.body.walk()]:
            if isinstance(statement, Call):
                self.sites[statement.function].append(statement)

    def function(self, function: Function) -> None:
        given: list[Atom] = list(function.parameters)
        for slot, column in enumerate(
            zip(*[c.operands for c in self.sites[function]], strict=True)
        ):
            if type(column[0]) is not Var and all([is_same(column[0], each) for each in column]):
                given[slot] = column[0]
        with self.builder.apart(Block()) as body:
            body.results = self._inline(self.sources[function], given)
        function.body = body

    def call(self, call: Call) -> list[Atom]:
        source = self.sources[call.function]
        given, is_only_call = self.atoms(call.operands), len(self.sites[call.function]) == 1
        if source.turns and (
            is_only_call or (source.is_small and source.test(source.steps(given)))
        ):
            return self._inline(source, given)
        if call.function not in self.called:
            self.called.append(call.function)
        return super().call(call)

    def _inline(self, source: _Source, given: list[Atom]) -> list[Atom]:
        self.bind(source.parameters, given)
        if not source.turns:
            return self.block(source.body)
        steps = source.steps(given)
        test = source.test(steps)
        count = test and self._count(source, test, steps[test.counter])
        if test is None or count is None:
            return self._open_loop(source, given, steps)
        return self._counted_loop(source, given, steps, test, count)

    def _count(self, source: _Source, test: _Test, step: int) -> Atom | None:
        def fixed(atom: Atom) -> Atom:
            op = source.makers.get(atom) if isinstance(atom, Var) else None
            return simplified(op.name, INT64, *map(fixed, op.operands)) if op else self.atom(atom)

        start, bound = self.atom(test.counter), fixed(test.bound)
        relation = test.relation if step > 0 else _MIRRORED[test.relation]
        gap = simplified("i-", INT64, *((bound, start) if step > 0 else (start, bound)))
        if relation == "i!=":  # A counter that starts past its bound would never stop.
            if type(gap) is int:
                return gap // abs(step) if gap >= 0 and gap % step == 0 else None
            if abs(step) > 1 or (is_past := simplified("i<", BIT, gap, 0)) is True:
                return None
            self.builder.rerun_if(is_past)
        elif relation in ("i<", "i<="):
            gap = simplified("i+", INT64, gap, abs(step) - (relation == "i<"))
        else:
            return None
        count = simplified("larger", INT64, gap, 0)
        return count if abs(step) == 1 else simplified("quotient", INT64, count, abs(step))

    def _bind_counters(self, first: dict[Var, Atom], steps: dict[Var, int], turn: Atom) -> None:
        for counter, step in steps.items():
            moved = step and (
                times(turn, step) if abs(step) == 1 else simplified("i*", INT64, turn, step)
            )
            self.copies[counter] = (
                simplified("i+", INT64, first[counter], moved) if step else first[counter]
            )

    def _counted_loop(
        self, source: _Source, given: list[Atom], steps: dict[Var, int], test: _Test, count: Atom
    ) -> list[Atom]:
        first = dict(zip(source.parameters, given, strict=True))
        slots = [slot for slot, each in enumerate(source.parameters) if each not in steps]
        moving = [source.parameters[slot] for slot in slots]
        state = [Var(each.type) for each in moving]
        before, (choice, *after) = [
            source.body.statements[part]
            for part in (slice(test.position), slice(test.position, None))
        ]
        with self.builder.looping(count) as loop:
            self.bind(moving, state)
            self._bind_counters(first, steps, loop.turn)
            self.block(Block(before))
            stay: list[Atom] = list(state)
            following = self._path(test.arm, 0, lambda turn: [turn[n] for n in slots], stay, None)
        self.bind(moving, map(loop.carry, [given[slot] for slot in slots], state, following))
        self._bind_counters(first, steps, count)
        (leaving,) = [arm for arm in choice.blocks if arm is not test.arm]
        results = self.block(Block(before + leaving.statements, leaving.results))
        self.bind(choice.targets, results or self.fillers(choice.targets))
        return self.block(Block(after, source.body.results))

    def _open_loop(self, source: _Source, given: list[Atom], steps: dict[Var, int]) -> list[Atom]:
        """Its state has room for the results, which the last turn fills."""
        slots = [slot for slot, each in enumerate(source.parameters) if steps.get(each) != 0]
        moving = [source.parameters[slot] for slot in slots]
        results = source.body.yields
        made = [
            n for n, x in enumerate(results) if isinstance(x, Var) and x not in source.parameters
        ]
        state = [Var(type_of(each)) for each in [*moving, *[results[n] for n in made]]]
        kept, room = state[: len(moving)], state[len(moving) :]
        initial = [*[given[slot] for slot in slots], *self.fillers(room)]
        with self.builder.looping(None) as loop:
            self.bind(moving, kept)
            loop.goes_on, *following = self._path(
                source.body,
                0,
                lambda turn: [True, *[turn[slot] for slot in slots], *room],
                [False, *state],
                lambda last: [False, *kept, *[last[n] for n in made]],
            )
        last = list(map(loop.carry, initial, state, following))
        self.bind(moving, last[: len(moving)])
        filled = dict(zip(made, last[len(moving) :], strict=True))
        return [filled[n] if n in filled else self.atom(each) for n, each in enumerate(results)]

    def _path(
        self, block: Block, start: int, again: _Ending, lost: list[Atom], finish: _Ending | None
    ) -> list[Atom]:
        """Copy a block from a position, and give what the turn ends with on each of its paths."""
        for position in range(start, len(block.statements)):
            statement = block.statements[position]
            if isinstance(statement, Op) and statement.name == "again":
                return again(self.atoms(statement.operands))
            if isinstance(statement, If) and _repeats(statement):
                break
            self.statement(statement)
        else:
            return (
                lost if block.results is None or not finish else finish(self.atoms(block.results))
            )

        def onward(results: list[Atom]) -> list[Atom]:
            self.bind(statement.targets, results)
            return self._path(block, position + 1, again, lost, finish)

        first, second = statement.blocks
        return self.builder.choose(
            self.atom(statement.condition),
            lambda: self._path(first, 0, again, lost, onward),
            lambda: self._path(second, 0, again, lost, onward),
        )
