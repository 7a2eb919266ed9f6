"""From a data file's text to columns of doubles. What is in doubt is refused."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dvlpy.core.errors import DvlError
from dvlpy.core.printer import abridge
from dvlpy.data.cells import is_missing, is_number, name_key, number
from dvlpy.data.layout import Doubt, Layout
from dvlpy.data.rows import Row, fault, find_separator, lines_of, split, usual_width, without_tails

_SETTLE = "pass 'decimal-point or 'decimal-comma to say which the file uses"
_NOT_A_NUMBER = (
    "mend the cell, comment the row out with #, or name only the columns you need;"
    " above the data, pass 'header for a row of names, or 'skip n for n lines of notes"
)


@dataclass
class Options:
    mark: str | None = None  # The decimal mark, if the user gave it.
    has_header: bool = False
    skip: int = 0
    allows_missing: bool = False
    has_comments: bool = True


class Table(NamedTuple):
    columns: list[list[float]]
    doubts: list[Doubt]  # The rows that were passed over, though they might be data.


def read_columns(text: str, wanted: Sequence[str | int], options: Options) -> Table:
    """The `wanted` columns, or all."""
    lines, separator = lines_of(text, options.skip)
    try:  # A cell such as "Sample #3" is no comment, so tails are cut only if they are in the way.
        return _read(lines, separator, wanted, options)
    except DvlError:
        if not options.has_comments or (cut := without_tails(lines)) == lines:
            raise
    return _read(cut, separator, wanted, options)


def _read(
    lines: list[str], separator: str | None, wanted: Sequence[str | int], options: Options
) -> Table:
    keys = {name_key(name) for name in wanted if isinstance(name, str)}
    separator = separator or find_separator(lines, options.has_comments, keys, options.mark)
    rows = list(split(lines, separator, options.has_comments))
    layout = Layout(rows)
    if keys:
        header, body = layout.by_names(keys)
    else:
        header, body = layout.by_position() if options.has_header else layout.by_guessing()
    if not body:
        hint = "pass 'no-comments if rows start with # or %" if layout.comments else None
        raise DvlError("found no rows of numbers", hint=hint)
    width = max(header.width if header else 0, 0 if keys else usual_width(body))
    is_guessed = not keys and not options.has_header
    if header and is_guessed and not any(len(row.cells) >= width for row in body):
        header, width = None, usual_width(body)  # It was a title.
    _check_widths(body, width)
    named = [i for i, cell in enumerate(header.cells[:width] if header else []) if cell]
    filled = [i for i in range(width) if i in named or any(row.cells[i] for row in body)]
    places = [_place(name, header, width) for name in wanted] or filled or [0]
    empty = _empty_rows(rows, (header or body[0]).line, body[-1].line, width)
    if options.allows_missing:
        body = sorted(body + empty)
        layout.doubts += _doubts_of_padding(body, width)
    elif within := [row for row in empty if body[0].line < row.line < body[-1].line]:
        message = f"passed over row {within[0].line}, which is empty"
        layout.doubts.append(Doubt(message, "remove it, or pass 'missing to read it as NaN"))
    columns = [_column(body, place, width, options, separator) for place in places]
    return Table(columns, layout.doubts)


def _check_widths(body: list[Row], width: int) -> None:
    for row in body:
        if row.width > width or len(row.cells) < width:
            count = row.width if row.width > width else len(row.cells)
            hint = "fill or comment out this row, pass 'skip n if it is a note above the data, or "
            hint += "quote any cell that holds the separator"
            problem = f"expected {width} cells in the row, found {count}"
            raise fault(row.line, min(count, width) + 1, problem, hint)


def _empty_rows(rows: list[Row], top: int, bottom: int, width: int) -> list[Row]:
    """A row of bare separators may be a gap, and so may a blank line within a single column."""
    return [
        row._replace(cells=[""] * width)
        for row in rows
        if not row.width and not row.is_comment and row.line > top
        if (len(row.cells) > 1 if width > 1 else row.line < bottom)
    ]


def _doubts_of_padding(body: list[Row], width: int) -> list[Doubt]:
    """An empty row at either end may be a spreadsheet's padding, or a row of no units."""
    ends = dict.fromkeys([0, len(body) - 1] if width > 1 else [])
    hint = "if it is no row of data, remove it or comment it out"
    padding = [body[i] for i in ends if set(body[i].cells) <= {"", "-"}]
    return [Doubt(f"read row {row.line}, which is empty, as gaps", hint) for row in padding]


