"""Keeping Python code off the end of the C stack.

DVL recurses without the C stack, so it runs under a recursion limit of millions. Python code may
use that stack for each call, and before 3.14 little but that limit guards it. The limit is shared
by all threads, so what is lowered here is this thread's own count of the calls that remain.
"""

from __future__ import annotations

import functools
import sys
import threading
from types import SimpleNamespace
from typing import Any

from dvlpy.core.errors import DvlError
from dvlpy.core.runtime.running import HOST

_CROSSING_LIMIT = 500
_FRAMES_PER_CROSSING = 5  # Granted beyond the host's own limit.


def _counter() -> Any:
    """This thread's `recursion_remaining`, as an object with a `value`."""
    if sys.version_info < (3, 14) and sys.implementation.name == "cpython":
        import ctypes

        state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
        # Early in PyThreadState, at a place that varies, it stands just before the limit.
        fields, limit = (ctypes.c_int * 16).from_address(state), sys.getrecursionlimit()
        for index in range(6, 15):
            if 0 < fields[index] < fields[index + 1] == limit:
                return ctypes.c_int.from_address(state + index * ctypes.sizeof(ctypes.c_int))
    return SimpleNamespace(value=0)


class _Stack(threading.local):
    """One thread's turns between the languages. Each `enter` is undone by `restore`."""

    crossings = 0
    withheld = 0  # Calls kept from the Python code that is running.
    allowance = 0  # Calls left to the Python code that called the DVL that is running.

    @functools.cached_property
    def remaining(self) -> Any:
        return _counter()

    def enter_python(self) -> tuple[int, int, int]:
        saved = self.crossings, self.withheld, self.allowance
        if self.crossings >= _CROSSING_LIMIT:
            raise DvlError(
                f"recursion too deep: Python and DVL call each other {_CROSSING_LIMIT} levels deep",
                hint="look for a missing base case, or write the whole recursion in DVL",
            )
        allowance = self.allowance + _FRAMES_PER_CROSSING if self.crossings else HOST.saved[0]
        self.crossings += 1
        self._withhold(max(0, self.remaining.value - allowance))
        return saved

    def enter_dvl(self) -> tuple[int, int, int]:
        saved = self.crossings, self.withheld, self.allowance
        if self.withheld:
            self.allowance = self.remaining.value
            self._withhold(0)
        return saved

    def restore(self, saved: tuple[int, int, int]) -> None:
        self.crossings, withheld, self.allowance = saved
        self._withhold(withheld)

    def _withhold(self, count: int) -> None:
        if count != self.withheld:
            self.remaining.value += self.withheld - count
            self.withheld = count


STACK = _Stack()
