"""The machinery must be able to fail, or the tests that use it show nothing."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from tests.random_programs.comparing import agree, draw_case, find_fault
from tests.random_programs.generator import FAMILIES
from tests.random_programs.shrinking import shrink


def test_a_seed_fixes_its_program_whatever_the_order_of_the_families():
    texts = {str(draw_case(7, order(FAMILIES))) for order in (list, sorted)}
    assert len(texts) == 1


@pytest.mark.parametrize(
    ("interpreted", "compiled"),
    [
        (1.0, 1.000001),
        (1.0, 1),
        (np.nan, 0.0),
        (np.inf, -np.inf),
        ([1.0, 2.0], [1.0]),
        ("division by zero", 1.0),
        (1.0, "division by zero"),
        (np.ones(1), 1.0),
        (np.ones((2, 1)), np.ones(2)),
        (np.array([1e3, 1e-3]), np.array([1e3, 1.001e-3])),
    ],
)
def test_these_disagree(interpreted, compiled):
    assert agree(interpreted, interpreted)
    assert not agree(interpreted, compiled)


def test_an_exact_number_agrees_with_the_equal_float():
    assert agree([Fraction(1, 2), 3], [0.5, 3.0])


def test_a_call_that_differs_slightly_under_jit_is_a_fault():
    case = draw_case(0, ["smooth"])
    skewed = "(if (eq? F f) 1 1.000001)"
    assert find_fault(replace(case, calls=(skewed,))).kind == "disagreement"


@pytest.mark.parametrize("word", ["hessian", "array-set", "vmap"])
def test_shrinking_keeps_the_fault_and_little_else(word):
    cases = (draw_case(seed, FAMILIES) for seed in range(1000))
    case = next(each for each in cases if word in each.body.words() and len(str(each.body)) > 600)
    small = shrink(case, lambda candidate: word in candidate.body.words())
    assert word in small.body.words()
    assert len(small.calls) == 1
    assert len(str(small.body)) < 200
