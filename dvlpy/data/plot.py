"""The library's `plot`. Drawing procedures needs no NumPy, so it stands apart from the files."""

from __future__ import annotations

from pathlib import Path

from dvlpy.core.builtin import builtin
from dvlpy.core.errors import expected
from dvlpy.core.values import Value
from dvlpy.data import drawing
from dvlpy.data.curves import series_of
from dvlpy.data.writing import replace_file


@builtin(
    "(plot what ... [from to] [file])",
    "Draw procedures over a range, data points, or both, on screen or into a .png or .svg file.",
    "(begin (plot (list sin cos) 0 6) 'drawn) ===> drawn",
    nature="effect",
)
def plot(what: Value, *more: Value) -> None:
    operands = [what, *more]
    if type(operands[-1]) is not str:
        drawing.show(series_of(operands))
        return
    name = operands.pop()
    kind = Path(name).suffix.lower()[1:]
    if kind not in ("png", "svg"):
        raise expected("plot", "a file name that ends in .png or .svg", name)
    replace_file("plot", name, drawing.image(series_of(operands), kind))
