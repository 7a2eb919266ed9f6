"""The problems in JAX, under its jit and in doubles."""

# JAX leaves much of its own interface without types.
# mypy: allow-untyped-calls, no-warn-return-any

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import logsumexp, sigmoid
from jax.scipy.special import multigammaln

from benchmarks.gradbench.problems import Operands

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_cpu_enable_async_dispatch", False)


def llsq(x: Array, n: int) -> Array:
    t = 2 * jnp.arange(n) / (n - 1) - 1
    return jnp.sum((jnp.sign(t) - jnp.polyval(x[::-1], t)) ** 2) / 2


def lse(x: Array) -> Array:
    top = lax.stop_gradient(x.max())
    return top + jnp.log(jnp.exp(x - top).sum())


def ode(x: Array, steps: int) -> Array:
    h = 2 / steps

    def rate(y: Array) -> Array:
        return x * jnp.concatenate([jnp.ones(1), y[:-1]])

    @functools.partial(jax.checkpoint, prevent_cse=False)  # Faster than keeping the stages.
    def advance(y: Array, _: None) -> tuple[Array, None]:
        k1 = rate(y)
        k2 = rate(y + h / 2 * k1)
        k3 = rate(y + h / 2 * k2)
        k4 = rate(y + h * k3)
        return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), None

    return lax.scan(advance, jnp.zeros_like(x), length=steps)[0]


def det(a: Array) -> Array:
    n = len(a)
    if n == 1:
        return a[0, 0]
    minors = jnp.stack([jnp.delete(a[1:], j, axis=1) for j in range(n)])
    return jnp.sum((-1.0) ** np.arange(n) * a[0] * jax.vmap(det)(minors))


def gmm(alpha: Array, mu: Array, q: Array, below: Array, x: Array, m: int, gamma: Array) -> Array:
    (n, d), k = x.shape, len(alpha)
    columns, rows = np.triu_indices(d, 1)
    factors = jax.vmap(jnp.diag)(jnp.exp(q)).at[:, rows, columns].set(below)
    whitened = jnp.einsum("crj,cij->cir", factors, x - mu[:, None])
    beta = (alpha + q.sum(1))[:, None] - (whitened**2).sum(2) / 2
    likelihood = logsumexp(beta, 0).sum() - n * (d / 2 * math.log(math.tau) + logsumexp(alpha))
    freedom = d + m + 1
    constant = freedom * d * jnp.log(gamma / math.sqrt(2)) - multigammaln(freedom / 2, d)
    return likelihood + m * q.sum() - gamma**2 * (factors**2).sum() / 2 + k * constant


def kmeans(points: Array, centroids: Array) -> Array:
    nearest = ((centroids**2).sum(1) - 2 * points @ centroids.T).argmin(1)
    return ((points - centroids[nearest]) ** 2).sum()


def newton_step(points: Array, centroids: Array) -> Array:
    gradient = jax.grad(functools.partial(kmeans, points))
    slope, curvature = jax.jvp(gradient, (centroids,), (jnp.ones_like(centroids),))
    return slope / curvature


# An observation is written in scalars, which vmap turns into long vectors. With arrays of three
# entries it takes three times as long.
Scalars = list[Array]


def dot(u: Scalars, v: Scalars) -> Any:
    return sum(a * b for a, b in zip(u, v, strict=True))


def rotate(r: Scalars, x: Scalars) -> Scalars:
    unturned = dot(r, r) == 0
    angle = jnp.sqrt(jnp.where(unturned, 1, dot(r, r)))
    cos, sinc = (jnp.where(unturned, 1, y) for y in (jnp.cos(angle), jnp.sin(angle) / angle))
    along = (1 - cos) / angle**2 * dot(r, x)
    cross = [r[i - 2] * x[i - 1] - r[i - 1] * x[i - 2] for i in range(3)]
    return [cos * x[i] + sinc * cross[i] + along * r[i] for i in range(3)]


