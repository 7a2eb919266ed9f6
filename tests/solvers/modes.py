"""A result and its first two derivatives in every mode, against a formula."""

import sympy
from pytest import approx

from tests.solvers.helpers import run

k = sympy.Symbol("k", real=True)
FIRST = ["(derivative f)", "(gradient-r f)"]
SECOND = [f"({outer} {inner})" for outer in ("derivative", "gradient-r") for inner in FIRST]
ORDERS = {"f": 0, **dict.fromkeys(FIRST, 1), **dict.fromkeys([*SECOND, "(hessian f)"], 2)}


def check_modes(body, formula, at):
    found = run(f"(define (f k) {body}) (map (lambda (g) (g {at})) (list {' '.join(ORDERS)}))")
    wanted = [complex(formula.diff(k, order).subs(k, at)) for order in ORDERS.values()]
    assert found == approx(wanted, rel=1e-9, abs=1e-10)
