"""jit beside C++, JAX and the interpreter. First calls are timed in fresh processes."""

import os
from typing import Any

from benchmarks import harness
from benchmarks.dvl import MODE_PAIRS, PROBLEMS, nested_program, procedure
from benchmarks.harness import Timing, best_of, format_seconds
from benchmarks.peers import with_cpp

POINTS = 1_000_000
COEFFICIENTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)


def _first_and_steady(name: str, modes: str, start: float) -> tuple[Timing, Timing]:
    function = nested_program(name, modes, "jit")
    return best_of(1, function, start), best_of(200, function, start)


def _with_jax(name: str, start: float) -> Any:
    from benchmarks.peers import with_jax

    return with_jax.measure(name, start)


def nested() -> None:
    rows = []
    for name, (start, answer) in PROBLEMS.items():
        cpp = with_cpp.measure(name, start)
        timings = {"C++": (None, cpp), "JAX": harness.in_fresh_process(_with_jax, name, start)}
        for label, modes in MODE_PAIRS.items():
            timings[label] = harness.in_fresh_process(_first_and_steady, name, modes, start)
        for label, (first, steady) in timings.items():
            harness.check(f"{name}, {label}", steady.result, answer)
            row = [
                name,
                label,
                format_seconds(steady.seconds),
                f"{steady.seconds / cpp.seconds:.2f}",
            ]
            ratio = first and f"{first.seconds / timings['JAX'][0].seconds:.2f}"
            rows.append([*row, format_seconds(first.seconds) if first else "", ratio or ""])
    harness.print_table(["problem", "method", "time", "to C++", "first call", "to JAX's"], rows)


def general() -> None:
    rows = []
    for name, steps in {"bodies": 1000, "xor": 2000}.items():
        interpreted = best_of(1, procedure(f'(include "{name}") {name}'), steps)
        function = procedure(f'(include "{name}") (jit {name})')
        first, steady = best_of(1, function, steps), best_of(20, function, steps)
        harness.check(name, steady.result, interpreted.result, rel_tol=1e-7)
        times = [format_seconds(each.seconds) for each in (interpreted, steady, first)]
        rows.append(
            [f"{name}, {steps} steps", *times, f"{interpreted.seconds / steady.seconds:.0f}"]
        )
    harness.print_table(["program", "interpreted", "jit", "first call", "speed-up"], rows)


def polynomial() -> None:
    import jax
    import numpy as np

    jax.config.update("jax_enable_x64", True)
    xs = np.linspace(-1, 1, POINTS)
    data = [jax.numpy.asarray(each) for each in (COEFFICIENTS, xs, np.sin(xs))]

    def squared_error(coefficients: Any, xs: Any, ys: Any) -> Any:
        total = 0.0
        for coefficient in coefficients[::-1]:
            total = coefficient + xs * total
        return ((total - ys) ** 2).sum()

    gradient = jax.jit(jax.grad(squared_error))
    peer = best_of(20, lambda: gradient(*data).tolist())
    function = procedure(
        f"""(include "polynomial") (define xs (linspace -1 1 {POINTS}))
        (compose (jit (gradient-r (squared-error xs (sin xs)))) list)"""
    )
    own = best_of(20, function, *COEFFICIENTS)
    harness.check("polynomial", own.result, peer.result)
    row = [
        format_seconds(own.seconds),
        format_seconds(peer.seconds),
        f"{own.seconds / peer.seconds:.2f}",
    ]
    harness.print_table(
        ["program", "jit, scalar loop", "JAX, whole-array", "ratio"],
        [["least squares gradient", *row]],
    )


if __name__ == "__main__":
    os.environ["DVL_JIT"] = "strict"
    print(harness.machine())
    for table in (nested, general, polynomial):
        print()
        table()
