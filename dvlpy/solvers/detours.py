"""Paths that a solver seldom takes, or may find closed."""

from __future__ import annotations

from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call, tail_call
from dvlpy.core.errors import DvlError
from dvlpy.core.values import Value

# How a Python function fails when it is given a perturbed number that it cannot take.
_REFUSALS = (TypeError, ValueError, AttributeError, NotImplementedError)


@builtin(
    "(%rarely work)",
    "Call work. jit compiles it only once a run has come to it.",
    nature="generic",
    tail_calls=True,
)
def _rarely(work: Value) -> Value:
    return tail_call(work, ())


@builtin("(%unless-refused work)", "Call work, or give #f if that fails.", nature="generic")
def _unless_refused(work: Value) -> Value:
    try:
        return call(work, ())
    except (DvlError, *_REFUSALS):
        return False
