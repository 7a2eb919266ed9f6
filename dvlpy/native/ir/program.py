"""The residual program: first-order, in static single assignment, over three machine types."""

from __future__ import annotations

import enum
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

DOUBLE, INT64, BIT = "double", "i64", "i1"


class Var:
    __slots__ = ("number", "type")

    def __init__(self, number: int, type: str) -> None:
        self.number, self.type = number, type


Atom: TypeAlias = Var | float | int | bool


def type_of(atom: Atom) -> str:
    if isinstance(atom, Var):
        return atom.type
    return BIT if isinstance(atom, bool) else INT64 if isinstance(atom, int) else DOUBLE


class Status(enum.IntEnum):
    """How machine code ends. From ERROR up, the number says which error staging foresaw."""

    DONE = 0
    RERUN = 1
    PYTHON_RAISED = 2
    TAPE_FULL = 3
    ERROR = 4


@dataclass(eq=False, slots=True)
class Op:
    """One operation. Unless it has an effect, it is dropped if no target is used."""

    name: str
    operands: list[Atom]
    targets: list[Var]
    has_effect: bool = False
    detail: Any = None


@dataclass(eq=False, slots=True)
class If:
    condition: Var
    arms: tuple[Block, Block]
    targets: list[Var]


@dataclass(eq=False, slots=True)
class Call:
    function: Function
    operands: list[Atom]
    targets: list[Var]
    is_tail: bool = False  # Its results are the caller's own, slot for slot.


Statement: TypeAlias = Op | If | Call


@dataclass(eq=False, slots=True)
class Block:
    """With no results, a block ends in `exit` (leave the machine code) or `again` (loop)."""

    statements: list[Statement] = field(default_factory=list)
    results: list[Atom] | None = None

    def walk(self) -> Iterator[Statement]:
        blocks = [self]
        for block in blocks:
            for statement in block.statements:
                yield statement
                if isinstance(statement, If):
                    blocks += statement.arms


@dataclass(eq=False, slots=True)
class Function:
    name: str
    parameters: list[Var] = field(default_factory=list)
    body: Block = field(default_factory=Block)

    def callees(self) -> list[Function]:
        """Every function that a call of this one may enter."""
        found: dict[Function, None] = {}
        pending = [self]
        while pending:
            for statement in pending.pop().body.walk():
                if isinstance(statement, Call) and statement.function not in found:
                    found[statement.function] = None
                    pending.append(statement.function)
        return list(found)
