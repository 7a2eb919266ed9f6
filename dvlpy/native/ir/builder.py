"""Writing the residual program, with each distinct operation emitted once."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, NoReturn

from dvlpy.core.errors import Span
from dvlpy.core.values import Operands, Value
from dvlpy.native.ir.program import Atom, Block, Op, Statement, Status, Var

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


class RarePath(Unstageable):
    """A path is left out until a run comes to it. It calls a closure of this kind."""

    def __init__(self, kind: type) -> None:
        super().__init__("it takes a rare path")
        self.kind = kind


class PathEnds(Exception):
    """The path being staged has left the machine code or gone round a loop, and has no value."""


class Builder:
    def __init__(self) -> None:
        self.block = Block()
        # What is in scope: operations already emitted, and conditions known to hold or fail.
        self.table: dict[Hashable, Any] = {}
        self.site: Span | None = None
        self.variables = self.emitted = self.effects = self.steps = 0
        self.deadline = time.process_time() + SECONDS_BUDGET
        # Whether a zero stands in anywhere for an absent derivative. Times an infinity, such a
        # zero makes a NaN that the interpreter would not, so then no NaN may be trusted.
        self.has_padding = False
        self.sees_padding = False  # Whether the program asks how a number is perturbed.
        self.is_muted = False
        self.rare_paths: frozenset[type] = frozenset()  # Those to stage, by their lambdas.
        self.errors: list[Unstageable] = []
        self.kept: list[object] = []  # The memory that the program's constants point into.

    def step(self) -> None:
        self.steps += 1
        if self.steps > STEP_BUDGET:
            raise OverBudget(f"it takes more than {STEP_BUDGET:,} steps to compile")
        if self.steps % 16 == 0 and time.process_time() > self.deadline:
            raise OverBudget(f"it takes more than {SECONDS_BUDGET} s to compile")

    def variable(self, type: str) -> Var:
        self.variables += 1
        return Var(self.variables, type)

    def emit(self, statement: Statement) -> None:
        self.step()
        self.emitted += 1
        self.block.statements.append(statement)

    def pure(self, name: str, type: str, *operands: Atom) -> Var:
        # 0.0 equals -0.0, and must not be taken for it.
        key = (name, type, *[atom or str(atom) for atom in operands])
        target: Var | None = self.table.get(key)
        if target is None:
            target = self.table[key] = self.variable(type)
            self.emit(Op(name, list(operands), [target]))
        else:
            self.step()
        return target

    def fresh(self, name: str, type: str, *operands: Atom, detail: Any = None) -> Var:
        """An operation whose result depends on when it runs."""
        target = self.variable(type)
        self.emit(Op(name, list(operands), [target], detail=detail))
        return target

    def effect(self, name: str, *operands: Atom, detail: Any = None) -> None:
        self.emit(Op(name, list(operands), [], True, detail))

    def rerun_if(self, condition: Atom) -> None:
        """Hand the whole call to the interpreter if a condition holds."""
        if condition is True:
            self.exit(Status.RERUN)
        if isinstance(condition, Var) and self.table.get(condition) is not False:
            self.effect("rerun-if", condition)
            self.table[condition] = False

    def exit(self, status: int) -> NoReturn:
        self.effect("exit", int(status))
        raise PathEnds

    def exit_with(self, error: Unstageable) -> NoReturn:
        self.errors.append(error)
        self.exit(Status.ERROR + len(self.errors) - 1)

    def mark(self) -> tuple[int, int]:
        return len(self.block.statements), len(self.table)

    def roll_back(self, mark: tuple[int, int]) -> None:
        del self.block.statements[mark[0] :]
        self._forget(mark[1])

    def _forget(self, size: int) -> dict[Hashable, Any]:
        return dict([self.table.popitem() for _ in range(len(self.table) - size)])

    @contextlib.contextmanager
    def inside(self, block: Block, scope: dict[Hashable, Any]) -> Iterator[None]:
        """Write into a nested block. `scope` holds what only that block knows, and is updated."""
        outer, size = self.block, len(self.table)
        self.block = block
        self.table.update(scope)
        try:
            yield
        finally:
            self.block = outer
            scope.update(self._forget(size))

    @contextlib.contextmanager
    def apart(self, block: Block) -> Iterator[None]:
        """Write the body of a function, which sees nothing of its caller."""
        outer = self.block, self.table
        self.block, self.table = block, {}
        try:
            yield
        finally:
            self.block, self.table = outer

    def branch(
        self, condition: Var, then: Callable[[], Value], other: Callable[[], Value]
    ) -> Value:
        """Stage both arms of a choice, and return a value that stands for either."""
        raise NotImplementedError

    def call_back(self, procedure: Value, operands: Operands) -> Value:
        """Stage a call that Python code in the tower or the library makes."""
        raise NotImplementedError


BUILDER: ContextVar[Builder] = ContextVar("BUILDER")
current = BUILDER.get
