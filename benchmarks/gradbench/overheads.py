"""What a jitted call from Python costs, and a reverse pass through a long loop."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import dvlpy
from benchmarks.gradbench.measuring import in_turns
from benchmarks.gradbench.methods import PROGRAMS
from benchmarks.gradbench.problems import Answer, Vector, check

ENTRIES = 1_000_000
CALLS_IN_A_RUN = 200


def _procedure(text: str) -> Any:
    dvl = dvlpy.Interpreter()
    dvl.load(PROGRAMS / "overheads.dvl")
    return dvl.eval(text)


def small_gradient(with_jax: bool) -> dict[str, float]:
    """Seconds for a gradient of Rosenbrock's function, called with two Python floats."""
    x, y = -1.2, 1.0
    functions = {
        "jit": _procedure("(jit (gradient rosenbrock))"),
        "interpreted": _procedure("(gradient rosenbrock)"),
    }
    if with_jax:
        from benchmarks.gradbench.with_jax import rosenbrock_gradient

        functions["JAX"] = rosenbrock_gradient
    expected = np.array([2 * (x - 1) - 400 * x * (y - x * x), 200 * (y - x * x)])
    for label, function in functions.items():
        check(label, function(x, y), expected)
    calls = {label: functools.partial(function, x, y) for label, function in functions.items()}
    return in_turns(calls, CALLS_IN_A_RUN)


def _recurrence(x: Vector) -> Answer:
    states = [0.0]
    for entry in x.tolist():
        states.append(1 + states[-1] * entry)
    later_products = np.append(np.cumprod(x[:0:-1])[::-1], 1)
    return Answer(np.array(states[-1:]), later_products * np.array(states[:-1]))


LONG_LOOPS: dict[str, Callable[[Vector], Answer]] = {
    "sum-of-squares": lambda x: Answer(np.array([x @ x]), 2 * x),
    "recurrence": _recurrence,
}


def long_loop(name: str) -> dict[str, float]:
    """Seconds for a loop's value and its gradient."""
    x = np.random.default_rng(0).uniform(0.999, 1.001, ENTRIES)  # Products stay near 1.
    texts = {"value": f"(jit {name})", "gradient": f"(jit (gradient {name}))"}
    calls = {label: functools.partial(_procedure(text), x) for label, text in texts.items()}
    for (label, call), expected in zip(calls.items(), LONG_LOOPS[name](x), strict=True):
        check(label, call(), expected)
    return in_turns(calls)
