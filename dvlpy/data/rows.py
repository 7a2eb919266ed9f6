"""Splitting a data file into rows and cells, with whichever separator it uses."""

from __future__ import annotations

import collections
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dvlpy.core.errors import DvlError
from dvlpy.data.cells import SPREADSHEET_ERROR, is_datum, is_number, name_key

SAMPLE = 500
_ONE_COLUMN = "\0"  # Decoded text never holds it.
_ALIGNED = "  "  # Two spaces or more, so that a name may hold one.
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.I)
_COMMENT = re.compile(rf" *(?!{SPREADSHEET_ERROR.pattern})[#%]+")
# A quoted cell, or a comment at the end of a line. The % of 45% or of 45 % starts none.
_TAIL = re.compile(
    rf'("[^"]*")|(?<=[\s\d,;|])(?!{SPREADSHEET_ERROR.pattern})#.*|(?<=[\s,;|])%(?! *([,;|\t]|$)).*'
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    width: int  # Without the empty cells at its end.
    is_comment: bool  # Only comments above the numbers are kept, since one may be the header.
    is_prose: bool  # Whether a space follows each separator, as in a sentence.

    @property
    def has_number(self) -> bool:
        return not self.is_comment and any(map(is_number, self.cells))

    def names(self, keys: set[str]) -> bool:
        return keys <= set(map(name_key, self.cells))


def fault(line: int, column: int, problem: str, hint: str | None = None) -> DvlError:
    return DvlError(f"row {line}, column {column}: {problem}", hint=hint)


def usual_width(rows: list[Row]) -> int:
    """How many columns the numbers take. The last may be empty in most rows."""
    sample = list(itertools.islice(filter(lambda row: row.has_number, rows), SAMPLE))
    widths = collections.Counter(row.width for row in sample)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    room = min((len(row.cells) for row in sample if row.width == width), default=0)
    fuller = [row for row in sample if width < row.width <= room]
    return max((r.width for r in fuller if all(map(is_datum, r.cells[1:]))), default=width)


def lines_of(text: str, skip: int) -> tuple[list[str], str | None]:
    """The lines, blank where they are skipped, and the separator if the first of them gives it."""
    lines = ["\n" if i < skip else line for i, line in enumerate(io.StringIO(text))]
    for i, line in ((0, text), (skip, "".join(lines[skip : skip + 1]))):
        if declared := _DECLARATION.match(line):
            lines[i] = "\n"
            return lines, declared[1]
    return lines, None


def without_tails(lines: list[str]) -> list[str]:
    """Without the comments that follow a row on its line."""
    return [
        line if _COMMENT.match(line) else _TAIL.sub(lambda match: match[1] or "", line)
        for line in lines
    ]


def split(lines: list[str], separator: str, has_comments: bool) -> Iterator[Row]:
    """The rows. One of width 0 is a blank line, or holds nothing but separators."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    if separator == _ALIGNED:
        lines, separator = [re.sub(r"\s{2,}", "\t", line.strip()) + "\n" for line in lines], "\t"
    remaining, is_at_top = enumerate(lines, 1), True
    continuation = (text for _, text in remaining)  # A quoted cell may take further lines.
    for line, text in remaining:
        if marker := has_comments and _COMMENT.match(text):
            yield from _comment(line, text, marker.end(), separator) if is_at_top else ()
            continue
        try:
            row = _row(line, text, continuation, separator)
        except csv.Error as error:
            hint = 'a quoted cell ends with ", just before the separator'
            raise DvlError(f"row {line}: cannot split it into cells: {error}", hint=hint) from None
        is_at_top = is_at_top and not (row.width and all(map(is_number, row.cells[: row.width])))
        yield row


def _comment(line: int, text: str, start: int, separator: str) -> Iterator[Row]:
    """The names that it may hold. The marker may be part of the first, as in `% change`."""
    bare = text[start:].lstrip(" ")
    for names in [bare] if separator == " " and text[start:] != bare else [text, bare]:
        with contextlib.suppress(csv.Error):
            yield _row(line, names, (), separator)._replace(is_comment=True)


def _row(line: int, text: str, continuation: Iterable[str], separator: str) -> Row:
    if "'" in text and '"' not in text:  # The apostrophe stays, to keep '2020' a name.
        edge = re.escape(separator)
        text = re.sub(rf"(^|{edge}) *'([^']*)' *?(?={edge}|$)", r'''\1"'\2"''', text)
    raw = text.split(separator)
    if '"' in text or separator == " ":
        source = itertools.chain([text], continuation)
        raw = next(csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True))
    cells = [cell.strip() for cell in raw]
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    if separator == _ONE_COLUMN and text.strip() == '""':  # That is how a gap is written there.
        width = 1
    is_prose = separator == " " or 0 < text.count(separator + " ") >= width - 1
    return Row(line, cells, width, False, is_prose)


def _sample(rows: Iterator[Row]) -> Iterator[Row]:
    """The first rows. A long run of comments does not count."""
    count = 0
    for row in rows:
        yield row
        count += not row.is_comment
        if count == SAMPLE:
            return


def _heads(row: Row, width: int) -> bool:
    """Whether a row surely names this many columns. `Temperature, °C` may name just one."""
    return row.width == width and not (width == 2 and row.cells[1].startswith(("°", "(", "[")))


def find_separator(lines: list[str], has_comments: bool, keys: set[str], mark: str | None) -> str:
    """The one that finds the names, then a header as wide as the data, then the most digits."""
    samples: dict[str, list[Row]] = {}
    scores: dict[str, tuple[bool, bool, int]] = {}
    for separator in [*"\t;|, ", _ONE_COLUMN, _ALIGNED]:
        rows: list[Row] = []
        with contextlib.suppress(DvlError):  # Reading the whole file reports it, if it matters.
            filled = (row for row in split(lines, separator, has_comments) if row.width)
            rows.extend(_sample(filled))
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
        numbers = "".join(c for row in rows if row.has_number for c in row.cells if is_number(c))
        samples[separator] = rows
        scores[separator] = named, headed, sum(map(str.isalnum, numbers))
    tied = [separator for separator in scores if scores[separator] == max(scores.values())]
    if len(tied) == 1 or tied[0] not in ", ":
        return tied[0]
    if tied[0] == "," and mark:
        return "," if mark == "." else tied[1]
    row = next((row for row in samples[tied[0]] if row.has_number and len(row.cells) > 1), None)
    if row is None:  # No number depends on the choice.
        return tied[0]
    hint = f'add a header, or a first line "sep={tied[0]}" (or "sep=;" for one column)'
    if tied[0] == ",":
        hint = f"pass 'decimal-point if commas part the columns, or 'decimal-comma; or {hint}"
    problem = f"{tied[0]!r} may part two columns or be inside one number"
    raise fault(row.line, 1, problem, hint)
