"""The private names that the solvers use."""

from __future__ import annotations

from dvlpy.core.printer import display
from dvlpy.core.builtin import builtin
from dvlpy.solvers import probes, progress, sizes
from dvlpy.core.values import Value


@builtin("(%absolute value)", "The size of each number and derivative.", nature="generic")
def _absolute(value: Value) -> Value:
    return sizes.absolute(value)


@builtin("(%peak value)", "The size of the largest number or derivative.", nature="generic")
def _peak(value: Value) -> Value:
    return sizes.peak(value)


@builtin("(%relative-error error size reach least)", "The worst ratio.", nature="generic")
def _relative_error(error: Value, size: Value, reach: Value, least: Value) -> Value:
    return sizes.relative_error(error, size, reach, least)


@builtin("(%probed f values)", "Copies that show taped derivatives, or #f.", nature="generic")
def _probed(f: Value, values: Value) -> Value:
    return probes.probed(f, values)


@builtin("(%irregular value)", "A direction of this shape with no symmetry.", nature="generic")
def _irregular(value: Value) -> Value:
    return probes.irregular(value, probes.weights())


@builtin("(%watched who work)", "Call work, which may use %progress.", nature="generic")
def _watched(who: Value, work: Value) -> Value:
    return progress.watched(display(who), work)


@builtin("(%progress done [total])", "Say how far a solver has come.", nature="effect")
def _progress(done: Value, total: Value = None) -> None:
    progress.report(done, total)
