"""The one place where a user's file becomes text, however it was saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from dvlpy.core.errors import DvlError, Source

# UTF-32's marks come first, because the little-endian one begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def decode(data: bytes, name: str) -> str:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 8:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "windows-1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return normalise(text)
    raise DvlError(f"{name}: not text in UTF-8, UTF-16 or Windows-1252", hint="save it as UTF-8")


def normalise(text: str) -> str:
    """Unify line ends, and drop a leading byte-order mark and the DOS end-of-file mark."""
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    try:
        return decode(path.read_bytes(), str(path))
    except (OSError, ValueError) as error:
        raise DvlError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def read_source(path: Path) -> Source:
    return Source(str(path), read_text(path), path)
