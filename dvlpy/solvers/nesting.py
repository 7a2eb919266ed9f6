"""How deep an integral lies within others, whose costs multiply with its own."""

from __future__ import annotations

from contextvars import ContextVar

from dvlpy.core.ad.tape import TAPE
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call
from dvlpy.core.values import Value

# The depth, and the kind of tape in use. jit has its own kind, so it counts afresh, and what it
# compiles does not depend on where it was first called.
_NESTING: ContextVar[tuple[int, object]] = ContextVar("nesting", default=(0, None))


@builtin("(%integral-depth)", "The number of integrals now running.", nature="generic")
def _depth() -> int:
    depth, tape = _NESTING.get()
    return depth if tape is TAPE.get() else 0


@builtin("(%as-integral work)", "Call work, one integral deeper.", nature="generic")
def _as_integral(work: Value) -> Value:
    token = _NESTING.set((_depth() + 1, TAPE.get()))
    try:
        return call(work, ())
    finally:
        _NESTING.reset(token)
