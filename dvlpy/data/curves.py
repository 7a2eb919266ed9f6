"""Turning the operands of `plot` into series of points.

On a logarithmic axis a point holds its logarithm, so curves are sampled and broken as they look.
"""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

from dvlpy.core.ad.extension import concrete, is_complex, shape_of
from dvlpy.core.ad.numbers import is_number, is_scalar
from dvlpy.core.ad.passes import Operator
from dvlpy.core.calls import call
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.ieee import to_float
from dvlpy.core.runtime.ports import output
from dvlpy.core.values import NIL, Procedure, Value, make_list, unlist
from dvlpy.data.drawing import Chart, Series

if TYPE_CHECKING:
    from dvlpy.arrays.array import Doubles

_SAMPLES = 401
_LARGEST = 1e300  # Beyond this, the libraries overflow as they lay out an axis.
_USAGE = "use (plot f from to), (plot points), (plot xs ys) or (plot xs ys f)"


def series_of(operands: list[Value], chart: Chart) -> list[Series]:
    """The data and then the curves, each under a name of its own."""
    series = _unnamed_series(operands, chart)
    labels = [s.label for s in series]
    names = chart.names or [
        f"{label} {labels[: i + 1].count(label)}" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]
    if len(names) != len(series):
        raise expected("plot", f"a name for each of {len(series)} series", make_list(names))
    return [s._replace(label=name) for s, name in zip(series, names, strict=True)]


def _unnamed_series(operands: list[Value], chart: Chart) -> list[Series]:
    procedures: list[Procedure] = []
    bounds: list[float] = []
    tables: list[Doubles] = []
    pending = operands[::-1]
    while pending:
        operand = pending.pop()
        items, end = unlist(operand)
        if isinstance(operand, Procedure):
            procedures.append(operand)
        elif is_scalar(operand) and not is_complex(operand):
            bounds.append(to_float(concrete(operand)))
        elif items and end is NIL and _holds_series(items):
            pending += items[::-1]
        else:
            if items and all(type(p) is tuple and is_number(p[1]) for p in items):
                operand = make_list(map(make_list, items))
            tables.append(_doubles(operand))
    data = _data(tables, chart)
    if not procedures and (bounds or not data):
        raise expected("plot", "procedures with a range, or data", make_list(operands), _USAGE)
    if not procedures:
        return data
    xs = [x for s in data for x, _ in s.points]
    if chart.log_x and not all(bound > 0 for bound in bounds):
        raise expected("plot", "a range above 0 for 'log-x", make_list(bounds))
    bounds = [_placed(b, chart.log_x) for b in bounds] or ([min(xs), max(xs)] if xs else [])
    if len(bounds) != 2 or bounds[0] == bounds[1] or not all(abs(b) < _LARGEST for b in bounds):
        raise expected("plot", "a range with two different finite ends", make_list(bounds), _USAGE)
    ends = min(bounds), max(bounds)
    return data + [_curve(f, i + 1, *ends, chart) for i, f in enumerate(procedures)]


def _placed(x: float, is_logarithmic: bool) -> float:
    """Where a number goes on an axis, or NaN if it has no place there."""
    if not abs(x) < _LARGEST or (is_logarithmic and x <= 0):
        return math.nan
    return math.log10(x) if is_logarithmic else x


def _label(f: Procedure) -> str:
    """A procedure's name, or "" if it has none. A derivative is primed."""
    if isinstance(f, Operator) and (inner := _label(f.captured[0])):
        return f"{inner}'" if f.name == "derivative" else f"{f.name} of {inner}"
    name = "".join(c for c in f.name if c.isprintable())
    return "" if name in ("procedure", "lambda", "<lambda>") else name


def _doubles(value: Value) -> Doubles:
    from dvlpy.arrays.array import primal_data
    from dvlpy.arrays.operands import as_array

    return primal_data("plot", as_array("plot", value))


