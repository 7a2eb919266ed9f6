"""The tables. A method that fails is shown as failed, and its message is kept for the end."""

import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from benchmarks.gradbench import measuring, overheads
from benchmarks.gradbench.measuring import Failure, Steady, afresh, attempt, describe
from benchmarks.gradbench.methods import DVL_STYLES, exists
from benchmarks.gradbench.problems import PROBLEMS
from benchmarks.harness import format_seconds, print_table

T = TypeVar("T")
LABELS = {"cpp": "C++", "jax": "JAX", "arrays": "arrays", "loops": "loops"}


def _show(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    print_table(header, rows)
    sys.stdout.flush()


def _ratios(times: dict[str, Steady]) -> dict[str, float]:
    """Those of one problem's ratios for which there are times."""
    seconds = {LABELS[method]: time.slopes for method, time in times.items()}
    if styles := [seconds[style] for style in DVL_STYLES if style in seconds]:
        seconds["better DVL"] = min(styles)
    pairs = [(label, "C++") for label in seconds if label != "C++"] + [("arrays", "JAX")]
    ratios = {f"{a} / {b}": seconds[a] / seconds[b] for a, b in pairs if {a, b} <= seconds.keys()}
    if "loops" in times:
        ratios["loops / its value"] = times["loops"].slopes / times["loops"].objective
    return ratios


def _geometric_mean(ratios: Sequence[float | None]) -> str:
    known = [ratio for ratio in ratios if ratio is not None]
    count = f" (of {len(known)})" if len(known) < len(ratios) else ""
    return f"{statistics.geometric_mean(known):.2f}{count}"


@dataclass
class Report:
    names: list[str]
    methods: list[str]
    failures: dict[tuple[str, str], Failure] = field(default_factory=dict)

    def _cell(self, name: str, method: str, result: T | Failure, show: Callable[[T], str]) -> str:
        if isinstance(result, Failure):
            self.failures[name, method] = result
            return "failed"
        return show(result)

    def _fresh_cells(
        self,
        name: str,
        methods: list[str],
        measure: Callable[[str, str], T],
        show: Callable[[T], str],
    ) -> list[str]:
        return [
            self._cell(name, m, afresh(measure, name, m), show) if exists(name, m) else ""
            for m in methods
        ]

    def first_calls(self) -> None:
        methods = [method for method in self.methods if method != "cpp"]
        rows = [
            [name, *self._fresh_cells(name, methods, measuring.first_call, format_seconds)]
            for name in self.names
        ]
        header = ["problem", *(LABELS[method] for method in methods)]
        _show("The derivative's first call, in a fresh process", header, rows)

    def derivatives(self) -> None:
        rows, ratios = [], {}
        for name in self.names:
            # One that crashed a fresh process must not be run in this one.
            failed = {m: failure for (n, m), failure in self.failures.items() if n == name}
            runnable = [m for m in self.methods if exists(name, m) and m not in failed]
            results = failed | measuring.steady(name, runnable)
            cells = {
                method: self._cell(name, method, result, lambda time: format_seconds(time.slopes))
                for method, result in results.items()
            }
            size = describe(PROBLEMS[name].timed)
            rows.append([name, size, *(cells.get(method, "") for method in self.methods)])
            ratios[name] = _ratios({m: t for m, t in results.items() if isinstance(t, Steady)})
        _show("The derivative", ["problem", "size", *(LABELS[m] for m in self.methods)], rows)
        columns = sorted({column for row in ratios.values() for column in row})
        rows = [
            [name, *(f"{row[column]:.2f}" if column in row else "" for column in columns)]
            for name, row in ratios.items()
        ]
        means = [_geometric_mean([row.get(c) for row in ratios.values()]) for c in columns]
        _show("Its ratios", ["problem", *columns], [*rows, ["geometric mean", *means]])

    def largest_sizes(self) -> None:
        def show(run: measuring.Largest) -> str:
            return f"{format_seconds(run.seconds)}, {run.peak_bytes / 1e6:,.0f} MB"

        rows = []
        for name in self.names:
            cells = self._fresh_cells(name, self.methods, measuring.largest, show)
            rows.append([name, describe(PROBLEMS[name].largest), *cells])
        header = ["problem", "size", *(LABELS[method] for method in self.methods)]
        _show("The derivative at the largest size, and the process's peak memory", header, rows)

    def small_call(self) -> None:
        times = attempt(overheads.small_gradient, "jax" in self.methods)
        if isinstance(times, Failure):
            self.failures["overheads", "the small gradient"] = times
            return
        rows = [[key, format_seconds(t), f"{times['jit'] / t:.2f}"] for key, t in times.items()]
        _show("A gradient by two numbers, called from Python", ["call", "time", "jit / it"], rows)

    def long_loops(self) -> None:
        rows = []
        for name in overheads.LONG_LOOPS:
            times = attempt(overheads.long_loop, name)
            if isinstance(times, Failure):
                self.failures["overheads", name] = times
                rows.append([name, "failed", "", ""])
            else:
                ratio = times["gradient"] / times["value"]
                rows.append([name, *map(format_seconds, times.values()), f"{ratio:.2f}"])
        header = ["loop", "value", "gradient", "gradient / value"]
        _show(f"Scalar loops over {overheads.ENTRIES:,} entries", header, rows)
