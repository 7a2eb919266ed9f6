"""Calling compiled code from the interpreter, and falling back on the interpreter."""

from __future__ import annotations

import collections
import os
import threading
import warnings
from collections.abc import Callable
from fractions import Fraction

from dvlpy.core.ad.extension import LinearMap, Shaped
from dvlpy.core.ad.numbers import Cell
from dvlpy.core.builtin import builtin
from dvlpy.core.builtins.vectors import dot
from dvlpy.core.calls import call, check_procedure, tail_call
from dvlpy.core.errors import DvlError, JitWarning
from dvlpy.core.runtime.ports import OUTPUT
from dvlpy.core.runtime.running import current_site
from dvlpy.core.syntax.tree import Constant
from dvlpy.core.values import Operands, Procedure, Tag, Value, make_list
from dvlpy.native.backend.llvm import TAPE_LIMIT_BYTES
from dvlpy.native.compilation import Program, stage
from dvlpy.native.ir.builder import BUILDER, RarePath, Unstageable
from dvlpy.native.ir.host import Rerun, Run
from dvlpy.native.ir.program import Status
from dvlpy.native.reverse.cells import linearise, restore
from dvlpy.native.unknowns.packing import flatten
from dvlpy.native.unknowns.results import Receiver
from dvlpy.native.unknowns.scalars import Kind, fits_machine
from dvlpy.native.unknowns.shapes import (
    Blank,
    BlankArray,
    Known,
    NotForward,
    Shape,
    canonical,
    describe,
)

_CACHE_SIZE = 256
_cache: collections.OrderedDict[Shape, Program] = collections.OrderedDict()
_cache_lock = threading.Lock()
_FLOAT = Blank(Kind.FLOAT)


class Jitted(Procedure):
    """Captures the procedure to compile. Its code lives in a cache, so it pickles as that alone."""

    __slots__ = ("has_warned",)
    name = "jit"

    def call(self, operands: Operands) -> Value:
        if BUILDER.get(None):
            return tail_call(self.captured[0], operands)
        native = NativeCall(self.captured[0], operands)
        try:
            program = native.program()
        except Unstageable:  # The operands belong to a pass that must see each operation.
            return tail_call(self.captured[0], operands)
        return native.value(program, self.warn)

    def warn(self, failure: Unstageable) -> None:
        if is_strict() or not hasattr(self, "has_warned"):
            report(failure)
            self.has_warned = True


def is_strict() -> bool:
    return os.environ.get("DVL_JIT") == "strict"


def report(failure: Unstageable) -> None:
    site = failure.site or current_site()
    if is_strict():
        raise DvlError(
            f"jit: cannot compile: {failure}", site, "without DVL_JIT=strict, it is interpreted"
        )
    place = f"{site}: " if site else ""
    warnings.warn(f"{place}jit: interpreting, because {failure}", JitWarning, stacklevel=2)


def _within_procedure(leaf: Value) -> Shape:
    """An integer that a procedure holds stays known: it is often a size or an order."""
    if isinstance(leaf, Shaped):
        return BlankArray(leaf.shape, leaf.listed)
    return _FLOAT if type(leaf) is float else Known(leaf)


def _operand(leaf: Value) -> Shape:
    if type(leaf) in (int, Fraction) and fits_machine(leaf):
        return Blank(Kind.INT if type(leaf) is int else Kind.RATIO)
    return _within_procedure(leaf)


class _Gradient(LinearMap):
    """The derivative of a scalar by an array."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        return dot(self.captured[0], tangent)

    def pull(self, sensitivity: Value) -> Value:
        from dvlpy.arrays.masking import times

        return times(sensitivity).push(self.captured[0])  # An entry that was not read stays 0.


class NativeCall:
    def __init__(self, procedure: Value, operands: Operands) -> None:
        self.procedure, self.operands = procedure, operands
        self.cells: list[Cell] = []
        self.whole = make_list([procedure, *operands])

    def program(self, literals: set[Constant] | None = None) -> Program:
        try:
            self.shape = describe(self.whole, _operand, _within_procedure)
        except NotForward:
            self.whole = linearise(self.whole, self._number)
            self.shape = describe(self.whole, _operand, _within_procedure)
        key, self.tags = canonical(self.shape)
        if literals is not None:  # A top-level expression runs only once.
            return stage(key, literals, current_site())
        with _cache_lock:
            if program := _cache.get(key):
                _cache.move_to_end(key)
        if program is None or not program.is_current():
            program = stage(key, set(), current_site())
            with _cache_lock:
                _cache[key] = program
                if len(_cache) > _CACHE_SIZE:
                    _cache.popitem(last=False)
        return program

    def _number(self, cell: Cell) -> dict[int, Value]:
        if type(cell).__module__ != Cell.__module__:
            raise Unstageable("its operations are being watched")
        self.cells.append(cell)
        return {len(self.cells): 1}

    def _parent(self, _: Tag, key: int, partial: Value, __: Value) -> tuple[Cell, Value]:
        parent = self.cells[key - 1]
        return parent, _Gradient(partial) if parent.shape else partial

    def value(self, program: Program, warn: Callable[[Unstageable], None]) -> Value:
        while program.fuller and not program.fuller.failure:
            program = program.fuller
        if program.failure:
            warn(program.failure)
            return self._interpreted(0)
        run, status = Run(program.has_padding), int(Status.RERUN)
        try:
            status, atoms = program.run(flatten(self.whole, self.shape, run.kept), run)
            if status == Status.DONE:
                value = Receiver(atoms, program.has_padding).build(program.result_for(self.tags))
                return restore(value, self._parent) if self.cells else value
        except Rerun:
            pass
        error = program.errors[status - Status.ERROR] if status >= Status.ERROR else None
        if isinstance(error, RarePath):
            fuller = program.fuller = program.fuller or program.stage_with(error.kind)
            return _again(lambda: self.value(fuller, warn), run.writes)
        if status == Status.TAPE_FULL:
            raise DvlError(
                f"jit: a reverse pass needs a tape of more than {TAPE_LIMIT_BYTES // 2**30} GiB",
                hint="look for a loop that never ends, or use forward mode, which needs no tape",
            )
        value = self._interpreted(run.writes)
        if error:  # The interpreter met no error, so staging fell short.
            warn(error)
        return value

    def _interpreted(self, written: int) -> Value:
        return _again(lambda: call(self.procedure, self.operands), written)


def _again(work: Callable[[], Value], written: int) -> Value:
    """Do a call's work from its start, leaving out what it has printed already."""
    write = OUTPUT.get()

    def write_if_new(text: str) -> None:
        nonlocal written
        written -= 1
        if written < 0:
            write(text)

    token = OUTPUT.set(write_if_new if written else write)
    try:
        return work()
    finally:
        OUTPUT.reset(token)


@builtin(
    "(jit f)",
    "f, compiled to machine code on its first call for each shape of operands.",
    "((jit (gradient-r cube)) 2.) ===> 12",
    "generic",
)
def _jit(f: Value) -> Value:
    return f if type(f) is Jitted else Jitted(check_procedure("jit", f))
