"""What the text of one cell may mean."""

from __future__ import annotations

import re
import unicodedata

_MISSING = re.compile(r"|[-\u2013\u2014?.]+|n[./]?a\.?|null|none|missing|#.*[!?]|#n/a", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|([kcmnµμ]?(m|s|g|V|A|W|J|N|Pa|Hz)|°?[CFK]|%|h|min)(/\w+)?")
_PLAIN = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_PLAIN |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # Full-width forms.


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    fraction = r"(?:\.\d*)?" if mark == "." else r"(?:,\d+)?"
    number = rf"(?:(?:{whole}){fraction}|[{mark}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{number}|nan|inf|infinity)", re.I | re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it then has none."""
    match = _GRAMMARS[mark].fullmatch(cell if cell.isascii() else cell.translate(_PLAIN))
    if not match:
        return None
    digits = match[0].replace(match["group"], "") if match["group"] else match[0]
    return float(digits.replace(",", "."))


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_datum(cell: str) -> bool:
    """Whether this looks like a measurement, even a spoilt or missing one, and not a name."""
    return bool(re.match(r"[-+\u2212<>~$€£.]*\d", cell) or _MISSING.fullmatch(cell))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) and not is_number(cell[1:-1])


def name_key(name: str) -> str:
    """A column's name, less its case, stray spaces and the apostrophe that keeps it text."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).lstrip("' ")
