"""Every rule in the table agrees with mpmath to third order, in both modes."""

import itertools
import re

import mpmath
import pytest

from dvlpy.core.ad import arithmetic, rules
from dvlpy.core.ad.arithmetic import RULES, Rule
from dvlpy.core.ad.numbers import Bundle, Cell, primal_star, tag_of
from dvlpy.core.ad.tags import coefficient
from dvlpy.core.ad.tape import sweep
from dvlpy.core.values import fresh_tag
from tests.oracles import ORACLES
from tests.support import check

PRIVATE = {
    "%atan2": mpmath.atan2,
    "%ratio": lambda a, b, c: a * b / c,
    "%gap": lambda x, y: x - y,
    "%sech": mpmath.sech,
    "%cosine": lambda x, y: x / mpmath.hypot(x, y),
    "%one-minus-square": lambda x: 1 - x**2,
    "%power-log-1": lambda x, y: x**y * mpmath.log(x),
}
TUNED = {"+": arithmetic.add, "-": arithmetic.sub, "*": arithmetic.mul, "/": arithmetic.div}
rules._power_log(1)  # It is made on first use.


def forward(f, position):
    def slope(*point):
        seeded, tag = list(point), fresh_tag()
        seeded[position] = Bundle(tag, point[position], 1)
        return coefficient(tag, 1, f(*seeded))

    return slope


def reverse(f, position):
    def slope(*point):
        tag = fresh_tag()
        cells = [Cell(tag, x, (), ()) for x in point]
        result = f(*cells)
        return sweep([(result, 1)]).get(cells[position], 0) if tag_of(result) == tag else 0

    return slope


def check_rule(function, oracle, point):
    for order in range(4):
        for positions in itertools.product(range(len(point)), repeat=order):
            with mpmath.workdps(30):
                counts = [positions.count(each) for each in range(len(point))]
                wanted = float(mpmath.diff(oracle, point, counts))
            for modes in itertools.product([forward, reverse], repeat=order):
                f = function
                for mode, position in zip(modes, positions, strict=True):
                    f = mode(f, position)
                assert float(f(*point)) == pytest.approx(wanted, 1e-11, 1e-13), (positions, modes)


def test_every_rule_has_an_oracle():
    assert {name for name in RULES if not re.fullmatch(r"%.*-\d+", name)} <= {*ORACLES, *PRIVATE}


@pytest.mark.parametrize("name", ORACLES | PRIVATE)
def test_rule(name):
    rule = RULES[name]
    tuned = rule.unary() if len(rule.partials) == 1 else TUNED.get(name, rule.apply)
    for x, y in [(0.625, 0.28125), (0.21875, 1.75)]:
        point = (x + (name == "acosh"), y, 1.5)[: len(rule.partials)]
        for function in {rule.apply, tuned}:
            check_rule(function, (ORACLES | PRIVATE)[name], point)


@pytest.mark.parametrize(
    "slope",
    [
        lambda x, _: rules.sin(x),
        lambda x, _: float(mpmath.cos(primal_star(x))),  # Right to first order only.
    ],
)
def test_the_checker_rejects_a_wrong_rule(slope):
    wrong = Rule("(%wrong x)", "", "", (slope,), real=RULES["sin"].real)
    del RULES["%wrong"]
    with pytest.raises(AssertionError):
        check_rule(wrong.apply, mpmath.sin, (0.625,))


def test_far_out_and_at_poles():
    check(
        """
(define (both f x) (list ((derivative f) x) ((gradient-r f) x)))
(both asinh 1e200) ===> (1e-200 1e-200)
(both acosh 1e200) ===> (1e-200 1e-200)
(both sigmoid 500.) ===> (7.124576406741286e-218 7.124576406741286e-218)
(both (derivative tanh) 800.) ===> (0 0)
(list (both log 0) (both asin 1) (both cbrt 0))
===> ((+inf.0 +inf.0) (+inf.0 +inf.0) (+inf.0 +inf.0))
(both (lambda (x) (max 1 (sqrt x))) 0.) ===> (0 0)
((gradient-f (gradient-r expt)) 0. 2.) ===> ((2 . 0) 0 . 0)
(both (derivative (lambda (x) (hypot x 1))) 1e8) ===> (1e-24 1e-24)
(map (lambda (f) (* 1e20 ((derivative (derivative f)) 1e-20))) (list asin acos atanh)) ===> (1 -1 2)
(map (gradient-r magnitude) '((3e200 4e200) (3e-200 4e-200))) ===> ((.6 .8) (.6 .8))
(map (jit magnitude) '((3e200 4e200) (3e-200 4e-200) (0. 0.))) ===> (5e200 5e-200 0)
((j-transpose*v (lambda (x) (list (sqrt x) x))) 0. '(0 1)) ===> 1
((derivative (lambda (y) (expt -1 (* y 1+0i)))) 2.) ===> +3.141592653589793i
(both (lambda (y) (modulo 7.5 y)) -2.) ===> (4 4)
"""
    )
