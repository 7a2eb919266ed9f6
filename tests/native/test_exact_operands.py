"""Integers that fix a shape are compiled for their value, and ratios keep their exact order."""

import math

import numpy as np
import pytest

import dvlpy
from dvlpy.native import cache

pytestmark = pytest.mark.usefixtures("native")

NEST = "(define (nest n f) (if (= n 0) f (derivative (nest (- n 1) f))))"
SIZED = {
    "(+ k ((nest n sin) x))": lambda n, k, x: k + math.sin(x + n * math.pi / 2),
    "(* k x (sum (map square (iota n))))": lambda n, k, x: k * x * sum(i * i for i in range(n)),
    "(* x (ones n k))": lambda n, k, x: np.full((n, k), x),
    "(build-array k (lambda (i) (+ x (* i n))))": lambda n, k, x: x + n * np.arange(k),
    "(* k (array (taylor exp x n)))": lambda n, k, x: [
        k * math.exp(x) / math.factorial(i) for i in range(n + 1)
    ],
    "(if (> k 2) (* x (length (iota n))) x)": lambda n, k, x: x * n if k > 2 else x,
}


@pytest.mark.parametrize("expression", SIZED)
def test_sizes_may_change_from_call_to_call(expression):
    f = dvlpy.Interpreter().eval(f"{NEST} (jit (lambda (n k x) {expression}))")
    for n, k in [(3, 2), (3, 2), (3, 4), (2, 4), (2, 3), (3, 2), (0, 1), (3, 4)]:
        given, wanted = f(n, k, 0.5), SIZED[expression](n, k, 0.5)
        assert np.shape(given) == np.shape(wanted)
        np.testing.assert_allclose(given, wanted, 1e-13)


def test_a_count_beside_a_size_is_not_compiled_for_each_value(monkeypatch):
    f = dvlpy.Interpreter().eval(
        "(jit (lambda (n k) (do ((i 0 (+ i 1)) (v (zeros n) (+ v 1))) ((= i k) (array-sum v)))))"
    )
    assert [f(3, k) for k in (1, 2)] == [3, 6]
    monkeypatch.delattr(cache, "stage")
    assert [f(3, k) for k in range(20)] == [3 * k for k in range(20)]


@pytest.mark.parametrize("name", ["<", "<=", "=", ">=", ">"])
def test_a_ratio_and_a_float_compare_as_when_interpreted(name, monkeypatch):
    monkeypatch.undo()  # A ratio too long for a double may be left to the interpreter.
    dvl = dvlpy.Interpreter()
    plain = dvl.eval(
        f"(lambda (p q x) (list ({name} (/ p q) x) ({name} x (/ p q)) ({name} x 1/10)))"
    )
    compiled = dvl["jit"](plain)
    for p, q in [(1, 10), (1, 3), (-2, 3), (1, 2), (3, 10), (2**53 + 1, 2), (2**62 + 1, 2**62 - 1)]:
        for x in (p / q, math.nextafter(p / q, 9e99), math.nextafter(p / q, -9e99), math.nan):
            assert compiled(p, q, x) == plain(p, q, x), (p, q, x)
        assert compiled(p, q, math.inf) == plain(p, q, math.inf)


def test_a_loop_by_ratios_to_a_float_takes_as_many_turns():
    dvl = dvlpy.Interpreter()
    plain = dvl.eval("(lambda (end) (do ((t 0 (+ t 1/10)) (n 0 (+ n 1))) ((>= t end) n)))")
    ends = [k / 10 for k in range(30)]
    assert [*map(dvl["jit"](plain), ends)] == [*map(plain, ends)]
