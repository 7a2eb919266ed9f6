"""Records, macros, formulas and precise numbers in Python, and `exit`."""

import pickle
import sys

import mpmath
import numpy as np
import pytest
import sympy

import dvlpy
import dvlpy.math as dm

BODY = "(define-record-type body (make-body mass top-speed) body? (mass mass) (top-speed speed))"


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def test_a_record_has_attributes_and_goes_back(dvl):
    dvl.eval(BODY)
    body = dvl["make-body"](2, [3, 4])
    assert (body.mass, body.top_speed, getattr(body, "top-speed")) == (2, [3, 4], [3, 4])
    assert repr(body) == "body(mass=2, top_speed=[3, 4])"
    assert body._asdict() == {"mass": 2, "top_speed": [3, 4]}
    assert dvl["body?"](body) and dvl["mass"](body._replace(mass=5)) == 5
    assert dvl["cons"](1, body) == (1, body) == dvl["identity"]((1, body))
    assert dvl["list"](body, body) == [body, body]
    assert dvl.eval("(values 1 2)") == (1, 2)
    with pytest.raises(AttributeError, match="it has mass, top_speed"):
        _ = body.weight
    with pytest.raises(AttributeError):
        body.mass = 1


@pytest.mark.parametrize("operator", ["gradient", "gradient-f"])
def test_the_gradient_of_python_at_a_record_is_a_record(dvl, operator):
    dvl.eval(BODY)
    point = dvl["make-body"](2.0, np.array([3.0, 4.0]))
    slope = dvl[operator](lambda b: b.mass * (b.top_speed @ b.top_speed) / 2)(point)
    assert (slope.mass, slope.top_speed.tolist()) == (12.5, [6, 8])


def test_records_and_macros_pickle(dvl):
    dvl.eval(BODY + "(define-syntax twice (syntax-rules () ((_ e) (+ e e))))")
    heavier = dvl.eval("(lambda (b) (make-body (twice (mass b)) (speed b)))")
    body = dvl["make-body"](2, 3)
    assert copied(heavier)(copied(body)) == dvl["make-body"](4, 3)
    assert copied(dvl).eval("(twice (mass (make-body 2 3)))") == 4


def test_formulas_are_sympys_both_ways(dvl):
    x, k, f = sympy.Symbol("x", real=True), sympy.Symbol("k"), sympy.Function("f")
    assert dvl.eval("((derivative sin) (symbolic 'x))") == sympy.cos(x)
    assert dvl["simplify"]([sympy.sin(k) ** 2 + sympy.cos(k) ** 2, k + k]) == [1, 2 * k]
    assert dvl["derivative"](f)(x) == f(x).diff(x)
    assert dvl["<"](x, 0) == (x < 0)
    slope = dvl["derivative"](lambda t: k * t * dm.exp(t) + t * k - dm.sin(k) / t)(x)
    assert sympy.expand(slope - (k * x * sympy.exp(x) + x * k - sympy.sin(k) / x).diff(x)) == 0
    assert copied(dvl.eval("(let ((y (symbolic 'x))) (lambda (a) (* a y)))"))(2) == 2 * x
    assert type(dvl["identity"](sympy.Integer(2))) is int


def test_sympy_neither_drops_a_derivative_nor_guesses_a_branch(dvl):
    x = sympy.Symbol("x", real=True)
    with pytest.raises(TypeError, match="derivative"):
        dvl["derivative"](sympy.sin)(x)
    for branching in (lambda t: t if t > 0 else 0, lambda t: t if t == 1 else 0, lambda t: t or 1):
        with pytest.raises(TypeError, match="truth value"):
            dvl["derivative"](branching)(x)


def test_precise_numbers_are_mpmaths_and_keep_their_digits(dvl):
    half = dvl.eval("(precise 1/2 50)")
    assert isinstance(half, mpmath.mpf) and half == 0.5
    found = [
        dvl["exp"](copied(half)),
        dvl["map"](mpmath.exp, [half])[0],
        dvl["derivative"](lambda x: mpmath.mpf(1) * dm.exp(x))(half),
        dvl["identity"](copied(dvl["exp"](half))),
    ]
    with mpmath.workdps(50):
        found.append(dvl["exp"](mpmath.mpf(0.5)))
        assert all(abs(y - mpmath.sqrt(mpmath.e)) < 1e-49 for y in found)
    assert mpmath.mp.dps == 15 and type(dvl["identity"](mpmath.mpf(0.1))) is float
    assert dvl["sqrt"](mpmath.mpf(2) ** 4000) == mpmath.mpf(2) ** 2000


def test_exit_leaves_the_host_running(dvl):
    with pytest.raises(dvlpy.DvlExit) as caught:
        dvl.eval("(define a 1) (exit 3) (define a 2)")
    assert copied(caught.value).status == 3 and dvl["a"] == 1
    with pytest.raises(SystemExit):
        dvl["map"](sys.exit, [0])
