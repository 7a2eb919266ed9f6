"""The operands of each problem at each size, and how answers are checked."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Operands = tuple[Any, ...]
Vector = NDArray[np.float64]

ANSWERS = json.loads(Path(__file__).with_name("answers.json").read_text())
# An entry may be off by this much of itself, and by this much of the largest, which covers
# cancellation, and underflow where XLA flushes subnormal numbers to zero.
ENTRY_TOLERANCE, LARGEST_TOLERANCE = 1e-8, 1e-12


class Answer(NamedTuple):
    objective: Vector
    slopes: Vector


class Problem(NamedTuple):
    draw: Callable[..., Operands]
    timed: dict[str, int]
    largest: dict[str, int]
    # How many numbers the objective and the slopes have, from the operands.
    counts: Callable[..., tuple[int, int]]
    # A further size to check, where the slopes at the timed one are all zero.
    telling: dict[str, int] | None = None

    def operands(self, size: dict[str, int]) -> Operands:
        return self.draw(np.random.default_rng(0), **size)


def _gmm(rng: Generator, d: int, k: int) -> Operands:
    shapes = (k, (k, d), (k, d * (d - 1) // 2), (1000, d))
    alpha, q, below, x = (rng.standard_normal(shape) for shape in shapes)
    return alpha, rng.random((k, d)), q, below, x, 0, 1.0


def _kmeans(rng: Generator, k: int, n: int, d: int) -> Operands:
    points = rng.random((n, d))
    return points, points[-k:].copy()


def _repeated_observation(n: int, m: int, p: int) -> Operands:
    one = ANSWERS["ba"]["input"]
    cameras, points = np.tile(one["cam"], (n, 1)), np.tile(one["x"], (m, 1))
    return cameras, points, np.full(p, one["w"]), np.tile(one["feat"], (p, 1))


def _ba(rng: Generator, n: int, m: int, p: int) -> Operands:
    """No two observations are alike, and the first camera is not rotated."""
    operands = [a * rng.uniform(0.95, 1.05, a.shape) for a in _repeated_observation(n, m, p)]
    operands[0][0, :3] = 0
    return tuple(operands)


def _lstm(rng: Generator, layers: int, c: int, b: int = 7) -> Operands:
    main, extra, state = map(rng.random, ((2 * layers, 4 * b), (3, b), (2 * layers, b)))
    return main, extra, state, rng.random((c, b)).round()


PROBLEMS = {
    "llsq": Problem(
        lambda rng, n: (rng.random(128), n),
        timed={"n": 4096},
        largest={"n": 16_392},
        counts=lambda x, n: (1, x.size),
    ),
    "lse": Problem(
        lambda rng, n: (rng.uniform(-100, 100, n),),
        timed={"n": 160_000},
        largest={"n": 1_280_000},
        counts=lambda x: (1, x.size),
    ),
    "ode": Problem(
        lambda rng, n, steps: (rng.random(n), steps),
        timed={"n": 10_000, "steps": 100},
        largest={"n": 100_000, "steps": 100},
        counts=lambda x, steps: (x.size, x.size),
        telling={"n": 37, "steps": 100},
    ),
    "det": Problem(
        lambda rng, n: (rng.random((n, n)),),
        timed={"n": 8},
        largest={"n": 11},
        counts=lambda a: (1, a.size),
    ),
    "gmm": Problem(
        _gmm,
        timed={"d": 20, "k": 25},
        largest={"d": 64, "k": 100},
        counts=lambda *operands: (1, sum(a.size for a in operands[:4])),
    ),
    "kmeans": Problem(
        _kmeans,
        timed={"k": 100, "n": 10_000, "d": 8},
        largest={"k": 1000, "n": 10_000, "d": 16},
        counts=lambda points, centroids: (1, centroids.size),
    ),
    "ba": Problem(
        _ba,
        timed={"n": 49, "m": 7776, "p": 31_843},
        largest={"n": 356, "m": 226_730, "p": 1_255_268},
        counts=lambda cameras, points, weights, features: (3 * weights.size, 31 * weights.size),
    ),
    "lstm": Problem(
        _lstm,
        timed={"layers": 2, "c": 1024},
        largest={"layers": 6, "c": 8192},
        counts=lambda main, extra, state, sequence: (1, main.size + extra.size),
    ),
}


def published(name: str) -> tuple[Operands, Answer]:
    """GradBench's small input, and the answer of its own C++."""
    given, *results = (ANSWERS[name][key] for key in ("input", "value", "derivative"))
    answer = Answer(*map(flatten, results))
    if name == "ba":
        operands = _repeated_observation(given["n"], given["m"], given["p"])
        return operands, Answer(*(np.tile(each, given["p"]) for each in answer))
    if name == "det":
        return (np.reshape(given["A"], (given["ell"], -1)),), answer
    keys = ("alpha", "mu", "q", "l", "x", "m", "gamma") if name == "gmm" else given
    items = (given[key] for key in keys)
    return tuple(np.array(x) if isinstance(x, list) else x for x in items), answer


def flatten(result: Any) -> Vector:
    if isinstance(result, dict):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return np.concatenate([flatten(part) for part in result])
    return np.asarray(result, np.float64).ravel()


def check(what: str, result: Any, expected: Vector) -> None:
    """Raise unless the result is right up to rounding: a wrong answer's time means nothing."""
    got = flatten(result)
    if got.shape != expected.shape:
        raise AssertionError(f"{what}: expected {expected.size} numbers, got {got.size}")
    allowed = ENTRY_TOLERANCE * abs(expected) + LARGEST_TOLERANCE * abs(expected).max()
    wrong = np.flatnonzero(~(abs(got - expected) <= allowed))
    if wrong.size:
        i = wrong[0]
        raise AssertionError(f"{what}: entry {i} should be {expected[i]}, and is {got[i]}")
