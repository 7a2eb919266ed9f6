"""Selecting, rearranging and assigning entries, with NumPy's own rules.

NumPy is run on an array of positions, and the entries are then gathered from where it says. That
also shows whether the result is a view. A DVL array never changes, so an assignment makes a new
one, and gives each handle that shares the memory its part of that.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dvlpy.arrays.array import from_numpy
from dvlpy.arrays.structure import reshape, take
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.numbers import primal_star
from dvlpy.core.values import Value
from dvlpy.python.operands import LostDerivativeError, library, operand
from dvlpy.python.scopes import CURRENT, ArrayHandle, Handle, value_of

Positions: TypeAlias = NDArray[np.intp]


class Memory:
    """What an array shares with its views. Each of them has its positions in it."""

    def __init__(self, owner: ArrayHandle) -> None:
        self.whole = Handle(owner._value)
        self.whole._scope = owner._scope  # The current scope may have dropped a perturbation.
        self.positions = positions_in(owner._value)
        self.sharers: weakref.WeakValueDictionary[int, ArrayHandle] = weakref.WeakValueDictionary()
        self.loans: list[weakref.ref[Any]] = []  # Arrays of scalars that NumPy takes for views.
        self.share(owner, self.positions)

    def share(self, view: ArrayHandle, positions: Positions) -> ArrayHandle:
        view._memory, view._positions, self.sharers[id(view)] = self, positions, view
        return view

    def replace(self, entries: Value) -> None:
        if any(loan() is not None for loan in self.loans):
            raise LostDerivativeError(
                "a perturbed array cannot change while a NumPy array is a view of it",
                hint="change a copy, as in a = a.copy()",
            )
        self.whole = Handle(entries)
        for view in list(self.sharers.values()):
            view._value, view._scope = gathered(entries, view._positions), CURRENT.scope


def memory_of(array: ArrayHandle) -> Memory:
    return array._memory or Memory(array)


def positions_in(x: Value, first: int = 0) -> Positions:
    return np.arange(first, first + math.prod(shape_of(x))).reshape(shape_of(x))


def flat(x: Value) -> Value:
    return reshape(x, (math.prod(shape_of(x)),))


def gathered(x: Value, positions: Positions) -> Value:
    """The entries at some positions, which count through x in row-major order."""
    if np.array_equal(np.ravel(positions), positions_in(x).ravel()):
        return reshape(x, positions.shape)
    return library("gather", flat(x), from_numpy(positions))


def rearranged(array: ArrayHandle, move: Callable[[Positions], Any], known: Value = None) -> Any:
    """What `move` makes of an array. `known` is the value of that, if it is quicker to come by."""
    memory = memory_of(array)
    chosen = move(array._positions)
    value = gathered(value_of(memory.whole), chosen) if known is None else known
    if chosen.ndim and np.may_share_memory(chosen, memory.positions):
        return memory.share(type(array)(value), chosen)
    return value


def item(array: ArrayHandle, index: Any) -> Any:
    parts, value = index if type(index) is tuple else (index,), None
    if all(type(part) in (int, slice) or isinstance(part, np.integer) for part in parts):
        value = take(value_of(array), parts)
        if not shape_of(value):
            return value
    return rearranged(array, lambda positions: positions[index], value)


def assign(array: ArrayHandle, index: Any, thing: Any) -> None:
    memory, new = memory_of(array), library("real", operand(thing))
    old, targets = flat(value_of(memory.whole)), array._positions[index]
    if not targets.ndim and not shape_of(new):
        memory.replace(library("array-set", old, int(targets), new))
        return
    chosen = np.full(array._positions.shape, -1)
    chosen[index] = positions_in(new)
    sources = np.full(memory.positions.size, -1)
    sources[array._positions] = chosen
    if targets.size:
        spread = gathered(new, np.maximum(sources, 0))
        memory.replace(library("where", from_numpy(sources >= 0), spread, old))


def scalars(array: ArrayHandle, wrap: Callable[[Value], Any], dtype: Any, is_copy: bool) -> Any:
    """An ndarray of the entries. One that stands in for the array itself is noted as a loan."""
    value = value_of(array)
    result = np.empty(value.shape, object if dtype is None else dtype)
    result.ravel()[:] = [wrap(entry) for entry in primal_star(value).entries(value)]
    if not is_copy:
        memory = memory_of(array)
        memory.loans = [*(each for each in memory.loans if each() is not None), weakref.ref(result)]
    return result
