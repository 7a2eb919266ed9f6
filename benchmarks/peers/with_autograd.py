"""autograd, reverse over reverse, on the same scalar code as the floor."""

import autograd
import autograd.numpy as np

from . import algorithms

_REVERSE = algorithms.AD(autograd.grad, np.sqrt)


def particle(w: float) -> float:
    return float(algorithms.particle(_REVERSE, w))


def saddle(s: float) -> list[float]:
    return [float(x) for x in algorithms.saddle(_REVERSE, s)]
