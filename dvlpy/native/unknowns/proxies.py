"""What stands for procedures and arrays during staging.

The tower and the builtins call procedures through `call`. A stand-in's `call` goes back to the
stager, so that same Python code runs unchanged while compiling.
"""

from __future__ import annotations

import functools
from typing import Any, NoReturn

from dvlpy.core.ad.extension import Shaped
from dvlpy.core.builtin import Builtin
from dvlpy.core.printer import Text
from dvlpy.core.runtime.compiler import Closure
from dvlpy.core.syntax.tree import Lambda
from dvlpy.core.values import Holder, Operands, Procedure, Value
from dvlpy.native.ir.builder import Unstageable, current
from dvlpy.native.ir.program import Atom

# Procedures defined in these layers are pure, and reach numbers only through the tower.
_TRANSPARENT = ("dvlpy.core.ad", "dvlpy.calculus", "dvlpy.native", "dvlpy.arrays")


class StandIn(Procedure):
    __slots__ = ()
    real: Any

    def call(self, operands: Operands) -> Value:
        return current().call_back(self, operands)


class StagedClosure(StandIn):
    """One subclass for each lambda. `real` is the interpreter's class for it."""

    __slots__ = ()
    node: Lambda


class Foreign(StandIn):
    """One subclass for each kind of procedure whose code is Python that staging cannot run."""

    __slots__ = ()

    def call(self, operands: Operands) -> Value:
        raise Unstageable("it calls a Python callable")


class StagedBuiltin(StandIn):
    def __init__(self, real: Builtin) -> None:
        super().__init__()
        self.real, self.name = real, real.name


staged_builtin = functools.cache(StagedBuiltin)


def staged_class(kind: Any) -> type[Holder]:
    if "staged" not in vars(kind):
        members = {"__slots__": (), "real": kind}
        if issubclass(kind, Closure):
            members |= {"node": kind.node, "name": kind.name}
            kind.staged = type("StagedClosure", (StagedClosure,), members)
        elif issubclass(kind, Procedure) and not kind.__module__.startswith(_TRANSPARENT):
            kind.staged = type("Foreign", (Foreign,), members)
        else:
            kind.staged = kind
    staged: type[Holder] = kind.staged
    return staged


class UnknownArray(Shaped):
    """An array whose shape is known, and whose entries are doubles at an address."""

    __slots__ = ("atoms", "dimensions", "listed")

    def __init__(self, address: Atom, dimensions: tuple[int, ...], listed: bool) -> None:
        self.atoms, self.dimensions, self.listed = (address,), dimensions, listed

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dimensions

    def pieces(self) -> list[Value]:
        return [Text("#<array>")]

    def entries(self, value: Value) -> list[Value]:
        from dvlpy.native.staging.arrays import entries

        return entries(value)

    def assemble(self, parts: list[Value], last: bool = False) -> Value:
        from dvlpy.native.staging.arrays import assemble

        return assemble(self, parts, last)

    def _whole(self, *_: object, **__: object) -> NoReturn:
        raise Unstageable("it has a whole-array operation on run-time values")

    lift = compare = select = holds = concrete = _whole
