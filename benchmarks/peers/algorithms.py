"""Particle and saddle in plain Python, for any AD that works by overloading operators.

Outside the descent, which serves both dimensions, vectors are written out as scalars.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

Number = Any  # A float, or whatever the AD wraps one in.
Vector = list[Number]
Objective = Callable[[Vector], Number]


class AD(NamedTuple):
    """What the algorithms need besides the operators."""

    gradient: Callable[[Objective], Callable[[Vector], Vector]]
    sqrt: Callable[[Number], Number]


def magnitude(ad: AD, vector: Vector) -> Number:
    total = vector[0] * vector[0]
    for x in vector[1:]:
        total = total + x * x
    return ad.sqrt(total)


def argmin(ad: AD, f: Objective, x: Vector) -> Vector:
    slope_at = ad.gradient(f)
    height, slope, rate, streak = f(x), slope_at(x), 1e-5, 0
    while True:
        step = [rate * s for s in slope]
        if magnitude(ad, slope) <= 1e-5 or magnitude(ad, step) <= 1e-5:
            return x
        trial = [x[i] - step[i] for i in range(len(x))]
        trial_height = f(trial)
        if trial_height >= height:
            rate, streak = rate / 2, 0
        else:
            x, height, slope = trial, trial_height, slope_at(trial)
            rate, streak = (2 * rate, 0) if streak == 9 else (rate, streak + 1)


def particle(ad: AD, w: float) -> float:
    sqrt = ad.sqrt

    def squared_miss(control: Vector) -> Number:
        charge_y = 10.0 - control[0]

        def potential(position: Vector) -> Number:
            x, y = position
            dx, dy = x - 10.0, y - charge_y
            dx2 = dx * dx
            return 1.0 / sqrt(dx2 + dy * dy) + 1.0 / sqrt(dx2 + y * y)

        field = ad.gradient(potential)
        x, y, u, v = 0.0, 8.0, 0.75, 0.0
        while (next_y := y + 0.1 * v) > 0.0:
            field_x, field_y = field([x, y])
            x, y, u, v = x + 0.1 * u, next_y, u - 0.1 * field_x, v - 0.1 * field_y
        miss = x - y / v * u
        return miss * miss

    return argmin(ad, squared_miss, [w])[0]


def payoff(ours: Vector, theirs: Vector) -> Number:
    (a, b), (c, d) = ours, theirs
    return (a * a + b * b) - (c * c + d * d)


def saddle(ad: AD, s: float) -> list[float]:
    start = [s, s]

    def best_reply(ours: Vector) -> Vector:
        return argmin(ad, lambda theirs: -payoff(ours, theirs), start)

    ours = argmin(ad, lambda ours: payoff(ours, best_reply(ours)), start)
    return ours + best_reply(ours)
