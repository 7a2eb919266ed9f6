"""The residual program: first-order, in static single assignment, over machine numbers and arrays.

Staging writes a loop as a function that ends a path with the operation `again`, and leaves a path
that never returns without results. `loops` then makes `Loop`s of those, and from there on every
block has results.
"""

from __future__ import annotations

import enum
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from dvlpy.core.ad.numbers import Shape
from dvlpy.core.errors import Span


class ScalarType(enum.StrEnum):
    DOUBLE = "double"
    INT64 = "i64"
    BIT = "i1"


class ArrayType(NamedTuple):
    shape: Shape


Type: TypeAlias = ScalarType | ArrayType
DOUBLE, INT64, BIT = ScalarType.DOUBLE, ScalarType.INT64, ScalarType.BIT
Interval: TypeAlias = tuple[int, int]
ANY_INTEGER = (-(2**63), 2**63 - 1)

next_number = itertools.count(1).__next__


class Var:
    """A newer variable has a larger number. An integer is known to lie within its `bounds`.

    It may also be known as a sum of `terms`: multiples of older variables, and of 1.
    """

    __slots__ = ("bounds", "number", "terms", "type")

    def __init__(self, type: Type, bounds: Interval = ANY_INTEGER) -> None:
        self.number, self.type, self.bounds = next_number(), type, bounds
        self.terms: dict[Var | int, int] | None = None


Atom: TypeAlias = Var | float | int | bool


def type_of(atom: Atom) -> Type:
    if isinstance(atom, Var):
        return atom.type
    return BIT if isinstance(atom, bool) else INT64 if isinstance(atom, int) else DOUBLE


def is_array(atom: object) -> bool:
    return type(atom) is Var and type(atom.type) is ArrayType


def dimensions(atom: Atom) -> Shape:
    kind = type_of(atom)
    return kind.shape if isinstance(kind, ArrayType) else ()


class Status(enum.IntEnum):
    """How machine code ends. From ERROR up, the number says which foreseen error it met."""

    DONE = 0
    RERUN = 1
    PYTHON_RAISED = 2
    TAPE_FULL = 3
    OUT_OF_MEMORY = 4
    ERROR = 5


class Distrust(enum.Flag):
    """What a comparison leaves to the interpreter, since its doubles may not be the true ones."""

    NAN = enum.auto()  # It may come of a zero that stands in for an absent derivative.
    TIE = enum.auto()  # A double may stand in for a ratio that it only rounds.


@dataclass(eq=False, slots=True)
class Op:
    """One operation. Unless it has an effect, it is dropped if no target is used."""

    name: str
    operands: list[Atom]
    targets: list[Var]
    has_effect: bool = False
    detail: Any = None  # What the name calls for: a primitive, a field of a record, a callback.
    site: Span | None = None  # Where in the source it may fail.
    blocks = ()


@dataclass(eq=False, slots=True)
class If:
    condition: Var
    blocks: tuple[Block, Block]
    targets: list[Var]

    @property
    def operands(self) -> list[Atom]:
        return [self.condition]


@dataclass(eq=False, slots=True)
class Call:
    """It may leave the function's last results without targets."""

    function: Function
    operands: list[Atom]
    targets: list[Var]
    is_tail: bool = False  # Its results are the caller's own, slot for slot.
    blocks = ()


@dataclass(eq=False, slots=True)
class Loop:
    """The body takes the state to its results, `count` times; or with no count, while `goes_on`."""

    count: Atom | None
    turn: Var  # It counts from 0.
    initial: list[Atom]
    state: list[Var]
    body: Block
    targets: list[Var]  # The last state.
    goes_on: Atom = False  # Of the body.
    is_checkpoint: bool = False  # Whether a reverse pass must run the body again, and keep nothing.

    @property
    def operands(self) -> list[Atom]:
        return self.initial if self.count is None else [*self.initial, self.count]

    @property
    def blocks(self) -> tuple[Block]:
        return (self.body,)

    def carry(self, initial: Atom, state: Var, result: Atom) -> Var:
        """Add to the state, and give the variable for its last value."""
        self.initial.append(initial)
        self.state.append(state)
        self.body.yields.append(result)
        self.targets.append(Var(state.type))
        return self.targets[-1]


Statement: TypeAlias = Op | If | Call | Loop


@dataclass(eq=False, slots=True)
class Block:
    statements: list[Statement] = field(default_factory=list)
    results: list[Atom] | None = None

    @property
    def yields(self) -> list[Atom]:
        """The results, or none if its end is never reached."""
        return [] if self.results is None else self.results

    def walk(self) -> Iterator[Statement]:
        blocks = [self]
        for block in blocks:
            for statement in block.statements:
                yield statement
                blocks += statement.blocks

    def size(self) -> int:
        return sum(1 for _ in self.walk())

    def operations(self, *names: str) -> list[Op]:
        return [each for each in self.walk() if type(each) is Op and each.name in names]


@dataclass(eq=False, slots=True)
class Function:
    name: str
    parameters: list[Var] = field(default_factory=list)
    body: Block = field(default_factory=Block)


def callees(body: Block) -> list[Function]:
    """Every function that running a block may enter."""
    found: dict[Function, None] = {}
    pending = [body]
    while pending:
        for statement in pending.pop().walk():
            if isinstance(statement, Call) and statement.function not in found:
                found[statement.function] = None
                pending.append(statement.function.body)
    return list(found)


def functions_of(main: Function) -> list[Function]:
    return [main, *callees(main.body)]


def atoms_read(statement: Statement) -> Iterator[Atom]:
    """Those that it reads itself, and those that its blocks do."""
    for each in Block([statement]).walk():
        yield from each.operands
        if isinstance(each, Loop):
            yield each.goes_on
        for block in each.blocks:
            yield from block.yields


def free_variables(statement: Statement) -> list[Var]:
    """The variables from outside a statement that its blocks read."""
    bound: set[Var] = set()
    for each in Block([statement]).walk():
        bound.update(each.targets, [each.turn, *each.state] if isinstance(each, Loop) else ())
    read = itertools.islice(atoms_read(statement), len(statement.operands), None)
    return [atom for atom in dict.fromkeys(read) if type(atom) is Var and atom not in bound]


def transfers(statement: Statement) -> Iterator[tuple[Atom, Var]]:
    """Each value that a branch, a loop or a call hands on unchanged, and who receives it."""
    if isinstance(statement, If):
        for arm in statement.blocks:
            yield from zip(arm.yields, statement.targets, strict=False)
    elif isinstance(statement, Loop):
        yield from zip(statement.initial, statement.state, strict=True)
        yield from zip(statement.body.yields, statement.state, strict=True)
        yield from zip(statement.state, statement.targets, strict=True)
    elif isinstance(statement, Call):
        yield from zip(statement.operands, statement.function.parameters, strict=True)
        yield from zip(statement.function.body.yields, statement.targets, strict=False)


@dataclass(eq=False, slots=True)
class Layout:
    """A kind of record on the tape: what one turn of a loop, or one call, keeps for the sweep."""

    # The words from one field to the next. An innermost loop keeps each field's values together,
    # so that it can be vectorised, and then this is its count.
    pitch: int = 1


@dataclass(eq=False, slots=True)
class Field:
    """One word of a record. A sum starts at zero, and each deposit adds to it."""

    layout: Layout
    type: Type
    is_sum: bool = False


class Gemm(NamedTuple):
    """What BLAS's `dgemm` is told of a product, besides its three matrices."""

    transposes_a: bool
    transposes_b: bool
    m: int
    n: int
    k: int
    lda: int
    ldb: int
