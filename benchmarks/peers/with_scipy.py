"""The problems of programs/standard.dvl, written for SciPy."""

import math

import numpy as np

TEMPERATURES = 50.0 + 5 * np.arange(16)
RESISTANCES = 0.0056 * np.exp(6181 / (TEMPERATURES + 345)) + 2 * np.sin(TEMPERATURES)
ORBIT_START = [0.994, 0.0, 0.0, -2.00158510637908252240537862224]
ORBIT_PERIOD = 17.0652165601579625588917206249


def rosenbrock(p):
    x, y = p
    return np.array([10 * (y - x * x), 1 - x])


def powell(p):
    a, b, c, d = p
    return np.array([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def wood(p):
    a, b, c, d = p
    coupling = [10**0.5 * (b + d - 2), (b - d) / 10**0.5]
    return np.array([10 * (b - a * a), 1 - a, 90**0.5 * (d - c * c), 1 - c, *coupling])


def meyer(p):
    a, b, c = p
    return a * np.exp(b / (TEMPERATURES + c)) - RESISTANCES


def arenstorf(_, state):
    x, y, u, v = state
    moon = 0.012277471
    earth = 1 - moon
    near, far = earth / math.hypot(x + moon, y) ** 3, moon / math.hypot(x - earth, y) ** 3
    return [u, v, x + 2 * v - near * (x + moon) - far * (x - earth), y - 2 * u - (near + far) * y]


STARTS = {
    rosenbrock: [-1.2, 1.0],
    powell: [3.0, -1.0, 0.0, 1.0],
    wood: [-3.0, -1.0, -3.0, -1.0],
    meyer: [0.02, 4000.0, 250.0],
}
