"""The solvers, interpreted and under jit, beside SciPy's nearest method.

SciPy gets no derivatives, so it takes differences, and DVL's errors are given beside its own.
On stiff problems it gets the loosest tolerance that makes it as accurate as DVL, down to 1e-13, and
for the first two it gets the Jacobian too.
"""

import math
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize

from benchmarks import harness
from benchmarks.dvl import procedure
from benchmarks.harness import best_of, format_seconds
from benchmarks.peers import with_scipy as peer


class Problem(NamedTuple):
    name: str
    body: str  # In DVL, of the list of operands x.
    operands: list[float]
    scipy: Callable[[Any], Any]
    answer: Any


def _fit(residuals: Any, start: Any) -> Any:
    return optimize.least_squares(residuals, start, method="lm", xtol=1e-14, ftol=1e-14).x


def _orbit(state: Any) -> Any:
    span = (0, peer.ORBIT_PERIOD)
    return integrate.solve_ivp(peer.arenstorf, span, state, rtol=1e-10, atol=1e-10).y[:, -1]


def problems() -> Iterator[Problem]:
    yield Problem(
        "find-root, bracket; brentq",
        "(find-root (lambda (w) (- (* w (exp w)) (exp 1))) (car x) (cadr x))",
        [0.0, 5.0],
        lambda x: optimize.brentq(lambda w: w * math.exp(w) - math.e, *x, xtol=1e-15),
        1,
    )
    yield Problem(
        "find-root, Rosenbrock; hybr",
        "(find-root rosenbrock x)",
        peer.STARTS[peer.rosenbrock],
        lambda x: optimize.root(peer.rosenbrock, x).x,
        1,
    )
    for f, answer in {peer.rosenbrock: 1, peer.powell: 0, peer.wood: 1}.items():
        yield Problem(
            f"minimize, {f.__name__.title()}; BFGS",
            f"(minimize (squares {f.__name__}) x)",
            peer.STARTS[f],
            lambda x, f=f: optimize.minimize(lambda p: np.sum(f(p) ** 2), x, tol=1e-10).x,
            answer,
        )
    for f, answer in {peer.wood: 1, peer.meyer: _fit(peer.meyer, peer.STARTS[peer.meyer])}.items():
        yield Problem(
            f"least-squares, {f.__name__.title()}; MINPACK",
            f"(least-squares {f.__name__} x)",
            peer.STARTS[f],
            lambda x, f=f: _fit(f, x),
            answer,
        )
    yield Problem(
        "integrate, x sin 50x; quad",
        "(integrate (lambda (t) (* t (sin (* 50 t)))) (car x) (cadr x))",
        [0.0, 3.0],
        lambda x: integrate.quad(lambda t: t * math.sin(50 * t), *x, epsabs=1e-11)[0],
        math.sin(150) / 2500 - 3 * math.cos(150) / 50,
    )
    yield Problem(
        "solve-ode, Arenstorf; RK45",
        f"(solve-ode arenstorf x 0 {peer.ORBIT_PERIOD})",
        peer.ORBIT_START,
        _orbit,
        peer.ORBIT_START,
    )
    yield Problem(
        "solve-ode-until, ten bounces; RK45",
        "(tenth-landing x)",
        [2.0, 0.0],
        peer.tenth_landing,
        peer.tenth_landing([2.0, 0.0], 1e-13, "DOP853"),
    )


def _both_ways(body: str) -> list[Callable[..., Any]]:
    text = '(include "standard") (include "stiff") ({} (lambda x {}))'
    return [procedure(text.format(wrapper, body)) for wrapper in ("identity", "jit")]


def row(problem: Problem) -> list[str]:
    interpreted, compiled = _both_ways(problem.body)
    first = best_of(1, compiled, *problem.operands)
    scipy = best_of(10, problem.scipy, problem.operands)
    ours = [best_of(3, interpreted, *problem.operands), best_of(30, compiled, *problem.operands)]
    errors = [
        np.max(np.abs(np.subtract(each.result, problem.answer)) / (1 + np.abs(problem.answer)))
        for each in (scipy, *ours)
    ]
    if not max(errors[1:]) < 1e-5:
        raise AssertionError(f"{problem.name}: expected {problem.answer}, got {ours}")
    ratios = [f"{each.seconds / scipy.seconds:.3g}" for each in ours]
    times = [format_seconds(each.seconds) for each in (scipy, first)]
    return [problem.name, times[0], *ratios, times[1], f"{errors[0]:.0e}", f"{max(errors[1:]):.0e}"]


def stiff_row(name: str) -> list[str]:
    *_, start, end = peer.STIFF[name]
    answer = peer.by_radau(name, 1e-12, 1e-18)

    def error(state: Any) -> float:
        return float(np.max(np.abs(np.divide(state, answer) - 1)))

    def as_accurate(solver: Callable[[str, float], Any], runs: int) -> harness.Timing:
        tolerances = [10.0**-digits for digits in range(6, 14)]
        enough = (each for each in tolerances if error(solver(name, each)) <= worst)
        return best_of(runs, solver, name, next(enough, tolerances[-1]))

    interpreted, compiled = _both_ways(f"(solve-ode {name} x 0 {end})")
    first = best_of(1, compiled, *start)
    slow, fast = best_of(2, interpreted, *start), best_of(30, compiled, *start)
    # Beyond this, the reference answer cannot tell them apart.
    worst = max(error(slow.result), error(fast.result), 1e-10)
    if not worst < 1e-8:
        raise AssertionError(f"{name}: expected {answer}, got {slow.result} and {fast.result}")
    radau, lsoda = as_accurate(peer.by_radau, 2), as_accurate(peer.by_lsoda, 10)
    return [
        name,
        format_seconds(radau.seconds),
        f"{slow.seconds / radau.seconds:.3g}",
        format_seconds(lsoda.seconds),
        f"{fast.seconds / lsoda.seconds:.3g}",
        format_seconds(first.seconds),
        ", ".join(f"{error(each.result):.0e}" for each in (radau, lsoda, slow)),
    ]


if __name__ == "__main__":
    os.environ["DVL_JIT"] = "strict"
    wanted = sys.argv[1] if sys.argv[1:] else ""  # Text that a problem's name must hold.
    print(harness.machine(), end="\n\n")
    header = ["problem; peer", "SciPy", "interpreted / SciPy", "jit / SciPy", "first jit call"]
    rows = [row(problem) for problem in problems() if wanted in problem.name]
    harness.print_table([*header, "SciPy's error", "DVL's error"], rows)
    print()
    header = ["solve-ode, stiff", "Radau", "interpreted / Radau", "LSODA", "jit / LSODA"]
    rows = [stiff_row(name) for name in peer.STIFF if wanted in f"solve-ode {name}"]
    harness.print_table([*header, "first jit call", "errors: Radau, LSODA, DVL"], rows)
