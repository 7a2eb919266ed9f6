"""read-csv and write-csv."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from dvlpy.arrays.array import from_numpy, primal_data
from dvlpy.arrays.operands import as_array
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.builtin import builtin, check_type
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.runtime.operands import items_of, whole_number
from dvlpy.core.runtime.running import current_site
from dvlpy.core.slips import warn
from dvlpy.core.syntax.files import read_text
from dvlpy.core.values import NIL, Symbol, Value, make_list
from dvlpy.data.reading import Options, read_columns
from dvlpy.data.writing import csv_bytes, replace_file

_FLAGS: dict[Symbol, tuple[str, Value]] = {
    Symbol("header"): ("has_header", True),
    Symbol("missing"): ("allows_missing", True),
    Symbol("no-comments"): ("has_comments", False),
    Symbol("decimal-point"): ("mark", "."),
    Symbol("decimal-comma"): ("mark", ","),
}
_SKIP = Symbol("skip")


def _locate(name: str) -> Path:
    path, site = Path(os.path.expanduser(name)), current_site()
    if not os.path.exists(path) and site and site.source.path:
        beside = site.source.path.parent / path
        if os.path.exists(beside):
            return beside
    return path


def _flattened(operands: tuple[Value, ...]) -> list[Value]:
    return [x for o in operands for x in (items_of("csv", o) if type(o) is tuple else [o])]


def _request(operands: tuple[Value, ...]) -> tuple[list[str | int], Options]:
    wanted: list[str | int] = []
    options, remaining = Options(), iter(_flattened(operands))
    for operand in remaining:
        if operand is _SKIP:
            count = next(remaining, NIL)
            options.skip = whole_number("read-csv", count, "a count of lines after 'skip")
        elif type(operand) is Symbol:
            if operand not in _FLAGS:
                what = ", ".join([f"'{flag.name}" for flag in _FLAGS]) + " or 'skip"
                raise expected("read-csv", what, operand, "a column's name is a string")
            setattr(options, *_FLAGS[operand])
        elif type(operand) is str:
            wanted.append(operand)
        else:
            wanted.append(whole_number("read-csv", operand, "a column's name or number", 1))
    return wanted, options


@builtin(
    "(read-csv path column ... option ...)",
    "A data file as a matrix, one column as a vector, or several as a list of vectors. "
    "Options: 'skip n, 'missing, 'header, 'no-comments, 'decimal-point, 'decimal-comma.",
    '(write-csv "xy.csv" \'((1 2) (3 4)) "x" "y")\n(array->list (read-csv "xy.csv" "y"))'
    " ===> (2. 4.)",
    nature="effect",
)
def read_csv(path: Value, *operands: Value) -> Value:
    check_type("read-csv", path, str, "a file name")
    wanted, options = _request(operands)
    text = read_text(_locate(path))
    try:
        columns, doubts = read_columns(text, wanted, options)
    except DvlError as error:
        raise DvlError(f"read-csv: {path}: {error.message}", hint=error.hint) from None
    for message, hint in doubts:
        warn(f"read-csv: {path}: {message}", current_site(), hint)
    if not wanted:
        return from_numpy(np.transpose(columns))
    vectors = [from_numpy(column) for column in columns]
    return make_list(vectors) if len(vectors) > 1 else vectors[0]


@builtin(
    "(write-csv path table name ...)",
    "Write a matrix, a list of rows, a vector or a list of column vectors, whole or not at all.",
    '(write-csv "xy.csv" \'((1 2) (3 4)) "x" "y")\n(array-shape (read-csv "xy.csv")) ===> (2 2)',
    nature="effect",
)
def write_csv(path: Value, table: Value, *names: Value) -> None:
    check_type("write-csv", path, str, "a file name")
    data = primal_data("write-csv", as_array("write-csv", table))
    if data.ndim not in (1, 2) or not data.size:
        raise expected("write-csv", "a vector or a matrix that is not empty", table)
    if data.ndim == 1 or (type(table) is tuple and shape_of(table[0])):
        data = np.atleast_2d(data).T
    headings = [check_type("write-csv", x, str, "a column's name") for x in _flattened(names)]
    if headings and len(headings) != data.shape[1]:
        raise expected("write-csv", f"{data.shape[1]} column names", make_list(headings))
    replace_file("write-csv", path, csv_bytes(data.tolist(), headings))
