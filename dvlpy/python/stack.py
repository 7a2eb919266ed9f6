"""Calls between the two languages, and the stack that Python code gets.

DVL recurses without the C stack, and Python code may use it for each call. So a Python function
that DVL calls gets just the host's own allowance of calls, on top of DVL's frames. Python
functions that are running further out, on the same stack, share that allowance.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from dvlpy.core.errors import DvlError, DvlExit, Exit, Span
from dvlpy.core.host import HOST, THREAD, depth
from dvlpy.core.runtime.running import run
from dvlpy.core.values import Value

_CROSSING_LIMIT = 500
_FRAMES_PER_CROSSING = 5  # Granted beyond the host's own limit.
_LEAST_ALLOWANCE = 20  # Enough to report that the recursion is too deep.


class _Stack(threading.local):
    crossings = 0  # The Python functions that DVL has called, and that are still running.
    start = 0  # The depth at which the innermost of them began.
    spent = 0  # The frames that they had taken when they called DVL in turn.


_STACK = _Stack()


def run_dvl(action: Callable[[], Value], span: Span | None = None) -> Any:
    """Every way from Python into DVL is through this."""
    spent = _STACK.spent
    try:
        if _STACK.crossings:
            _STACK.spent += depth() - _STACK.start - _FRAMES_PER_CROSSING
        return run(action, span)
    except Exit as request:
        raise DvlExit(request.args[0]) from None
    finally:
        _STACK.spent = spent


def run_python(function: Callable[..., Any], arguments: list[Any]) -> Any:
    """Every way from DVL into the host's code is through this."""
    guest, crossings, outer_start = THREAD.guest, _STACK.crossings, _STACK.start
    if crossings >= _CROSSING_LIMIT:
        raise DvlError(
            f"recursion too deep: Python and DVL call each other {_CROSSING_LIMIT} levels deep",
            hint="look for a missing base case, or write the whole recursion in DVL",
        )
    start = depth()
    turn = guest.enter_python(start + max(HOST.own_limit - _STACK.spent, _LEAST_ALLOWANCE))
    try:
        _STACK.crossings, _STACK.start = crossings + 1, start
        return function(*arguments)
    finally:
        _STACK.crossings, _STACK.start = crossings, outer_start
        guest.resume(turn)
