"""Sequences of forms: splicing `begin` and `include`, and pairing forms with their checks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dvlpy.core.errors import DvlError
from dvlpy.core.syntax.files import read_source
from dvlpy.core.syntax.reader import Syntax, read

_ARROWS = ("===>", "=!=>")
_INCLUDE_LIMIT = 100


@dataclass(slots=True)
class Statement:
    """A form, with the result (`===>`) or the error (`=!=>`) that the program states for it."""

    form: Syntax
    result: Syntax | None = None
    error: Syntax | None = None


def statements(
    forms: list[Syntax],
    keyword: Callable[[Syntax], str | None],
    including: tuple[Path, ...] = (),
) -> Iterator[Statement]:
    """Yield lazily, so that each form is understood only after those above it have run."""
    for statement in _with_checks(forms):
        form = statement.form
        kind = None if statement.result or statement.error or form.tail else keyword(form)
        if kind == "begin" and (parts := _spliced(form, keyword)):
            yield from statements(parts, keyword, including)
        elif kind in ("include", "include-definitions"):
            here = form.span.source.path
            chain = (*including, here.resolve()) if here else including
            for included in statements(_included(form, chain), keyword, chain):
                is_kept = keyword(included.form) in ("define", "declare") and not included.error
                if kind == "include" or is_kept:
                    yield included
        else:
            yield statement


def _spliced(begin: Syntax, keyword: Callable[[Syntax], str | None]) -> list[Syntax]:
    """The forms of a `begin` that defines something. Any other `begin` is an expression."""
    parts, pending = [], [begin]
    while pending:
        form = pending.pop()
        if keyword(form) == "begin" and not form.tail:
            pending += form.value[:0:-1]
        else:
            parts.append(form)
    defines = any(keyword(part) in ("define", "include", "include-definitions") for part in parts)
    return parts if defines else []


def _with_checks(forms: list[Syntax]) -> list[Statement]:
    found: list[Statement] = []
    remaining = iter(forms)
    for form in remaining:
        if form.name not in _ARROWS:
            found.append(Statement(form))
            continue
        stated = next(remaining, None)
        if not found or found[-1].result or found[-1].error:
            raise DvlError(f"{form.name}: expected an expression before it", form.span)
        if stated and form.name == "===>":
            found[-1].result = stated
        elif stated and type(stated.value) is str:
            found[-1].error = stated
        else:
            wanted = "a datum" if form.name == "===>" else "a string"
            raise DvlError(f"{form.name}: expected {wanted} after it", form.span)
    return found


def _included(form: Syntax, chain: tuple[Path, ...]) -> list[Syntax]:
    if len(form.value) != 2 or type(name := form.value[1].value) is not str:
        raise DvlError(f'{form.head}: expected ({form.head} "file")', form.span)
    here = form.span.source.path
    folder = here.parent if here else Path()
    names = [name] if Path(name).suffix else [f"{name}.dvl", f"{name}.vlad", name]
    try:
        path = next((folder / each for each in names if (folder / each).is_file()), None)
        if path is None:
            raise DvlError(f"cannot find {' or '.join(names[:2])} in {folder.resolve()}")
        if path.resolve() in chain:
            cycle = [*chain[chain.index(path.resolve()) :], path]
            raise DvlError("a cycle of includes: " + " -> ".join(each.name for each in cycle))
        if len(chain) > _INCLUDE_LIMIT:
            raise DvlError(f"files are included more than {_INCLUDE_LIMIT} deep")
        source = read_source(path)
    except DvlError as error:
        raise DvlError(f"{form.head}: {error.message}", form.span, error.hint) from None
    except OSError as error:
        raise DvlError(f"{form.head}: {error.strerror}", form.span) from None
    return read(source)