def image_error(unknowns: Scalars, feature: Array, axis: int) -> Array:
    r, centre, (focal, *offset, k1, k2) = unknowns[:3], unknowns[3:6], unknowns[6:11]
    *point, w = unknowns[11:]
    *seen, depth = rotate(r, [point[i] - centre[i] for i in range(3)])
    z = [coordinate / depth for coordinate in seen]
    r2 = dot(z, z)
    return w * (focal * (1 + k1 * r2 + k2 * r2**2) * z[axis] + offset[axis] - feature[axis])


def weight_error(w: Array) -> Array:
    return 1 - w**2


def errors(camera: Array, point: Array, w: Array, feature: Array) -> Array:
    across, down = (image_error([*camera, *point, w], feature, axis) for axis in (0, 1))
    return jnp.stack([across, down, weight_error(w)])


def error_slopes(camera: Array, point: Array, w: Array, feature: Array) -> Array:
    across, down = (jax.grad(image_error)([*camera, *point, w], feature, axis) for axis in (0, 1))
    return jnp.stack([*across, *down, jax.grad(weight_error)(w)])


def for_observations(f: Callable[..., Array]) -> Callable[..., Array]:
    def mapped(cameras: Array, points: Array, weights: Array, features: Array) -> Array:
        i = jnp.arange(len(weights))
        return jax.vmap(f)(cameras[i % len(cameras)], points[i % len(points)], weights, features)

    return mapped


def lstm(main: Array, extra: Array, state: Array, sequence: Array) -> Array:
    b = sequence.shape[1]

    def advance(states: list[Any], x: Array) -> tuple[list[Any], Array]:
        after = []
        for (w, bias), (h, m) in zip(layers, states, strict=True):
            gates = jnp.stack([x, h, x, h]) * w + bias
            forget, admit, emit = sigmoid(gates[:3])
            m = m * forget + admit * jnp.tanh(gates[3])
            x = emit * jnp.tanh(m)
            after.append((x, m))
        return after, x

    layers = [tuple(layer) for layer in main.reshape(-1, 2, 4, b)]
    start = [tuple(layer) for layer in state.reshape(-1, 2, b)]
    y = lax.scan(advance, start, sequence[:-1] * extra[0])[1] * extra[1] + extra[2]
    return -jnp.mean(sequence[1:] * (y - jnp.log(2 + jnp.exp(y).sum(1, keepdims=True))))


PROGRAMS: dict[str, dict[str, Callable[..., Any]]] = {
    "llsq": {"objective": llsq, "slopes": jax.grad(llsq)},
    "lse": {"objective": lse, "slopes": jax.grad(lse)},
    "ode": {"objective": ode, "slopes": jax.grad(lambda x, steps: ode(x, steps)[-1])},
    "det": {"objective": det, "slopes": jax.grad(det)},
    "gmm": {"objective": gmm, "slopes": jax.grad(gmm, (0, 1, 2, 3))},
    "kmeans": {"objective": kmeans, "slopes": newton_step},
    "ba": {"objective": for_observations(errors), "slopes": for_observations(error_slopes)},
    "lstm": {"objective": lstm, "slopes": jax.grad(lstm, (0, 1))},
}


def prepare(name: str, part: str, operands: Operands) -> Callable[[], Any]:
    """Integers are compiled for their values, and arrays are handed to JAX beforehand."""
    static = [i for i, operand in enumerate(operands) if isinstance(operand, int)]
    function = jax.jit(PROGRAMS[name][part], static_argnums=static)
    placed = [x if i in static else jnp.asarray(x) for i, x in enumerate(operands)]
    jax.block_until_ready(placed)
    return lambda: jax.block_until_ready(function(*placed))


# Left for the caller to wait on, which is to JAX's advantage.
rosenbrock_gradient = jax.jit(jax.grad(lambda x, y: (1 - x) ** 2 + 100 * (y - x**2) ** 2, (0, 1)))
