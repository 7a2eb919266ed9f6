"""Drawing series, in the terminal or as an image. The libraries load on first use."""

from __future__ import annotations

import io
import itertools
import math
import os
import shutil
import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import NamedTuple

from dvlpy.core.errors import DvlError
from dvlpy.core.runtime.ports import output

SHOW_IMAGE: ContextVar[Callable[[bytes], None] | None] = ContextVar("SHOW_IMAGE", default=None)

_ASCII = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")
_COLOURS = [32, 208, 34, 160, 135, 37]


class Series(NamedTuple):
    label: str
    points: list[tuple[float, float]]  # A curve breaks where its y is NaN.
    is_curve: bool
    extent: tuple[float, float]  # The range of y worth showing.


def _limits(series: list[Series]) -> tuple[float, float]:
    low, high = min(s.extent[0] for s in series), max(s.extent[1] for s in series)
    if high - low <= 1e-12 * abs(high) + 1e-300:
        margin = abs(high) / 10 if abs(high) > 1e-290 else 1
        return low - margin, high + margin
    return low, high


def show(series: list[Series]) -> None:
    if show_image := SHOW_IMAGE.get():
        show_image(image(series, "png"))
    else:
        output(_text(series))


def image(series: list[Series], kind: str) -> bytes:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        hint = "in your checkout of dvlpy, run: pip install '.[plot]'"
        raise DvlError("plot: images need matplotlib, which is not installed", hint=hint) from None
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    lines = [
        axes.plot(*zip(*s.points, strict=True), "-" if s.is_curve else "o", markersize=4)[0]
        for s in series
    ]
    low, high = _limits(series)
    axes.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
    axes.grid(alpha=0.3)
    if len(series) > 1:
        legend = axes.legend(lines, ["label"] * len(lines))
        for text, s in zip(legend.get_texts(), series, strict=True):
            text.set(text=s.label, parse_math=False, usetex=False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=120)
    return buffer.getvalue()


def _text(series: list[Series]) -> str:
    import plotext

    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    is_unicode = encoding.lower().startswith("utf")
    is_terminal = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    coloured = is_terminal and not os.environ.get("NO_COLOR")
    columns, rows = shutil.get_terminal_size()
    low, high = _limits(series)
    figure, legend = plotext.figure, []
    figure.clear()
    figure.theme("colorless")
    figure.plot_size(max(20, min(columns - 1, 100)), max(8, min(rows - 4, 22)))
    figure.ruler("y").lim(low, high)
    # Curves go first, so that they hide no points.
    for i, s in sorted(enumerate(series), key=lambda item: not item[1].is_curve):
        is_fine = s.is_curve and is_unicode and (coloured or sum(t.is_curve for t in series) == 1)
        symbol = ("*+#%" if s.is_curve else "ox@&")[i % 4]
        colour = _COLOURS[i % len(_COLOURS)]
        marker = plotext.marker("braille" if is_fine else symbol, plotext.pixel(colour))
        runs = itertools.groupby(s.points, lambda p: math.isfinite(p[1]) and low <= p[1] <= high)
        for is_shown, run in runs:
            if is_shown:
                signal = figure.signal(*map(list, zip(*run, strict=True)), marker=marker)
                figure.draw(signal.lines(s.is_curve))
        key = "⠒⠒" if is_fine else symbol
        legend.append(f"\x1b[38;5;{colour}m{key}\x1b[0m" if coloured else key)
        legend[-1] += " " + s.label
    xs = [x for s in series for x, _ in s.points]
    if min(xs) < max(xs):
        figure.ruler("x").lim(min(xs), max(xs))
    text: str = figure.build().string(colorless=not coloured).rstrip("\n") + "\n"
    figure.clear()
    if len(series) > 1:
        text += "    " + "   ".join(legend) + "\n"
    return text if is_unicode else text.translate(_ASCII).encode("ascii", "replace").decode()
