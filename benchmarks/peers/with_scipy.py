"""The problems of programs/standard.dvl and programs/stiff.dvl, written for SciPy."""

import math

import numpy as np
from scipy import integrate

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


def robertson(_, state):
    a, b, c = state
    slow, middling, fast = 0.04 * a, 1e4 * b * c, 3e7 * b * b
    return [middling - slow, slow - middling - fast, fast]


def robertson_jacobian(_, state):
    _, b, c = state
    return [[-0.04, 1e4 * c, 1e4 * b], [0.04, -1e4 * c - 6e7 * b, -1e4 * b], [0, 6e7 * b, 0]]


def van_der_pol(_, state):
    x, v = state
    return [v, 1000 * (1 - x * x) * v - x]


def van_der_pol_jacobian(_, state):
    x, v = state
    return [[0, 1], [-2000 * x * v - 1, 1000 * (1 - x * x)]]


def hires(_, state):
    a, b, c, d, e, f, g, h = state
    binding = 280 * f * h - 1.81 * g
    return [
        -1.71 * a + 0.43 * b + 8.32 * c + 0.0007,
        1.71 * a - 8.75 * b,
        -10.03 * c + 0.43 * d + 0.035 * e,
        8.32 * b + 1.71 * c - 1.12 * d,
        -1.745 * e + 0.43 * f + 0.43 * g,
        -280 * f * h + 0.69 * d + 1.71 * e - 0.43 * f + 0.69 * g,
        binding,
        -binding,
    ]


def oregonator(_, state):
    a, b, c = state
    return [77.27 * (b + a * (1 - 8.375e-6 * a - b)), (c - (1 + a) * b) / 77.27, 0.161 * (a - c)]


# The rates, the Jacobian or None, the start and the last time, by the name in DVL.
STIFF = {
    "robertson": (robertson, robertson_jacobian, [1.0, 0.0, 0.0], 1e5),
    "van-der-pol": (van_der_pol, van_der_pol_jacobian, [2.0, 0.0], 3000.0),
    "hires": (hires, None, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057], 321.8122),
    "oregonator": (oregonator, None, [1.0, 2.0, 3.0], 360.0),
}


def by_radau(name, tolerance, floor=None):
    f, jacobian, start, end = STIFF[name]
    options = {"jac": jacobian, "rtol": tolerance, "atol": floor or tolerance}
    return integrate.solve_ivp(f, (0, end), start, "Radau", **options).y[:, -1]


def by_lsoda(name, tolerance):
    """Through odeint, which takes its steps without coming back to Python."""
    f, jacobian, start, end = STIFF[name]
    options = {"Dfun": jacobian, "rtol": tolerance, "atol": tolerance, "mxstep": 10**6}
    return integrate.odeint(f, start, [0, end], tfirst=True, **options)[-1]


def tenth_landing(state, tolerance=1e-10, method="RK45"):
    def falling(_, state):
        return [state[1], -9.81 - 0.05 * state[1] * abs(state[1])]

    def floor(_, state):
        return state[0]

    floor.terminal, floor.direction, time = True, -1, 0.0
    options = {"events": floor, "rtol": tolerance, "atol": tolerance}
    for _ in range(10):
        flight = integrate.solve_ivp(falling, (time, 100), state, method, **options)
        time, speed = flight.t[-1], flight.y[1, -1]
        state = [0.0, -0.9 * speed]
    return [time, speed]
