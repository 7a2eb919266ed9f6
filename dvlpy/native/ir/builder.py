"""Writing the residual program, with each distinct operation emitted once."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, NoReturn

from dvlpy.core.errors import Span
from dvlpy.core.values import Operands, Value
from dvlpy.native.ir.program import (
    ANY_INTEGER,
    BIT,
    INT64,
    ArrayType,
    Atom,
    Block,
    If,
    Loop,
    Op,
    Statement,
    Status,
    Type,
    Var,
    type_of,
)

STEP_BUDGET = 400_000
SECONDS_BUDGET = 30


class Unstageable(Exception):
    """The program cannot be compiled, for this reason."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        builder = BUILDER.get(None)
        self.site: Span | None = builder.site if builder else None


class OverBudget(Unstageable):
    """No other way of staging is tried after this."""


class PathEnds(Exception):
    """The path being staged has left the machine code or gone round a loop, and has no value."""


class Failure(NamedTuple):
    """An error that staging foresaw. Given the numbers of a run, `replay` raises it."""

    site: Span | None
    reason: str
    replay: Callable[[Sequence[Any]], object] | None


class RarePath(NamedTuple):
    """A path that is left out until a run comes to it. It calls a closure of this kind."""

    kind: type


class Builder:
    def __init__(self) -> None:
        self.block = Block()
        # What is in scope: operations already emitted, and conditions known to hold or fail.
        self.table: dict[Hashable, Any] = {}
        self.site: Span | None = None
        self.emitted = self.effects = self.steps = 0
        self.deadline = time.process_time() + SECONDS_BUDGET
        # Whether a zero stands in anywhere for an absent derivative.
        self.has_padding = False
        # Whether a derivative has been taken. The interpreter drops some of those that are zero,
        # so that they never meet an infinity. Machine code cannot, so no NaN may then be trusted.
        self.distrusts_nan = False
        self.sees_padding = False  # Whether the program asks how a number is perturbed.
        self.rounds_ratios = False  # Whether a double stands anywhere for a ratio such as 1/10.
        self.is_muted = False
        self.rare_paths: frozenset[type] = frozenset()  # Those to stage, by their lambdas.
        self.unrolls_all = False
        self.has_rolled = False  # Whether anything was made a loop that could have been unrolled.
        self.catches_errors = False  # Whether an error might not be the end of the call.
        # Whether operations act on tangents that will be transposed. They must then stay whole.
        self.is_linear = False
        self.constants: dict[int, tuple[Value, Any]] = {}  # The staged forms of values, by id.
        self.kept: list[object] = []  # The memory that the program's constants point into.

    def step(self) -> None:
        self.steps += 1
        if self.steps > STEP_BUDGET:
            raise OverBudget(f"it takes more than {STEP_BUDGET:,} steps to compile")
        if self.steps % 16 == 0 and time.process_time() > self.deadline:
            raise OverBudget(f"it takes more than {SECONDS_BUDGET} s to compile")

    def emit(self, statement: Statement) -> None:
        self.step()
        self.emitted += 1
        self.block.statements.append(statement)

    def pure(self, name: str, type: Type, *operands: Atom, detail: Any = None) -> Var:
        # 0.0 equals -0.0, and must not be taken for it.
        key = (name, type, detail and _identity(detail), *[atom or str(atom) for atom in operands])
        target: Var | None = self.table.get(key)
        if target is None:
            target = self.table[key] = self.fresh(name, type, *operands, detail=detail)
        else:
            self.step()
        return target

    def fresh(self, name: str, type: Type, *operands: Atom, detail: Any = None) -> Var:
        """An operation whose result depends on when it runs."""
        target = Var(type)
        self.emit(Op(name, list(operands), [target], detail=detail))
        return target

    def effect(self, name: str, *operands: Atom, detail: Any = None) -> None:
        self.emit(Op(name, list(operands), [], True, detail))

    def zero(self, type: Type) -> Atom:
        if isinstance(type, ArrayType):
            return self.pure("zeros", type)
        return 0 if type is INT64 else False if type is BIT else 0.0

    def rerun_if(self, condition: Atom) -> None:
        """Hand the whole call to the interpreter if a condition holds."""
        self._leave_if("rerun-if", condition, [], None)

    def fail_if(self, condition: Atom, failure: Failure | RarePath, *numbers: Atom) -> None:
        self._leave_if("fail-if", condition, list(numbers), failure)

    def _leave_if(self, name: str, condition: Atom, numbers: list[Atom], detail: Any) -> None:
        if condition is not False and self.table.get(condition) is not False:
            self.effect(name, condition, *numbers, detail=detail)
            if condition is True:
                self.exit(Status.RERUN)
            self.table[condition] = False

    def exit(self, status: int) -> NoReturn:
        self.effect("exit", int(status))
        raise PathEnds

    @contextlib.contextmanager
    def checking_nan(self, checks: bool) -> Iterator[None]:
        """For a while, choose whether a comparison that meets a NaN goes to the interpreter."""
        outer, self.distrusts_nan = self.distrusts_nan, checks
        try:
            yield
        finally:
            self.distrusts_nan = outer

    def mark(self) -> tuple[int, int]:
        return len(self.block.statements), len(self.table)

    def roll_back(self, mark: tuple[int, int]) -> None:
        del self.block.statements[mark[0] :]
        self._forget(mark[1])

    def _forget(self, size: int) -> dict[Hashable, Any]:
        return dict([self.table.popitem() for _ in range(len(self.table) - size)])

    @contextlib.contextmanager
    def inside(self, block: Block, scope: dict[Hashable, Any] | None = None) -> Iterator[Block]:
        """Write into a nested block. `scope` holds what only that block knows, and is updated."""
        outer, size, scope = self.block, len(self.table), {} if scope is None else scope
        self.block = block
        self.table.update(scope)
        try:
            yield block
        finally:
            self.block = outer
            scope.update(self._forget(size))

    @contextlib.contextmanager
    def apart(self, block: Block) -> Iterator[Block]:
        """Write the body of a function, which sees nothing of its caller."""
        outer = self.block, self.table
        self.block, self.table = block, {}
        try:
            yield block
        finally:
            self.block, self.table = outer

    @contextlib.contextmanager
    def linearly(self) -> Iterator[None]:
        was_linear, self.is_linear = self.is_linear, True
        try:
            yield
        finally:
            self.is_linear = was_linear

    def choose(
        self, condition: Atom, then: Callable[[], list[Atom]], otherwise: Callable[[], list[Atom]]
    ) -> list[Atom]:
        """Write an `If`, whose arms give atoms of the same types."""
        known = self.table.get(condition) if isinstance(condition, Var) else condition
        if known is not None:
            return then() if known else otherwise()
        assert isinstance(condition, Var)
        with self.inside(Block(), {condition: True}) as first:
            first.results = then()
        with self.inside(Block(), {condition: False}) as second:
            second.results = otherwise()
        return self.merge(condition, first, second)

    def merge(self, condition: Var, first: Block, second: Block) -> list[Atom]:
        """Write an `If` of two finished arms. What both give alike passes it by."""
        pairs = list(zip(first.yields, second.yields, strict=True))
        merged: list[Atom] = []
        first.results, second.results, targets = [], [], []
        for a, b in pairs:
            if not is_same(a, b):
                first.results.append(a)
                second.results.append(b)
                targets.append(a := Var(type_of(a), hull(bounds_of(a), bounds_of(b))))
            merged.append(a)
        if targets or first.statements or second.statements:
            self.emit(If(condition, (first, second), targets))
        return merged

    @contextlib.contextmanager
    def looping(self, count: Atom | None) -> Iterator[Loop]:
        """Write the body of a loop, and then the loop. Its state is added by `carry`."""
        most = ANY_INTEGER[1] if count is None else bounds_of(count)[1]
        loop = Loop(count, Var(INT64, (0, max(most - 1, 0))), [], [], Block(results=[]), [])
        with self.inside(loop.body):
            yield loop
        self.emit(loop)

    def branch(
        self, condition: Var, then: Callable[[], Value], other: Callable[[], Value]
    ) -> Value:
        """Stage both arms of a choice, and return a value that stands for either."""
        raise NotImplementedError

    def path(self) -> contextlib.AbstractContextManager[None]:
        """Stage a path to its end, which may be an error."""
        raise NotImplementedError

    def call_back(self, procedure: Value, operands: Operands) -> Value:
        """Stage a call that Python code in the tower or the library makes."""
        raise NotImplementedError


def _identity(detail: object) -> Hashable:
    """Equal for two primitives that do the same."""
    fields = getattr(detail, "__dict__", None)
    if fields is None or callable(detail):
        return id(detail)
    if not {*map(type, fields.values())} <= {int, bool, str, tuple, list}:
        return id(detail)
    return id(type(detail)), repr(fields)


def is_same(a: Atom, b: Atom) -> bool:
    return a is b or (type(a) is not Var and repr(a) == repr(b))


def bounds_of(atom: Atom) -> tuple[int, int]:
    return atom.bounds if type(atom) is Var else (atom, atom) if type(atom) is int else ANY_INTEGER


def hull(*intervals: tuple[int, int]) -> tuple[int, int]:
    return min([low for low, _ in intervals]), max([high for _, high in intervals])


BUILDER: ContextVar[Builder] = ContextVar("BUILDER")
current = BUILDER.get
