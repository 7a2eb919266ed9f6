"""What stands for procedures and arrays during staging.

The tower and the builtins call procedures through `call`. A stand-in's `call` goes back to the
stager, so that same Python code runs unchanged while compiling.
"""

from __future__ import annotations

import functools
from typing import Any, NoReturn

from dvlpy.native.builder import Unstageable, current
from dvlpy.native.ir import Atom
from dvlpy.printer import Text
from dvlpy.runtime.builtin import Builtin
from dvlpy.runtime.compiler import Closure
from dvlpy.syntax.tree import Lambda
from dvlpy.tower.numbers import Shaped
from dvlpy.values import Holder, Operands, Procedure, Value

# Procedures defined in these layers are pure, and reach numbers only through the tower.
_TRANSPARENT = ("dvlpy.tower", "dvlpy.calculus", "dvlpy.operators", "dvlpy.native", "dvlpy.arrays")


class StandIn(Procedure):
    __slots__ = ()
    real: Any

    def call(self, operands: Operands) -> Value:
        return current().call_back(self, operands)


class StagedClosure(StandIn):
    """One subclass for each lambda. `real` is the interpreter's class for it."""

    __slots__ = ()
    node: Lambda


class Sealed(StandIn):
    """A builtin, or a procedure that staging cannot see into, such as a Python callable."""

    def __init__(self, real: Procedure) -> None:
        super().__init__()
        self.real, self.name = real, real.name


def is_sealed(value: Value) -> bool:
    kind = type(value)
    is_open = issubclass(kind, Closure) or kind.__module__.startswith(_TRANSPARENT)
    return isinstance(value, Procedure) and not is_open


def seal(procedure: Procedure) -> Sealed:
    return _sealed_builtin(procedure) if isinstance(procedure, Builtin) else Sealed(procedure)


_sealed_builtin = functools.cache(Sealed)


def staged_class(kind: Any) -> type[Holder]:
    if issubclass(kind, Closure) and "staged" not in vars(kind):
        members = {"__slots__": (), "real": kind, "node": kind.node, "name": kind.name}
        kind.staged = type("StagedClosure", (StagedClosure,), members)
    staged: type[Holder] = kind.staged if issubclass(kind, Closure) else kind
    return staged


class UnknownArray(Shaped):
    """An array whose shape is known, and whose entries are doubles at an address."""

    __slots__ = ("atoms", "dimensions", "listed")

    def __init__(self, address: Atom, dimensions: tuple[int, ...], listed: bool) -> None:
        self.atoms, self.dimensions, self.listed = (address,), dimensions, listed

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dimensions

    def is_list(self) -> bool:
        return self.listed

    def pieces(self) -> list[Value]:
        return [Text("#<array>")]

    def _whole(self, *_: object, **__: object) -> NoReturn:
        raise Unstageable("it has a whole-array operation on run-time values")

    lift = compare = select = holds = concrete = elementwise = assemble = dot = _whole
