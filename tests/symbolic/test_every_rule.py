"""Every rule of the table, on both leaves. A new rule is tested with no change here."""

import itertools
import math

import mpmath as mp
import pytest
import sympy

from dvlpy.core.ad.arithmetic import RULES
from dvlpy.core.ad.extension import concrete
from dvlpy.core.errors import DvlError
from dvlpy.core.printer import write
from dvlpy.core.values import make_list, unlist
from dvlpy.symbolic.formulas import unknown
from dvlpy.symbolic.precise import Precise, precise
from dvlpy.symbolic.substitution import substitute
from tests.oracles import ORACLES
from tests.support import evaluate

DIGITS, ORDER = 40, 3
PUBLIC = sorted(name for name in RULES if not name.startswith("%"))
MODES = [
    "(lambda (f) (derivative (derivative (derivative f))))",
    "(lambda (f) (gradient-r (gradient-f (gradient-r f) 2)))",
    "(lambda (f) (nth-derivative f 3))",
]
NEGATIVE_TOO = "cbrt abs expm1 erfcx gamma lgamma digamma sigmoid softplus asinh atan"


def cases():
    """A function of x, in DVL and in mpmath, and a point. Exact operands are mixed in."""
    for name in PUBLIC:
        rule, oracle = RULES[name], ORACLES[name]
        if name in ("real", "exact"):
            continue
        if len(rule.partials) == 1:
            points = ["7/5" if name == "acosh" else "3/7"]
            points += ["-18/7"] * (name in NEGATIVE_TOO.split())
            yield from [(f"(* x ({name} x))", lambda x, f=oracle: x * f(x), p) for p in points]
        else:
            yield f"(* x ({name} 3 x))", lambda x, f=oracle: x * f(mp.mpf(3), x), "4/7"
            yield f"(* x ({name} x 1/3))", lambda x, f=oracle: x * f(x, mp.mpf(1) / 3), "4/7"
            yield f"({name} (exp x) (sin x))", lambda x, f=oracle: f(mp.exp(x), mp.sin(x)), "4/7"
    yield "(atan x (- 2 (* 9 x)))", lambda x: mp.atan2(x, 2 - 9 * x), "3/7"
    yield "(log x 3)", lambda x: mp.log(x, 3), "3/7"
    yield "(* (exp x) (sqrt (max x 2)))", lambda x: mp.exp(x) * mp.sqrt(2), "3/7"


def is_near(found, wanted):
    return abs(found - wanted) <= 10 ** (4 - DIGITS) * max(abs(wanted), 1)


@pytest.mark.parametrize("body, oracle, point", [*cases()])
def test_third_derivatives(body, oracle, point):
    """As a precise number, as a formula, as that formula read back, and as SymPy has it."""
    at = f"(precise {point} {DIGITS})"
    with mp.workdps(2 * DIGITS):
        wanted = mp.diff(oracle, mp.mpf(point), ORDER)
        for mode in MODES:
            slope = f"({mode} (lambda (x) {body}))"
            number, formula = evaluate(f"(cons ({slope} {at}) ({slope} (symbolic 'x)))")
            if type(number) is int:
                assert number == formula == 0 and is_near(0, wanted)
                continue
            assert is_near(number.value, wanted)
            assert is_near(substitute(formula, unknown("x"), evaluate(at)).value, wanted)
        if type(number) is not int:
            read_back = evaluate(f"(let ((x (real {point}))) {write(formula)})")
            assert read_back == pytest.approx(float(wanted), rel=1e-9, abs=1e-12)
            in_sympy = formula.to_sympy().subs(unknown("x").expr, sympy.Rational(point))
            assert is_near(mp.mpf(in_sympy.evalf(DIGITS)), wanted)


def every_rule():
    evaluate("(map (lambda (f) ((hessian f) 2.)) (list gamma erfcx (lambda (x) (expt x x))))")
    evaluate("((hessian expt) 0. 3.)")  # Families of private rules are made on first use.
    return [pytest.param(rule, id=name) for name, rule in sorted(RULES.items())]


def is_same(found, wanted):
    return float(concrete(found)) == pytest.approx(wanted, rel=1e-10, abs=1e-300, nan_ok=True)


@pytest.mark.parametrize("rule", every_rule())
def test_values_are_those_of_doubles(rule):
    count = len(rule.partials)
    unknowns = [unknown(name) for name in "abc"[:count]]
    formula = rule.apply(*unknowns)
    for operands in itertools.product([-2.5, -0.3, 0.5, 1.5, 7.0][:: 1 + count // 3], repeat=count):
        wanted = rule.apply(*operands)
        assert is_same(rule.apply(*[precise(x, 30) for x in operands]), wanted), operands
        assert is_same(substitute(formula, make_list(unknowns), make_list(operands)), wanted)
        if math.isfinite(wanted):
            exact = {x.expr: sympy.Rational(v) for x, v in zip(unknowns, operands, strict=True)}
            assert is_same(float(formula.to_sympy().xreplace(exact).evalf()), wanted), operands


@pytest.mark.parametrize("rule", every_rule())
def test_precise_numbers_follow_ieee_at_poles_and_infinities(rule):
    special = [0.0, 1.0, -1.0, math.inf, -math.inf, math.nan]
    for operands in itertools.product(special, repeat=min(len(rule.partials), 2)):
        operands = (*operands, 2.0)[: len(rule.partials)]
        try:
            wanted = rule.apply(*operands)
        except DvlError:
            continue
        found = rule.apply(*[precise(x, 30) for x in operands])
        assert type(found) is Precise or rule.name in ("real", "exact")
        assert is_same(found, wanted), operands


def test_floats_in_the_program_mean_just_themselves():
    """No two of them meet in a derivative, where their product or sum would be rounded."""
    found = evaluate("""
    (define (f x y) (+ (/ (* .1 (* .7 x)) 3.) (expt x .3) (expt .3 x) y))
    (define x (precise 2 40))
    (list ((derivative (lambda (x) (f x 0))) x) (car ((gradient-r f) x .5))
          (car ((gradient-f f) x .5)) (car ((gradient-f f 2) x .5))
          (cadr (taylor (lambda (x) (f x 0)) x 2))
          (- (/ (directional-derivative f (cons x .5) '(.1 . .1)) .1) 1))""")
    with mp.workdps(DIGITS):
        a, b, c = map(mp.mpf, (0.1, 0.7, 0.3))
        wanted = a * b / 3 + c * 2 ** (c - 1) + c**2 * mp.log(c)
        assert [is_near(each.value, wanted) for each in unlist(found)[0]] == [True] * 6
