"""The laws of differentiation, over random programs."""

import itertools
import math

import pytest

from dvlpy.core.ad.numbers import Bundle, Cell, Perturbed, tag_of
from dvlpy.core.calls import call
from dvlpy.core.runtime.running import run
from dvlpy.core.values import Procedure
from dvlpy.core.walks import leaves
from tests.random_programs.generator import RandomPrograms
from tests.support import evaluate

MODES = ("derivative", "gradient-r")


def assert_all_close(values):
    first, *others = values
    assert all(math.isclose(first, other, rel_tol=1e-8, abs_tol=1e-10) for other in others), values


def function_of(seed, *names):
    return f"(let ((n 2)) (lambda ({' '.join(names)}) {RandomPrograms(seed).number(names, 3, 1)}))"


@pytest.mark.parametrize("seed", range(40))
def test_every_nesting_of_the_two_modes_agrees(seed):
    calls = [
        f"(({a} (lambda (x) (* x (({b} (lambda (y)"
        f" (({c} (lambda (z) (f x y z))) (* x y)))) x)))) .41)"
        for a, b, c in itertools.product(MODES, repeat=3)
    ]
    program = f"(define f {function_of(seed, 'x', 'y', 'z')}) (list {' '.join(calls)})"
    assert_all_close(leaves(evaluate(program)))


# Each hands `d` something that a careless derivative of a procedure would confuse with its own.
USES = [
    "((d sin) .3)",
    "((d (d sin)) .3)",
    "((d (lambda (y) (* y ((d cube) y)))) ((d exp) .2))",
    "((derivative (d sin)) .3)",
    "((gradient-r (d (d sin))) .3)",
    "((d (gradient-r (d sin))) .3)",
    "((gradient-r (lambda (k) ((d (lambda (y) (sin (* k y)))) k))) .3)",
    "(caddr (taylor (d (d sin)) .3 2))",
    "(cadr ((gradient-f (lambda ((list a b c))"
    " ((d (lambda (y) (* a b y y))) (* b c)))) '(.1 .2 .3)))",
]


@pytest.mark.parametrize("seed", range(30))
def test_a_function_valued_derivative_equals_its_eta_expansion(seed):
    family = f"""(define f {function_of(seed, "u", "v", "w")})
                 (define (((family u) g) y) (f u (g (+ y u)) y))"""
    direct = "(define d ((derivative family) .27))"
    in_a_pair = "(define d (cadr ((derivative (lambda (u) (list u (family u)))) .27)))"
    expanded = "(define ((d g) y) ((derivative (lambda (u) (((family u) g) y))) .27))"
    uses = f"(list {' '.join(USES)})"
    answers = [leaves(evaluate(family + way + uses)) for way in (direct, in_a_pair, expanded)]
    for values in zip(*answers, strict=True):
        assert_all_close(values)


def check_order(number):
    """Assert that every tag within a number is older than its own. Return how deep it is."""
    if not isinstance(number, Perturbed):
        return 0
    if isinstance(number, Cell):
        parts = [number.primal, *number.partials]
        assert all(parent.tag == number.tag and parent.id < number.id for parent in number.parents)
    else:
        parts = list(number.coefficients().values())
    assert all(tag_of(part) < number.tag for part in parts)
    return 1 + max(map(check_order, parts))


@pytest.mark.parametrize("seed", range(30))
def test_tags_are_ordered_in_every_result(seed):
    program = f"""
    (define f {function_of(seed, "x", "y", "z")})
    (let* ((a (gensym)) (b (gensym)) (c (gensym))
           (x (make-bundle a (make-bundle c .3 1) (make-bundle b .5 1))))
      (list (f x (make-bundle b .7 1) (make-bundle c .2 1)) (* x x) ((gradient-r f) x .4 x)))"""
    assert max(map(check_order, leaves(evaluate(program)))) == 3


@pytest.mark.parametrize("seed", range(10))
def test_tags_are_ordered_inside_running_passes(seed):
    depths = []

    class Spy(Procedure):
        def call(self, operands):
            depths.append(check_order(operands[0]))
            return operands[0]

    program = f"""(define f {function_of(seed, "x", "y", "z")})
      (lambda (spy)
        ((gradient-r (lambda (x) ((derivative (lambda (y)
          ((gradient-r (lambda (z) (spy (+ (* x y z) (spy (f x y z)))))) .3))) x))) .5))"""
    procedure = evaluate(program)
    run(lambda: call(procedure, (Spy(),)))
    assert max(depths) == 3


def test_the_order_check_rejects_a_number_that_breaks_it():
    with pytest.raises(AssertionError):
        check_order(Bundle(1, Bundle(2, 0.0, 1.0), 1.0))
