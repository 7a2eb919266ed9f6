"""Checked measurements. Whatever goes wrong in one becomes a `Failure`, and the rest go on."""

import resource
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks import harness
from benchmarks.gradbench.methods import prepare, reference
from benchmarks.gradbench.problems import PROBLEMS, Answer, Operands, check, published

T = TypeVar("T")
TURNS, RUNS = 5, 4


class Failure(NamedTuple):
    message: str


class Steady(NamedTuple):
    """Seconds for a call, once compiled."""

    objective: float
    slopes: float


class Largest(NamedTuple):
    seconds: float
    peak_bytes: int


def attempt(function: Callable[..., T], *args: object) -> T | Failure:
    try:
        return function(*args)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def afresh(function: Callable[..., T], *args: object) -> T | Failure:
    """Attempt it in a new process, whose crash is a failure too."""
    return attempt(harness.in_fresh_process, attempt, function, *args)


def in_turns(calls: Mapping[str, Callable[[], Any]], repeats: int = 1) -> dict[str, float]:
    """The best time of each call. Results are dropped at once, so that their memory is reused."""

    def repeated(call: Callable[[], Any]) -> Callable[[], None]:
        def run() -> None:
            for _ in range(repeats):
                call()

        return run

    timings = harness.in_turns(TURNS, RUNS, {key: repeated(call) for key, call in calls.items()})
    return {key: timing.seconds / repeats for key, timing in timings.items()}


def steady(name: str, methods: Sequence[str]) -> dict[str, Steady | Failure]:
    """Check each method at each size up to the timed one, and time those that are right."""
    problem = PROBLEMS[name]
    cases = {"the published input": published(name)}
    for size in filter(None, (problem.telling, problem.timed)):
        operands = problem.operands(size)
        cases[describe(size)] = operands, reference(name, operands)
    ready = {method: attempt(_checked_calls, name, method, cases) for method in methods}
    right = {method: calls for method, calls in ready.items() if not isinstance(calls, Failure)}
    objective, slopes = (
        in_turns({method: calls[part] for method, calls in right.items()})
        for part in Answer._fields
    )
    return {
        method: calls if isinstance(calls, Failure) else Steady(objective[method], slopes[method])
        for method, calls in ready.items()
    }


def _checked_calls(
    name: str, method: str, cases: dict[str, tuple[Operands, Answer]]
) -> dict[str, Callable[[], Any]]:
    """The calls for the last case."""
    calls = {}
    for label, (operands, answer) in cases.items():
        for part, expected in answer._asdict().items():
            calls[part] = prepare(name, method, part, operands)
            # Compiled code keeps buffers between calls, so the second may differ.
            for which in ("first", "second"):
                check(f"{part} at {label}, {which} call", calls[part](), expected)
    return calls


def first_call(name: str, method: str) -> float:
    operands = PROBLEMS[name].operands(PROBLEMS[name].timed)
    result, seconds = harness.best_of(1, prepare(name, method, "slopes", operands))
    check("slopes", result, reference(name, operands).slopes)
    return seconds


def largest(name: str, method: str) -> Largest:
    """The time of a second call, and the whole process's peak of memory over the two."""
    operands = PROBLEMS[name].operands(PROBLEMS[name].largest)
    call = prepare(name, method, "slopes", operands)
    call()
    result, seconds = harness.best_of(1, call)
    peak = _peak_bytes()
    answer = reference(name, operands)
    check("slopes", result, answer.slopes)
    check("objective", prepare(name, method, "objective", operands)(), answer.objective)
    return Largest(seconds, peak)


def _peak_bytes() -> int:
    if sys.platform == "linux":  # Where getrusage would count the parent's peak too.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def describe(size: dict[str, int]) -> str:
    return ", ".join(f"{key} {value:,}" for key, value in size.items())
