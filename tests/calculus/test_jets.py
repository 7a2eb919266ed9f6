"""Taylor mode and complex values, for every rule in the table, against mpmath."""

import math

import mpmath
import pytest

from dvlpy.core.ad.arithmetic import RULES
from dvlpy.core.values import unlist
from tests.oracles import ANALYTIC, ORACLES
from tests.support import check, evaluate


def along_curves(name):
    """The rule on operands that have every term, in DVL and in mpmath."""
    count, shift = len(RULES[name].partials), int(name == "acosh")
    operands = [f"(+ {shift} (sin t))", "(/ (exp t) 5)"][:count]
    return (
        f"(lambda (t) ({name} {' '.join(operands)}))",
        lambda t: ORACLES[name](*[shift + mpmath.sin(t), mpmath.exp(t) / 5][:count]),
    )


@pytest.mark.parametrize("name", ORACLES)
def test_series(name):
    text, oracle = along_curves(name)
    with mpmath.workdps(30):
        wanted = list(map(float, mpmath.taylor(oracle, mpmath.mpf(0.625), 9)))
    assert unlist(evaluate(f"(taylor {text} .625 9)"))[0] == pytest.approx(wanted, 1e-9, 1e-13)


@pytest.mark.parametrize("name", ANALYTIC)
def test_complex_step(name):
    text, oracle = along_curves(name)
    with mpmath.workdps(30):
        wanted = float(mpmath.diff(oracle, mpmath.mpf(0.625)))
    assert evaluate(f"((complex-step {text}) .625)") == pytest.approx(wanted, 1e-14, 0)


@pytest.mark.parametrize("name", [name for name in ANALYTIC if len(RULES[name].partials) == 1])
@pytest.mark.parametrize("z", [0.3 + 0.2j, -0.7 + 1e-40j, 9 + 1e-40j, -2.5 - 1.5j, 1e-9 + 1e-40j])
def test_each_part_of_a_complex_value_is_accurate(name, z):
    with mpmath.workdps(120):
        wanted = complex(ANALYTIC[name](mpmath.mpc(z)))
    found = RULES[name].apply(z)
    assert (found.real, found.imag) == pytest.approx((wanted.real, wanted.imag), 1e-12, 0)


@pytest.mark.parametrize("z", [12j, 5 + 9j, -20 + 19j, 0.01 - 3j])
def test_erf_far_from_the_real_axis(z):
    assert RULES["erf"].apply(z) == pytest.approx(complex(mpmath.erf(z)), 1e-12)


@pytest.mark.parametrize(
    ("f", "order", "x", "wanted"),
    [
        ("exp", 400, 0.0, 1),
        ("sin", 301, 1.0, math.cos(1)),
        ("log", 170, 1.0, -math.factorial(169)),
        ("(lambda (x) (/ 1 x))", 200, 100.0, math.factorial(200) / 100**201),
        ("(lambda (x) (expt x -2))", 200, 100.0, math.factorial(201) / 100**202),
        ("(lambda (x) (expt x 3))", 4, 1e-8, 0),
        ("(lambda (x) (expt x 2.5))", 2, 1e-200, 3.75e-100),
    ],
)
def test_high_orders_stay_in_range(f, order, x, wanted):
    assert evaluate(f"((nth-derivative {f} {order}) {x})") == pytest.approx(wanted, 1e-11, 0)


def test_exact_series():
    check("""
    (equal? (taylor (lambda (x) (expt x x)) 1 6) '(1 1 1 1/2 1/3 1/12 3/40)) ===> #t
    (equal? (taylor (lambda (x) (/ x (- 1 x (* x x)))) 0 8) '(0 1 1 2 3 5 8 13 21)) ===> #t
    (taylor (lambda (t) (atan (sin t) (cos t))) 2. 4) ===> (2 1 0 0 0)
    (taylor (lambda (t) (max t (* t t))) 2 3) ===> (4 4 1 0)
    """)
