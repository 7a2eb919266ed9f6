"""Calls from machine code back into Python."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from dvlpy.native.ir.builder import current
from dvlpy.native.ir.program import INT64, Atom, Op, Var

_KEPT_BYTES_LIMIT = 2**29


class Rerun(Exception):
    """The machine code cannot vouch for its answer, so the interpreter must give it."""


@dataclass
class Run:
    """One call of machine code."""

    has_padding: bool
    kept: list[Any] = field(default_factory=list)
    kept_bytes: int = 0
    writes: int = 0  # A rerun leaves out this many, so that nothing is printed twice.

    def keep(self, data: Any) -> int:
        """The address of a NumPy array, which lives until this call ends."""
        self.kept.append(data)
        self.kept_bytes += data.nbytes + 128
        if self.kept_bytes > _KEPT_BYTES_LIMIT:
            raise Rerun
        return int(data.ctypes.data)


Callback: TypeAlias = Callable[[Run, Sequence[Any]], Sequence[Any]]


def call_host(callback: Callback, atoms: list[Atom], targets: list[Var]) -> None:
    current().emit(Op("host", atoms, targets, True, callback))


def doubles_at(address: int, count: int) -> Any:
    import numpy

    return numpy.ctypeslib.as_array((ctypes.c_double * count).from_address(address))


def take_strided(address: Atom, count: int, stride: int) -> Var:
    """Move evenly spaced doubles into an array of their own, leaving zeros. Give its address."""

    def take(run: Run, atoms: Sequence[Any]) -> list[int]:
        view = doubles_at(atoms[0], count * stride)[::stride]
        data = view.copy()
        view[:] = 0
        return [run.keep(data)]

    target = current().variable(INT64)
    call_host(take, [address], [target])
    return target
