"""Derivatives of Python functions: the right answer or an error, never a wrong number."""

import cmath
import functools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest

import dvlpy
from dvlpy import DvlError
from dvlpy import math as dm
from dvlpy.core.ad.arithmetic import RULES

D = dvlpy.Interpreter()["derivative"]
R = dvlpy.Interpreter()["gradient"]
both_modes = pytest.mark.parametrize("d", [D, R], ids=["forward", "reverse"])
escapes = functools.partial(pytest.raises, DvlError, match="outside the differentiation")


def cube(x):
    return x**3


def shift(by):
    return lambda f: lambda x: f(x + by)


@both_modes
@pytest.mark.parametrize(
    "f",
    [
        lambda x: (1 - x) * (x - 2) / (3 + x) + 1 / x - (-x) + (+x),
        lambda x: x**x + 2**x + x**2.5 + abs(-x),
        lambda x: (7 * x) % 2 + 9 % x + x * (x // 0.3) + 5 // x,
        lambda x: x * (x > 1) + max(x, 1) * min(x, 9) + sum([x, x]) + (x if x and x != 2 else 0),
        lambda x: abs(x + 1j) + ((x + 2j) ** 2).real + (x * x * 1j).conjugate().imag,
        lambda x: x * math.floor(x) * math.ceil(x) * round(x),
    ],
)
def test_operators(d, f):
    h = 1e-4
    assert d(f)(1.3) == pytest.approx((f(1.3 + h) - f(1.3 - h)) / (2 * h), rel=1e-6)
    assert D(d(f))(1.3) == pytest.approx((f(1.3 + h) - 2 * f(1.3) + f(1.3 - h)) / h**2, abs=1e-4)


def test_math_has_each_public_rule():
    in_python = {"real", "exact", "modulo", "round"}  # Python has %, round() and no exactness.
    rules = [r for r in RULES.values() if r.name.isidentifier() and r.name not in in_python]
    assert [r.name for r in rules if not hasattr(dm, r.c_name) and not hasattr(dm, r.name)] == []


@pytest.mark.parametrize("name", [name for name in dm.__annotations__ if hasattr(math, name)])
def test_math_agrees_with_python(name):
    x, rest = 1.4 if name == "acosh" else 0.4, [0.3] * (dm.__annotations__[name] == "_Binary")
    ours, theirs = getattr(dm, name), getattr(math, name)
    assert ours(x, *rest) == pytest.approx(theirs(x, *rest))
    expected = mpmath.diff(lambda x: theirs(float(x), *rest), x, h=1e-6)
    assert R(lambda x: ours(x, *rest))(x) == pytest.approx(float(expected), rel=1e-6)
    assert pickle.loads(pickle.dumps(ours)) is ours


@both_modes
@pytest.mark.parametrize("drop", [float, math.sin, complex, cmath.exp, lambda x: math.fsum([x])])
def test_a_derivative_is_never_dropped(d, drop):
    with pytest.raises(DvlError, match=r"use dvlpy\.math") as caught:
        d(lambda x: drop(x))(1.0)
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize("drop", [int, range, functools.cache(cube), pickle.dumps, lambda x: {x}])
def test_other_ways_to_drop_it(drop):
    with pytest.raises(DvlError, match="derivative"):
        D(lambda x: drop(x))(1)


@both_modes
@pytest.mark.parametrize("inner", [D, R])
def test_nesting(d, inner):
    assert d(lambda x: x * inner(lambda y: x + y)(1))(1) == 1
    assert d(lambda x: x * inner(lambda y: x * y * y)(x))(2) == 24
    assert d(inner(d(inner(lambda x: x * dm.exp(x)))))(0.0) == 4


def test_the_shift_operator(dvl):
    slope = D(shift)(0)
    assert slope(cube)(2) == 12
    assert slope(slope(cube))(5) == 30
    assert slope(slope(slope(dm.sin)))(0.0) == -1
    assert R(slope(slope(cube)))(2) == slope(R(slope(cube)))(2) == 6
    assert D(D(shift))(1)(cube)(2) == 18
    in_dvl = dvl.eval("((derivative (lambda (by) (lambda (f) (lambda (x) (f (+ x by)))))) 0)")
    assert slope(in_dvl(slope(cube)))(5) == in_dvl(slope(in_dvl(cube)))(5) == 6


def test_procedures_as_results():
    rate = D(lambda a: lambda y: a * a * y * y)(3)
    assert [rate(5), D(rate)(5), R(rate)(5), R(R(rate))(5), rate(rate(1))] == [150, 60, 60, 12, 216]
    assert R(lambda a: D(lambda b: lambda y: b * b * y * y)(a)(a))(2) == 24
    box = D(lambda x: lambda receiver: receiver(x * x))(3)
    assert box(lambda v: v * box(lambda w: w * w)) == 648


def test_a_python_closure_over_a_dvl_closure(dvl):
    dvl_shift = dvl.eval("(lambda (by) (lambda (f) (lambda (x) (f (+ x by)))))")

    def mixed(by):
        hidden = dvl_shift(by)
        return lambda f: hidden(f)

    slope = D(mixed)(0)
    assert slope(slope(cube))(5) == 30


def test_a_derivative_procedure_that_calls_itself():
    def f(a):
        return lambda y, again: a * rate(a * y, False) if again else a * a * y

    rate = D(f)(3)  # The inner call gives 6 a y, and a times that has the slope 12 a y.
    assert rate(5, True) == 180


@both_modes
def test_primal_star_reaches_into_closures(d, dvl):
    assert d(lambda x: x * dvl["primal*"](lambda y: x * y)(x))(3) == 18
    assert d(lambda x: x * x.primal)(3) == 3


def test_the_parts(dvl):
    tag = dvl["gensym"]()
    x = dvl["make-bundle"](tag, 3, 1)
    assert dvl["tangent"](tag, x * x) == 6
    assert dvl["tangent"](tag, D(lambda y: x * x * y)(1)) == 6
    with pytest.raises(DvlError, match="top-level"):
        D(dvl["tangent"](tag, lambda y: x * y))(1)


def test_other_operators(dvl):
    assert dvl["hessian"](lambda v: v[0] ** 2 * v[1])([3, 5]) == [[10, 6], [6, 0]]
    assert dvl["gradient-f"](lambda v: math.prod(v))([2, 3, 4]) == [12, 8, 6]
    assert R(lambda f: f(2) ** 2)(lambda x: x * x)(cube) == 64


@both_modes
def test_mutation_within_a_pass(d, dvl):
    def f(x):
        terms = []
        dvl["for-each"](lambda k: terms.append(k * x), [1, 2, x])
        return sum(terms)

    assert d(f)(5) == 13


@both_modes
def test_a_number_kept_for_a_later_pass(d):
    kept = []

    def f(x):
        kept.append(x * x)
        return kept[0]

    assert d(f)(3) == 6
    for use in (
        lambda: d(f)(3),
        lambda: kept[0] + 1,
        lambda: kept[0] < 1,
        lambda: d(cube)(kept[0]),
    ):
        with escapes():
            use()
    assert kept[0].primal == 9


@both_modes
def test_a_number_or_a_procedure_kept_for_an_outer_pass(d, dvl):
    for keep, use in [
        (lambda y: y, lambda kept: kept),
        (lambda y: lambda: y, lambda kept: kept()),
        (lambda y: dvl["identity"](lambda: y), lambda kept: kept()),
        (dvl.eval("(lambda (y) (lambda () y))"), lambda kept: kept()),
    ]:

        def outer(x, keep=keep, use=use):
            kept = []
            d(lambda y: kept.append(keep(x * y)) or y)(1)
            return use(kept[0])

        with escapes():
            d(outer)(2)


def test_a_number_kept_by_a_derivative_procedure():
    kept = []
    slope = D(lambda by: kept.append(by) or shift(by))(0)
    with escapes():
        slope(lambda x: x * kept[0])(2)

    def lazy(a):
        square = functools.cache(lambda: a * a)
        return lambda y: square() * y

    rate = D(lazy)(3)
    assert D(rate)(1) == 6
    with escapes():
        D(rate)(1)


@both_modes
def test_other_threads_and_definitions(d, dvl):
    with ThreadPoolExecutor(1) as pool, escapes():
        d(lambda x: pool.submit(cube, x).result())(2)
    with escapes():
        d(lambda x: dvl.__setitem__("kept", [x]))(2)


def test_jit_never_freezes_a_python_function(dvl, monkeypatch):
    monkeypatch.delenv("DVL_JIT", raising=False)
    scale = [2.0]
    jitted = dvl["jit"](D(lambda x: scale[0] * x * x))
    with pytest.warns(match="Python"):
        assert jitted(1.0) == 4
    scale[0] = 3.0
    assert jitted(1.0) == 6


def test_jit_sees_the_tags_that_a_python_closure_hides(dvl):
    hold = dvl.eval("(lambda (g) (lambda (_) (lambda (x) (g x))))")
    rate = D(lambda a: hold(lambda y: a * y))(2.0)
    assert dvl.eval("(jit (lambda (p) (p sin)))")(rate)(3.0) == 3
    for d in (D, R):
        assert d(lambda a: a * dvl["jit"](dvl["primal*"])(lambda: a)())(2.0) == 2
        assert d(lambda a: dvl["jit"](dvl["identity"])(lambda x: a * x * x)(a))(2.0) == 12