def _holds_series(items: list[Value]) -> bool:
    first = items[0]
    if type(first) is tuple:
        return type(first[0]) is tuple or len(unlist(first)[0]) > 2
    return isinstance(first, Procedure) or shape_of(first) not in ((), (2,))


def _data(tables: list[Doubles], chart: Chart) -> list[Series]:
    vectors = [table for table in tables if table.ndim == 1]
    if len(vectors) == 1:
        vectors.insert(0, _doubles(make_list(range(len(vectors[0])))))
    pairs = [(vectors[0], ys) for ys in vectors[1:]]
    for table in tables:
        if table.ndim != 1:
            if table.ndim != 2 or table.shape[1] < 2:
                raise expected("plot", "a table with columns x and y", make_list(table.shape))
            pairs += [(table[:, 0], ys) for ys in table.T[1:]]
    series = []
    for i, (xs, ys) in enumerate(pairs, 1):
        if len(xs) != len(ys):
            raise DvlError(f"plot: expected as many ys as xs, given {len(ys)} and {len(xs)}")
        placed = [
            (_placed(x, chart.log_x), _placed(y, chart.log_y))
            for x, y in zip(xs.tolist(), ys.tolist(), strict=True)
        ]
        points = [(x, y) for x, y in placed if not math.isnan(x + y)]
        if not points:
            above_zero = " above 0" * (chart.log_x or chart.log_y)
            raise DvlError(f"plot: data series {i} has no finite points{above_zero}")
        if lost := len(placed) - len(points):
            output(f"plot: left out {lost} of {len(placed)} points that cannot be drawn\n")
        heights = [y for _, y in points]
        series.append(Series("data", points, False, (min(heights), max(heights))))
    return series


def _curve(f: Procedure, position: int, start: float, stop: float, chart: Chart) -> Series:
    def height(place: float) -> float:
        x = 10**place if chart.log_x else place
        y = call(f, (x,))
        if not is_number(y) or shape_of(y):
            raise expected("plot", f"a number from the procedure at {x}", y)
        y = to_float(concrete(y))
        return _placed(y.real, chart.log_y) if y.imag == 0 else math.nan

    def breaks(a: float, fa: float, b: float, fb: float) -> bool:
        """Bisection shrinks a steep rise, but not a jump or a pole."""
        rise = abs(fb - fa)
        for _ in range(20):
            middle = (a + b) / 2
            y = height(middle)
            a, fa, b, fb = (a, fa, middle, y) if abs(y - fa) > abs(fb - y) else (middle, y, b, fb)
        if abs(fb - fa) > 100 * rise:
            poles.append(a)
        return not abs(fb - fa) < rise / 2

    step = (stop - start) / (_SAMPLES - 1)
    samples = [(x, height(x)) for x in [*[start + i * step for i in range(_SAMPLES - 1)], stop]]
    ys = sorted(y for _, y in samples if not math.isnan(y))
    if not ys:
        kind = "positive" if chart.log_y else "real"
        raise DvlError(f"plot: procedure {position} has no finite {kind} value in the range")
    low, high = ys[len(ys) // 20], ys[-1 - len(ys) // 20]
    points, poles = samples[:1], list[float]()
    for (a, fa), (b, fb) in itertools.pairwise(samples):
        if math.isnan(fa) != math.isnan(fb):
            edge, inside, y = (a, b, fb) if math.isnan(fa) else (b, a, fa)
            if abs(height(edge + (inside - edge) / 1000)) > 100 * abs(y):
                poles.append(edge)
        elif abs(fb - fa) > (high - low) / 10 and breaks(a, fa, b, fb):
            points.append(((a + b) / 2, math.nan))
        points.append((b, fb))
    extent = ys[0], ys[-1]
    if poles:
        extent = max(ys[0], low - (high - low)), min(ys[-1], high + (high - low))
    return Series(_label(f) or f"curve {position}", points, True, extent)
