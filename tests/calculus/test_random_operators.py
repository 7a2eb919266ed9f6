"""Every operator, nested in every other, on random programs, against mpmath's derivatives."""

import functools
import random

import mpmath
import pytest

from dvlpy.core.walks import leaves
from tests.random_programs.generator import RandomPrograms
from tests.random_programs.scalar_forms import DEFINITIONS
from tests.support import evaluate

POINT = (0.375, -0.625, 0.75)
PRELUDE = """
(define ((along f x i) t) (f (+ x (ex t i 3))))
(define (unit i) (e i 3))
(define (front (cons* a b c _)) (list a b c))
"""
# Ways to differentiate f at x: by its order, the text, given the inputs i, j and k to take it by.
WAYS = [
    (1, "(list-ref ((gradient-f f) x) i)"),
    (1, "(list-ref ((gradient-f f 2) x) i)"),
    (1, "(list-ref ((gradient-r f) x) i)"),
    (1, "(list-ref (cdr ((value-and-gradient f) x)) i)"),
    (1, "(cdr (jvp f x (unit i)))"),
    (1, "(list-ref ((cdr (vjp f x)) 1) i)"),
    (1, "(list-ref (car ((jacobian (compose list f) 'forward) x)) i)"),
    (1, "(list-ref (car ((jacobian (compose list f) 'reverse) x)) i)"),
    (1, "(cadr (taylor (along f x i) 0 2))"),
    (1, "(((nth-derivative (lambda (t) (lambda (y) ((along f y i) t))) 1) 0) x)"),
    (2, "(list-ref (list-ref ((hessian f) x) i) j)"),
    (2, "(list-ref (list-ref ((hessian (lambda (y) (f (front y)))) (append x x x)) i) j)"),
    (2, "(list-ref (hessian-vector-product f x (unit i)) j)"),
    (3, "(list-ref (list-ref (list-ref ((derivative-tensor f 3) x) i) j) k)"),
]


@functools.cache
def program(seed):
    """The text that defines a function f of x, y and z, and that function in mpmath."""
    body = RandomPrograms(seed, ["smooth"]).number("xyz", 3)
    point = f"(define point '({' '.join(map(str, POINT))}))"
    text = f"{PRELUDE} {' '.join(DEFINITIONS.values())} {point} (define (f (list x y z)) {body})"
    return text, lambda x, y, z: body.value({"x": x, "y": y, "z": z})


def derivative(oracle, inputs):
    with mpmath.workdps(25):
        return float(mpmath.diff(oracle, POINT, [inputs.count(i) for i in range(3)]))


@pytest.mark.parametrize("outer", range(len(WAYS)))
@pytest.mark.parametrize("inner", range(len(WAYS)))
def test_every_pair_of_operators(outer, inner):
    rng, (text, oracle) = random.Random(f"{outer} {inner}"), program(outer + 3 * inner)
    function, inputs = "f", []
    for order, way in (WAYS[inner], WAYS[outer]):
        i, j, k = chosen = [rng.randrange(3) for _ in range(3)]
        function = f"(let ((f {function}) (i {i}) (j {j}) (k {k})) (lambda (x) {way}))"
        inputs += chosen[:order]
    wanted = derivative(oracle, inputs)
    assert evaluate(f"{text} ({function} point)") == pytest.approx(wanted, 1e-8, 1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_high_orders_and_estimates(seed):
    text, oracle = program(seed)
    wanted = derivative(oracle, [seed % 3] * 6)
    sixth = f"((nth-derivative (along f point {seed % 3}) 6) 0)"
    assert evaluate(f"{text} {sixth}") == pytest.approx(wanted, 1e-8, 1e-9)
    assert evaluate(f"{text} (check-derivative f point)") is True
    gradient = [derivative(oracle, [i]) for i in range(3)]
    for method, error in [
        ("finite-difference", 1e-6),
        ("central-difference", 1e-8),
        ("complex-step", 1e-13),
    ]:
        assert leaves(evaluate(f"{text} (({method} f) point)")) == pytest.approx(
            gradient, abs=error
        )