def _place(name: str | int, header: Row | None, width: int) -> int:
    if isinstance(name, int):
        if name > width:
            raise DvlError(f"no column {name}: there are {width}")
        return name - 1
    assert header
    cells = header.cells[:width]
    places = [i for i, cell in enumerate(cells) if cell.removeprefix("'") == name.strip()]
    places = places or [i for i, cell in enumerate(cells) if name_key(cell) == name_key(name)]
    if not places:
        raise DvlError(f"no column named {abridge(name)}")
    if len(places) > 1:
        problem = f"{abridge(name)} also names column {places[0] + 1}"
        raise fault(header.line, places[1] + 1, problem, "ask for the column by its number")
    return places[0]


def _marks(body: list[Row], place: int) -> set[str]:
    """The decimal marks under which the whole column is numbers, gaps aside."""
    cells = [row.cells[place] for row in body if not is_missing(row.cells[place])]
    return {m for m in ".," if all(number(cell, m) is not None for cell in cells)}


def _column(
    body: list[Row], place: int, width: int, options: Options, separator: str
) -> list[float]:
    def read(cell: str, mark: str) -> float | None:
        return math.nan if options.allows_missing and is_missing(cell) else number(cell, mark)

    mark = options.mark
    readings = {m: [read(row.cells[place], m) for row in body] for m in mark or ".,"}
    best = min(readings, key=lambda m: readings[m].count(None))
    if not mark and None not in readings["."] + readings[","]:
        pairs = zip(body, readings["."], readings[","], strict=True)
        doubtful = [row for row, a, b in pairs if repr(a) != repr(b)]
        if doubtful:
            best = _settle(body, doubtful, place, width, separator)
    values = []
    for row, value in zip(body, readings[best], strict=True):
        cell = row.cells[place]
        if value is None and is_number(cell):
            problem = f"{abridge(cell)} is no number where the decimal mark is {best!r}"
            raise fault(row.line, place + 1, problem, "use one decimal mark in the column")
        if value is None:
            problem = f"expected a number, found {abridge(cell) if cell else 'an empty cell'}"
            if is_missing(cell):
                raise fault(row.line, place + 1, f"{problem}; pass 'missing to read gaps as NaN")
            raise fault(row.line, place + 1, problem, _NOT_A_NUMBER)
        if math.isinf(value) and "inf" not in cell.lower():
            raise fault(row.line, place + 1, f"{abridge(cell)} is too large for a double")
        values.append(value)
    return values


def _settle(body: list[Row], doubtful: list[Row], place: int, width: int, separator: str) -> str:
    """The mark of a column of numbers such as 1,234, going by the rest of the file."""
    commas = [row for row in doubtful if "," in row.cells[place]]
    quoted = ("," in cell and is_number(cell) for row in body for cell in row.cells)
    if separator == "," and not any(quoted):
        return "."
    shown = {min(marks) for i in range(width) if len(marks := _marks(body, i)) == 1}
    if len(shown) == 1 and not (commas and separator == ";" and shown == {"."}):
        return shown.pop()
    if not shown and not commas and separator != ";":
        return "."
    row = (commas or doubtful)[0]
    cell = row.cells[place]
    problem = f"{abridge(cell)} may be {number(cell, '.')} or {number(cell, ',')}"
    raise fault(row.line, place + 1, problem, _SETTLE)
