"""The rest of a `cons-stream`, which is computed once.

What a promise remembers is no part of what it captures. So a copy, made to rename a tag, to pickle
or to compile, starts afresh, and being pure it comes to the same value.
"""

from __future__ import annotations

from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call, tail_call
from dvlpy.core.runtime.compiler import Closure
from dvlpy.core.values import Holder, Value


class Promise(Holder):
    """Captures a procedure of no operands."""

    __slots__ = ("result",)
    result: Value


@builtin("(%promise thunk)", nature="generic")
def _promise(thunk: Value) -> Promise:
    return Promise(thunk)


@builtin("(%force promise)", nature="generic", tail_calls=True)
def _force(promise: Promise) -> Value:
    (thunk,) = promise.captured
    if not isinstance(thunk, Closure):  # While jit stages, a result holds on one path only.
        return tail_call(thunk, ())
    if not hasattr(promise, "result"):
        promise.result = call(thunk, ())
    return promise.result


@builtin("(%remembers? procedure)", nature="generic")
def _remembers(procedure: Holder) -> bool:
    return [type(part) for part in procedure.captured] == [Promise]
