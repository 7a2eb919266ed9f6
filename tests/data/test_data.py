"""Data files and plots."""

import os
import sys

import numpy as np
import pytest

from dvlpy.core.errors import DvlError
from dvlpy.data.curves import series_of
from dvlpy.data.drawing import SHOW_IMAGE
from dvlpy.data.reading import read_columns
from dvlpy.data.writing import csv_bytes
from tests.support import evaluate


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,-2\n3,1234.5\n",
        "x;y;\n1,5;\u22122;\n;;\n3;1.234,5;\n",
        "sep=;\nx;y\n1,5;-2\n3;1 234,5",
        'Run 7, 2024, final\n\n X , Y\n"1.5",-2\n3,"1,234.5"',
        "x\ty\n(s)\t(m)\n1,5\t-2\n3\t1234,5",
        "# x y\n  1.5   -2\n  3  1234.5",
        "x,,y\n1.5,,-2\n\uff13,,1234.5",
        "x y\n1,5 -2\n3 1234,5",
        "Run 3\nx y\n1.5 -2\n3 1234.5",
        "Messung;2024\nx;y\n1,5;-2\n3;1234,5",
        "First run, mended\nx,y\n1.5,-2\n3,1234.5",
    ],
)
def test_spellings(text):
    assert read_columns(text) == read_columns(text, ["x", "y"]) == [[1.5, 3], [-2, 1234.5]]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("1,5\n2,5", "row 1, column 1"),
        ("x;y\n1;1.234", "row 2, column 2"),
        ("x\ty\n1\t1,234", "row 2, column 2"),
        ("x,y\nNA,NA\n1,2", "row 2, column 1"),
        ("x,y\n1,\n1,2", "row 2, column 2"),
        ("x,y\n1,2\n1,2,5\n3,4", "row 3, column 3"),
        ("x,y\n1,2\nTotal,2", "row 3, column 1"),
        ("x,y\nND,ND\n1,2", "row 2, column 1"),
        ('x\n1\n""\n3', "row 3, column 1"),
        ("id,x\nA,BDL\nB,BDL\nC,2", "row 2, column 1"),
        ("date;mass\n24.12;1,234\n25.12;2,345", "row 2, column 2"),
        ("Temperatur, °C\n20,5\n21,25", "row 2, column 1"),
        ('""\n""\n', "row 1, column 1"),
        ("x,y\n1,1e999", "row 2, column 2"),
        ("oops,2.5\n1.5,2\n3,4", "row 1, column 1"),
    ],
)
def test_refusals(text, place):
    with pytest.raises(DvlError, match=place):
        read_columns(text)


def test_names_with_spaces_titles_with_numbers_and_open_quotes():
    assert read_columns("time (s)   drop (m)\n  1.0   4.9\n", ["drop (m)"]) == [[4.9]]
    assert read_columns("Sensor 1\n1.5\n2.5") == [[1.5, 2.5]]
    with pytest.raises(DvlError, match="row 2: cannot split"):
        read_columns('x,note\n1,"a\n2,b\n', ["x"])


def test_settling():
    assert read_columns("1,5\n2,5", mark=",") == [[1.5, 2.5]]
    assert read_columns("1,5\n2,5", mark=".") == [[1, 2], [5, 5]]
    assert read_columns("x;y\n0,5;1.234") == [[0.5], [1234]]
    assert read_columns("who,2020\nRun 1,5", ["2020"]) == [[5]]
    assert read_columns("1;2\n3;4", headed=True) == [[3], [4]]
    with pytest.raises(DvlError, match="also names column 1"):
        read_columns("x,x\n1,2", ["x"])


def test_round_trip():
    data = np.frombuffer(np.random.default_rng(0).bytes(3200)).reshape(-1, 4).copy()
    data[0] = np.nan, -np.inf, -0.0, 5e-324
    names = ["=1+1", "2020", 'a,"b";c', "-x"]
    text = csv_bytes(data.tolist(), names).decode()
    assert text.startswith("\"'=1+1")
    assert repr(read_columns(text, names)) == repr(read_columns(text)) == repr(data.T.tolist())


def test_failed_write_keeps_the_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    evaluate("(write-csv \"a.csv\" (list (array '(1 2)) (array '(3 4))))")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(DvlError, match="No space"):
        evaluate('(write-csv "a.csv" \'(9))')
    assert os.listdir() == ["a.csv"]
    assert evaluate('(read-csv "a.csv")').data.tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    "operands",
    ["tan -5 5", "(lambda (x) 3) 0 1", "log -1 1", "'((1 2))", "'(1 2 3) '(1 4 9) sqrt"],
)
def test_terminal(operands, capsys):
    evaluate(f"(plot {operands})")
    text = capsys.readouterr().out
    assert "┤" in text
    assert "\x1b" not in text


def test_poles_break_the_curve():
    (series,) = series_of([evaluate("tan"), -2, 2])
    gaps = [x for x, y in series.points if np.isnan(y)]
    assert gaps == pytest.approx([-np.pi / 2, np.pi / 2], abs=0.01)


def test_images(tmp_path, monkeypatch):
    shown = []
    token = SHOW_IMAGE.set(shown.append)
    evaluate('(plot sin 0 1) (plot sin 0 1 "a.svg")')
    SHOW_IMAGE.reset(token)
    assert [png[1:4] for png in shown] == [b"PNG"]
    assert "<svg" in (tmp_path / "a.svg").read_text()
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(DvlError, match="pip install"):
        evaluate('(plot sin 0 1 "a.png")')
