"""The Interpreter, conversions, and what is left of the host."""

import enum
import functools
import operator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

from dvlpy import DvlError, DvlWarning, Interpreter


def test_eval_load_and_names(dvl, tmp_path):
    assert dvl.eval("(define (f x) (* k x))") is None
    assert dvl.eval("") is None
    dvl["k"] = 3
    assert dvl.eval("1 (f 2)") == 6
    (tmp_path / "a.dvl").write_text('(include "b") (f k)')
    (tmp_path / "b.dvl").write_text("(define k 5)")
    assert dvl.load(tmp_path / "a.dvl") == dvl.load(str(tmp_path / "a.dvl")) == 25
    assert "k" in dvl and "sin" in dvl and "k" not in Interpreter()


@pytest.mark.parametrize(
    ("text", "thing"),
    [
        ("1/2", Fraction(1, 2)),
        ("1.5+2i", 1.5 + 2j),
        ("#f", False),
        ('"θ"', "θ"),
        ("()", []),
        ("(list 1 (list 2.5) ())", [1, [2.5], []]),
        ("(cons* 1 (list 2) 3)", (1, [2], 3)),
    ],
)
def test_values_convert_both_ways(dvl, text, thing):
    assert repr(dvl.eval(text)) == repr(thing)
    dvl["thing"] = thing
    assert dvl.eval(f"(equal? thing {text})") is True


def test_other_scalars_become_plain(dvl):
    given = [np.float32(0.5), np.float64(2), np.int8(3), np.True_, np.complex64(1j), np.str_("a")]
    given += [np.array(4.0), np.longdouble(1), Fraction(4, 2), enum.IntEnum("Kind", "A").A]
    assert repr(dvl["identity"](given)) == "[0.5, 2.0, 3, True, 1j, 'a', 4.0, 1.0, 2, 1]"


def test_symbols_and_gensyms_come_back(dvl):
    dvl["held"] = dvl.eval("(define tag (gensym)) (list 'a #\\b tag)")
    assert dvl.eval("(equal? held (list 'a #\\b tag))")


def test_python_callables_regroup_their_operands(dvl):
    for multiply in (lambda a, b: a * b, operator.mul, functools.partial(lambda k, a, b: a * b, 0)):
        dvl["f"] = multiply
        assert dvl.eval("(list (f 2 3) (f (cons 2 3)) ((gradient f) 4 7))") == [6, 6, (7, 4)]
        assert dvl["f"] is multiply
    dvl["f"] = lambda x: x
    with pytest.warns(DvlWarning):
        assert dvl.eval("(f 1 2)") == (1, 2)
    dvl["f"] = lambda a, b: a
    with pytest.raises(DvlError, match="expected 2 operands, given 1"):
        dvl.eval("(f 1)")


def test_errors_have_a_place(dvl):
    with pytest.raises(DvlError) as caught:
        dvl.eval("(define (f x)\n  (car x))\nf")(1)
    assert (caught.value.file, caught.value.line, caught.value.column) == ("<string>", 2, 3)
    with pytest.raises(ZeroDivisionError):
        dvl["map"](lambda x: 1 // x, [0])


def test_bad_input(dvl, tmp_path):
    loop = []
    loop.append(loop)
    masked = np.ma.array([1.0, 2.0], mask=[0, 1])
    for thing in ({}, object(), loop, np.array(["a"]), np.array([1j]), np.array([None]), masked):
        with pytest.raises(DvlError, match="expected"):
            dvl["x"] = thing
    for action in (lambda: dvl["nothing"], lambda: dvl[3], lambda: dvl.eval(b"1")):
        with pytest.raises(DvlError):
            action()
    with pytest.raises(DvlError, match="cannot read"):
        dvl.load(tmp_path / "missing.dvl")


def test_threads():
    def work(k):
        dvl = Interpreter()
        dvl["k"] = k
        slope, scale = dvl["derivative"], dvl.eval("(lambda (x) (* k x))")
        return {slope(lambda x: x * slope(lambda y: scale(x * y))(1))(3) for _ in range(200)}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == [{6 * k} for k in range(8)]
