"""show-tape, and trapping NaNs."""

import re

import pytest

from dvlpy.core.errors import DvlError, Source
from dvlpy.inspection.nan import trapping_evaluator
from tests.support import ROOT, check, evaluate


def table(capsys, text):
    evaluate(text)
    return [re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines()[1:]]


def test_the_wengert_list(capsys):
    assert table(capsys, "(show-tape (lambda ((list x y)) (* x (+ x y))) '(2 3))") == [
        ["v0", "input", "2", "7"],
        ["v1", "input", "3", "2"],
        ["v2", "(+ v0 v1)", "v0, v1", "5", "1, 1", "2"],
        ["v3", "(* v0 v2)", "v0, v2", "10", "5, 2", "1"],
        ["result: v3"],
    ]


def test_an_inner_sweep_is_ordinary_cells(capsys):
    rows = table(capsys, "(show-tape (gradient-r sin) 1.)")
    assert float(rows[0][-1]) == pytest.approx(-0.8414709848078965)
    assert "(cos v0)" in [row[1] for row in rows[:-1]]


def test_graphviz_text(tmp_path):
    path = (tmp_path / "tape.dot").as_posix()
    evaluate(f'(show-tape (lambda (x) (* 3 x)) 2 "{path}")')
    text = (tmp_path / "tape.dot").read_text()
    assert text.startswith("digraph") and 'v0 -> v1 [label="3"];' in text
    check(f'(show-tape sin 1. "{path}/below") =!=> "show-tape: cannot write"')


@pytest.mark.parametrize(
    ("program", "place", "words"),
    [
        ("(+ 1 (* 2 (sqrt -4.)))", "(sqrt -4.)", "in a value: (sqrt -4.0)"),
        ("(map log '(1. -1.))", "(map log '(1. -1.))", "(log -1.0)"),
        ("(v- '(+inf.0) '(+inf.0))", "(v- '(+inf.0) '(+inf.0))", "in a value"),
        ("((derivative (lambda (x) (+ 1 (sqrt (* x x))))) 0.)", "(sqrt (* x x))", "a derivative"),
        ("((gradient-r (lambda (x) (+ 1 (sqrt (* x x))))) 0.)", "(* x x)", "sensitivity +inf.0"),
        ("((gradient-r (lambda (x) (- (sqrt x) (cbrt x)))) 0.)", "(sqrt x)", "reverse sweep"),
        ("((gradient-r (lambda (y) (+ 1 (expt -2. y)))) 2.)", "(expt -2. y)", "a derivative"),
        ("(taylor (lambda (x) (+ 1 (sqrt (* x x)))) 0. 2)", "(sqrt (* x x))", "a derivative"),
        ("((gradient-f (lambda (v) (+ 1 (magnitude v)))) '(0. 0. 0.))", "(magnitude v)", "a deriv"),
        ("((finite-difference exp) 1000.)", "((finite-difference exp) 1000.)", "in a value"),
    ],
)
def test_the_first_nan_is_placed(program, place, words):
    with pytest.raises(DvlError) as caught:
        list(trapping_evaluator().values(Source("test.dvl", program)))
    assert caught.value.span.text == place
    assert words in caught.value.message


def test_trapping_changes_nothing_else():
    def trapping(_):
        return trapping_evaluator()

    check("(+ 1 +nan.0) ===> +nan.0 ((gradient-r square) +nan.0) ===> +nan.0", trapping)
    for name in ("functions", "nesting"):
        check((ROOT / "tests" / "conformance" / f"{name}.dvl").read_text("utf-8"), trapping)
