"""The progress bar: only on a terminal, only the outermost solver's, and never left behind."""

import io

import pyte
import pytest

import dvlpy
from dvlpy.solvers import progress

NESTED = "(rk4 (lambda (t y) (integrate (lambda (x) (each t)) 0 1)) 0 0 1 5)"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def written(monkeypatch, stream, each=float, patience=0):
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setattr("sys.stderr", stream)
    dvl = dvlpy.Interpreter()
    dvl["each"] = each
    dvl.eval(NESTED)
    return stream.getvalue()


def left_on_screen(text):
    screen = pyte.Screen(200, 5)
    pyte.Stream(screen).feed(text)
    return "".join(screen.display).strip()


def test_a_terminal_shows_the_outermost_solver(monkeypatch):
    text = written(monkeypatch, Terminal())
    assert "rk4:" in text and "%|" in text and "integrate" not in text
    assert left_on_screen(text) == ""


def test_a_pipe_and_a_short_run_show_nothing(monkeypatch):
    assert written(monkeypatch, io.StringIO()) == ""
    assert written(monkeypatch, Terminal(), patience=1e9) == ""


@pytest.mark.parametrize("stop", [ValueError, KeyboardInterrupt])
def test_a_stopped_run_leaves_no_bar(monkeypatch, stop):
    def each(t):
        if t > 0.5:
            raise stop
        return t

    terminal = Terminal()
    with pytest.raises(stop):
        written(monkeypatch, terminal, each)
    assert "rk4:" in terminal.getvalue() and left_on_screen(terminal.getvalue()) == ""
    assert "rk4:" in written(monkeypatch, Terminal())
