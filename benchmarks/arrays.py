"""Gradients of whole-array code, beside hand-written NumPy, autograd and eager JAX."""

import functools

import autograd
import autograd.numpy
import autograd.scipy.special
import jax
import numpy as np

from benchmarks import harness
from benchmarks.dvl import procedure
from dvlpy.arrays.array import from_numpy
from dvlpy.core.values import make_list

ROUNDS, TURNS = 10, 6


def network_loss(xp, logsumexp, activation, images, labels, parameters):
    w1, b1, w2, b2 = parameters
    before = xp.dot(images, w1) + b1
    scores = xp.dot(xp.tanh(before) if activation == "tanh" else xp.maximum(before, 0.0), w2) + b2
    return xp.mean(logsumexp(scores, axis=1) - xp.sum(scores * labels, axis=1))


def mixture_likelihood(xp, logsumexp, points, parameters):
    logits, means, log_scales = parameters
    z = (points[:, None] - means) * xp.exp(-log_scales)
    weights = logits - logsumexp(logits) - xp.sum(log_scales, axis=1)
    return xp.sum(logsumexp(weights - 0.5 * xp.sum(xp.square(z), axis=2), axis=1))


def softmax(scores):
    powers = np.exp(scores - scores.max(-1, keepdims=True))
    return powers / powers.sum(-1, keepdims=True)


def network_by_hand(activation, images, labels, parameters):
    w1, b1, w2, b2 = parameters
    before = images @ w1 + b1
    hidden = np.tanh(before) if activation == "tanh" else np.maximum(before, 0.0)
    by_scores = (softmax(hidden @ w2 + b2) - labels) / len(images)
    by_before = (by_scores @ w2.T) * (1 - hidden * hidden if activation == "tanh" else before > 0)
    return [images.T @ by_before, by_before.sum(0), hidden.T @ by_scores, by_scores.sum(0)]


def mixture_by_hand(points, parameters):
    logits, means, log_scales = parameters
    precisions = np.exp(-log_scales)
    z = (points[:, None] - means) * precisions
    shares = softmax(logits - log_scales.sum(1) - 0.5 * (z * z).sum(2))
    counts, weighted = shares.sum(0), shares[:, :, None] * z
    by_logits = counts - len(points) * softmax(logits)
    return [by_logits, weighted.sum(0) * precisions, (weighted * z).sum(0) - counts[:, None]]


def contenders(program, by_hand, objective, options, data, parameters):
    """For each method, a function of no operands that returns the gradient."""
    dvl = procedure(program)
    operands = [*map(from_numpy, data), make_list(list(map(from_numpy, parameters)))]
    with_autograd = autograd.grad(
        functools.partial(
            objective, autograd.numpy, autograd.scipy.special.logsumexp, *options, *data
        )
    )
    with_jax = jax.grad(
        functools.partial(
            objective, jax.numpy, jax.nn.logsumexp, *options, *map(jax.numpy.asarray, data)
        )
    )
    on_device = list(map(jax.numpy.asarray, parameters))
    return {
        "NumPy by hand": lambda: by_hand(*options, *data, parameters),
        "dvlpy": lambda: [part.data for part in dvl(*operands)],
        "autograd": lambda: with_autograd(parameters),
        "eager JAX": lambda: jax.block_until_ready(with_jax(on_device)),
    }


def problems():
    random = np.random.default_rng(0)

    def normal(scale, *shapes):
        return [random.normal(0, scale, shape) for shape in shapes]

    batch = [random.random((256, 784)), np.eye(10)[random.integers(10, size=256)]]
    weights = normal(0.05, (784, 256), 256, (256, 10), 10)
    for name, activation in {"tanh": "tanh", "ReLU": "(lambda (x) (max x 0))"}.items():
        program = f"""(include "network")
            (lambda (images labels w) ((gradient-r (network-loss {activation} images labels)) w))"""
        methods = contenders(program, network_by_hand, network_loss, [name], batch, weights)
        yield f"network 784-256-10, {name}", methods
    program = '(include "mixture") (lambda (points w) ((gradient-r (mixture-likelihood points)) w))'
    for n, k, d in [(100, 3, 2), (10_000, 10, 8)]:
        data, parameters = normal(1, (n, d)), normal(0.5, k, (k, d), (k, d))
        methods = contenders(program, mixture_by_hand, mixture_likelihood, [], data, parameters)
        yield f"mixture of {k}, {n:,} points in {d} dimensions", methods


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    rows = []
    for problem, methods in problems():
        timings = harness.in_turns(TURNS, ROUNDS, methods)
        floor = timings["NumPy by hand"]
        for name, (result, seconds) in timings.items():
            for found, wanted in zip(result, floor.result, strict=True):
                np.testing.assert_allclose(found, wanted, 1e-8, 1e-12, err_msg=name)
            ratio = f"{seconds / floor.seconds:.2f}"
            rows.append([problem, name, harness.format_seconds(seconds), ratio])
    print(harness.machine())
    harness.print_table(["gradient of", "method", "time", "ratio to NumPy by hand"], rows)


if __name__ == "__main__":
    main()
