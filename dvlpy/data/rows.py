"""Splitting a data file into rows and cells, with whichever separator it uses."""

from __future__ import annotations

import collections
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from dvlpy.core.errors import DvlError
from dvlpy.data.cells import is_number, name_key

_SAMPLE = 500
_ONE_COLUMN = "\0"  # Decoded text never holds it.
_ALIGNED = "  "  # Two spaces or more, so that a name may hold one.
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]
    width: int  # Without the empty cells at its end.
    is_comment: bool

    @property
    def has_number(self) -> bool:
        return not self.is_comment and any(map(is_number, self.cells))

    def names(self, keys: set[str]) -> bool:
        return keys <= set(map(name_key, self.cells))


def fault(line: int, column: int, problem: str, hint: str | None = None) -> DvlError:
    return DvlError(f"row {line}, column {column}: {problem}", hint=hint)


def usual_width(rows: list[Row]) -> int:
    widths = collections.Counter(row.width for row in rows[:_SAMPLE] if row.has_number)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def split(text: str, keys: set[str], mark: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and their separator. `keys` are the names asked for."""
    declared = _DECLARATION.match(text)
    lines = list(io.StringIO("\n" + text[declared.end() :] if declared else text))
    comments = len(list(itertools.takewhile(re.compile(r"#?\s").match, lines)))
    marked = {i + 1 for i in range(comments) if lines[i].startswith("#")}
    for line in marked:
        lines[line - 1] = lines[line - 1][1:]
    separator = declared[1] if declared else _separator(lines, marked, keys, mark)
    return list(_rows(lines, marked, separator)), separator


def _rows(lines: list[str], comments: set[int], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    if separator == _ALIGNED:
        lines, separator = [re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines], "\t"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            width = len(cells)
            while width and not cells[width - 1]:
                width -= 1
            # In a single column, that is how a missing value is written.
            if width or (separator == _ONE_COLUMN and lines[line - 1].strip() == '""'):
                yield Row(line, cells, width or 1, line in comments)
            line = reader.line_num + 1
    except csv.Error as error:
        hint = 'a quoted cell ends with ", just before the separator'
        raise DvlError(f"row {line}: cannot split it into cells: {error}", hint=hint) from None


def _heads(row: Row, width: int) -> bool:
    """Whether a row surely names this many columns. `Temperature, °C` may name just one."""
    return row.width == width and not (width == 2 and row.cells[1].startswith(("°", "(", "[")))


def _separator(lines: list[str], comments: set[int], keys: set[str], mark: str | None) -> str:
    """The one that finds the names, then a header as wide as the data, then the most digits."""
    samples: dict[str, list[Row]] = {}
    scores: dict[str, tuple[bool, bool, int]] = {}
    for separator in [*"\t;|, ", _ONE_COLUMN, _ALIGNED]:
        rows: list[Row] = []
        with contextlib.suppress(DvlError):  # Reading the whole file reports it, if it matters.
            rows.extend(itertools.islice(_rows(lines, comments, separator), _SAMPLE))
        width = usual_width(rows)
        named = bool(keys) and any(row.names(keys) for row in rows)
        if separator == _ALIGNED and (not named or any(score[0] for score in scores.values())):
            continue
        # A title may hold a number, so it does not show that there are several columns.
        parted = [len(row.cells) > 1 for row in rows if row.has_number]
        if separator != _ONE_COLUMN and not any(parted[len(parted) > 2 :] or [named]):
            continue
        top = itertools.takewhile(lambda row: not row.has_number, rows)
        headed = width > 1 and (separator in "\t;" or any(_heads(row, width) for row in top))
        numbers = "".join(c for row in rows for c in row.cells if is_number(c))
        samples[separator] = rows
        scores[separator] = named, headed, sum(map(str.isalnum, numbers))
    tied = [separator for separator in scores if scores[separator] == max(scores.values())]
    if len(tied) == 1 or tied[0] not in ", ":
        return tied[0]
    if tied[0] == "," and mark:
        return "," if mark == "." else tied[1]
    row = next(row for row in samples[tied[0]] if row.has_number and len(row.cells) > 1)
    hint = f'add a header, or a first line "sep={tied[0]}" (or "sep=;" for one column)'
    if tied[0] == ",":
        hint = f"pass 'decimal-point if commas part the columns, or 'decimal-comma; or {hint}"
    problem = f"{tied[0]!r} may part two columns or be inside one number"
    raise fault(row.line, 1, problem, hint)
