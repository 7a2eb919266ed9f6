"""JAX under jit in double precision, forward over forward.

There is no reverse variant: JAX cannot take reverse mode through `lax.while_loop`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..harness import Timing, best_of

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")  # Like every other peer.

# Tuples of scalars, not arrays: at two elements there is nothing to vectorise.
Vector = tuple[Array, ...]


class Search(NamedTuple):
    x: Vector
    height: Array
    slope: Vector
    rate: Array | float
    streak: Array | int


def gradient(f: Callable[[Vector], Array]) -> Callable[[Vector], Vector]:
    def partial(point: Vector, i: int) -> Array:
        return jax.jvp(lambda x: f((*point[:i], x, *point[i + 1 :])), (point[i],), (1.0,))[1]

    return lambda point: tuple(partial(point, i) for i in range(len(point)))


def magnitude_squared(vector: Vector) -> Array:
    return sum((x * x for x in vector[1:]), vector[0] * vector[0])


def magnitude(vector: Vector) -> Array:
    return jnp.sqrt(magnitude_squared(vector))


def argmin(f: Callable[[Vector], Array], start: Vector) -> Vector:
    slope_at = gradient(f)

    def step(at: Search) -> Vector:
        return tuple(at.rate * s for s in at.slope)

    def unfinished(at: Search) -> Array:
        return (magnitude(at.slope) > 1e-5) & (magnitude(step(at)) > 1e-5)

    def advance(at: Search) -> Search:
        trial = tuple(x - dx for x, dx in zip(at.x, step(at), strict=True))
        height = f(trial)

        def accept() -> Search:
            rate = jnp.where(at.streak == 9, 2 * at.rate, at.rate)
            return Search(trial, height, slope_at(trial), rate, (at.streak + 1) % 10)

        def reject() -> Search:
            return at._replace(rate=at.rate / 2, streak=0)

        return lax.cond(height >= at.height, reject, accept)

    return lax.while_loop(unfinished, advance, Search(start, f(start), slope_at(start), 1e-5, 0)).x


def squared_miss(control: Vector) -> Array:
    def potential(position: Vector) -> Array:
        x, y = position
        to_moved, to_fixed = (x - 10.0, y - (10.0 - control[0])), (x - 10.0, y)
        return 1.0 / magnitude(to_moved) + 1.0 / magnitude(to_fixed)

    def airborne(state: Vector) -> Array:
        _, y, _, v = state
        return y + 0.1 * v > 0.0

    def fly(state: Vector) -> Vector:
        x, y, u, v = state
        field_x, field_y = gradient(potential)((x, y))
        return x + 0.1 * u, y + 0.1 * v, u - 0.1 * field_x, v - 0.1 * field_y

    launch = tuple(jnp.asarray(x) for x in (0.0, 8.0, 0.75, 0.0))
    x, y, u, v = lax.while_loop(airborne, fly, launch)
    return jnp.square(x - y / v * u)


def payoff(ours: Vector, theirs: Vector) -> Array:
    return magnitude_squared(ours) - magnitude_squared(theirs)


@jax.jit
def _particle(w: Array) -> Array:
    return argmin(squared_miss, (w,))[0]


@jax.jit
def _saddle(s: Array) -> Array:
    def best_reply(ours: Vector) -> Vector:
        return argmin(lambda theirs: -payoff(ours, theirs), (s, s))

    ours = argmin(lambda ours: payoff(ours, best_reply(ours)), (s, s))
    return jnp.stack(ours + best_reply(ours))


# Converting to floats waits for the result, which JAX computes asynchronously.


def particle(w: float) -> float:
    return float(_particle(w))


def saddle(s: float) -> list[float]:
    return _saddle(s).tolist()


def measure(name: str, start: float, runs: int = 50) -> tuple[Timing, Timing]:
    """Time the first call, compilation included, and the best later one.

    Call this through `in_fresh_process`, or the first call may find its code already compiled.
    """
    program = {"particle": particle, "saddle": saddle}[name]
    jax.devices()  # Starting the backend, like the import, is not part of compiling.
    return best_of(1, program, start), best_of(runs, program, start)
