"""From a data file's text to columns of doubles. What is in doubt is refused."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dvlpy.core.errors import DvlError
from dvlpy.core.printer import abridge
from dvlpy.data.cells import is_datum, is_number, is_unit, name_key, number
from dvlpy.data.rows import Row, fault, split, usual_width

_TITLE_LIMIT = 1000  # Rows above the header.
_SETTLE = "pass 'decimal-point or 'decimal-comma to say which the file uses"
_NOT_A_NUMBER = (
    "mend the cell (nan marks a gap), remove the row, or name only the columns you need;"
    " pass 'header if this row holds the names"
)


def read_columns(
    text: str, wanted: Sequence[str | int] = (), mark: str | None = None, headed: bool = False
) -> list[list[float]]:
    """The `wanted` columns, or all. `mark` is the decimal mark, if the user gave it."""
    keys = {name_key(name) for name in wanted if isinstance(name, str)}
    rows, separator = split(text, keys, mark)
    header, body = _header_and_body(rows, keys, headed)
    if not body:
        raise DvlError("found no rows of numbers")
    width = max(header.width if header else 0, 0 if keys else usual_width(body))
    if header and not keys and header.width < width:
        header = None  # It was a title.
    for row in body:
        if row.width > width or len(row.cells) < width:
            count = row.width if row.width > width else len(row.cells)
            hint = "fill or remove this row, and quote any cell that holds the separator"
            problem = f"expected {width} cells in the row, found {count}"
            raise fault(row.line, min(count, width) + 1, problem, hint)
    table = [header, *body] if header else body
    filled = [i for i in range(width) if any(row.cells[i] for row in table)]
    places = [_place(name, header, width) for name in wanted] or filled or [0]
    return [_column(body, place, width, mark, separator) for place in places]


def _header_and_body(rows: list[Row], keys: set[str], headed: bool) -> tuple[Row | None, list[Row]]:
    width = usual_width(rows)
    if keys:
        found = [i for i, row in enumerate(rows[:_TITLE_LIMIT]) if row.names(keys)]
        if not found:
            header, _ = _header_and_body(rows, set(), headed)
            known = ", ".join(map(abridge, header.cells[:30])) if header else ""
            lacking = keys - set(map(name_key, header.cells if header else []))
            hint = f"the columns are {known}" if known else "ask by number: the first column is 1"
            raise DvlError(f"no column named {', '.join(map(abridge, sorted(lacking)))}", hint=hint)
        at = next((i for i in found if rows[i].width >= width), found[0])
    elif headed:
        at = next((i for i, row in enumerate(rows) if row.width >= width), 0)
    else:
        start = _first_data_row(rows, width)
        texts = [i for i in range(start) if not rows[i].has_number]
        full = [i for i in texts if rows[i].width >= width][:_TITLE_LIMIT]
        at = max([i for i in full if not _is_units(rows[i])] or full[:1] or texts, default=-1)
        while width > 1 and full and full[0] < at and _is_spoilt(rows, at, full, start):
            at = max(i for i in full if i < at)
        if at < 0 or (not full and any(row.has_number for row in rows[:at])):
            return None, rows
        if rows[at].width > width and all(len(r.cells) < rows[at].width for r in rows[at + 1 :]):
            return None, rows[at + 1 :]  # It was a title.
    body = rows[at + 1 :]
    return (rows[at] if rows else None), body[1:] if body and _is_units(body[0]) else body


def _first_data_row(rows: list[Row], width: int) -> int:
    """A title such as `Run 3` looks like data, until a row of names and then of numbers follow."""
    start = next((i for i, row in enumerate(rows) if _is_data(row, width)), len(rows))
    if any(row.width >= width and not row.has_number for row in rows[:start]):
        return start
    for i in range(start + 1, min(start + 5, len(rows))):
        if all(map(is_number, rows[i - 1].cells[:width])):
            break
        is_names = rows[i - 1].width == width and not any(map(is_datum, rows[i - 1].cells[:width]))
        if is_names and not rows[i - 1].has_number and all(map(is_number, rows[i].cells[:width])):
            return i
    return start


def _is_spoilt(rows: list[Row], at: int, full: list[int], start: int) -> bool:
    """Whether a row of text is data such as `ND,ND`, rather than a header below a title."""
    above, cells = rows[max(i for i in full if i < at)], rows[at].cells[: rows[at].width]
    has_text = start < len(rows) and not all(map(is_number, filter(None, rows[start].cells)))
    is_title = above.is_comment or above.width > len(cells)
    is_prose = any(" " in cell for cell in above.cells)
    return not is_title and (has_text or len(set(cells)) < len(cells) or not is_prose)


def _is_units(row: Row) -> bool:
    return all(is_unit(cell) for cell in row.cells if cell not in ("", "-")) and any(
        map(is_unit, row.cells)
    )


def _is_data(row: Row, width: int) -> bool:
    if row.is_comment:
        return False
    if all(is_number(cell) or is_datum(cell) for cell in row.cells):
        return row.has_number or len(row.cells) >= width
    return row.has_number and row.width == width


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
    """The decimal marks under which the whole column is numbers."""
    return {m for m in ".," if all(number(row.cells[place], m) is not None for row in body)}


def _column(
    body: list[Row], place: int, width: int, mark: str | None, separator: str
) -> list[float]:
    readings = {m: [number(row.cells[place], m) for row in body] for m in mark or ".,"}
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
