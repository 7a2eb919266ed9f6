"""Guessing what was meant, once a program has failed."""

from __future__ import annotations

import re
from collections.abc import Iterable

from dvlpy.core.errors import DvlError, NotCallable, Source
from dvlpy.core.printer import abridge
from dvlpy.core.slips import Regrouping, is_silenced
from dvlpy.core.syntax.reader import read

# What people look for from Scheme and from other languages, and do not find.
_ABSENT = {
    "!$": "nothing in DVL mutates; carry changing state with a named let or fold-left",
    "-syntax$|^syntax-|^define-macro$": "DVL has no macros",
    "^(make-|list->)?vector($|-)": "DVL has lists and arrays, and no vectors",
    "(^|-)values$": "return several values as a list, and take it apart with a pattern",
    "^call/cc$|continuation$": "DVL has no continuations",
    r"^(pow|\^|\*\*)$": "a power is (expt x y)",
    r"^-[^\W\d]\w*$": "a negative is (- x)",
    r"^\w+[+*^]\w+$|^\d+[^\W\d]$": "an operator goes first, with spaces between, as in (* 2 x)",
}
_INFIX = frozenset(["+", "-", "*", "/", "=", "<", ">", "<=", ">="])
# Of difflib's likeness. One wrong letter in four gives .75, and is more often another word.
_CLOSE = 0.8


def for_unknown(name: str, known: Iterable[str]) -> str | None:
    import difflib

    for pattern, hint in _ABSENT.items():
        if re.search(pattern, name):
            return hint
    names = list(known)
    spellings = {name.lower(), *_transpositions(name)} if len(name) > 2 else set()
    nearest = [each for each in names if each in spellings]
    nearest += difflib.get_close_matches(name, names, n=1, cutoff=_CLOSE) if len(name) > 2 else []
    return f"did you mean {nearest[0]}?" if nearest else None


def _transpositions(name: str) -> list[str]:
    return [name[:i] + name[i + 1] + name[i] + name[i + 2 :] for i in range(len(name) - 1)]


def explain(error: DvlError, latest: Regrouping | None) -> None:
    """Add to a placed error what its call's text, or the latest regrouping, says of its cause."""
    if isinstance(error, NotCallable) and error.span and not error.hint:
        error.hint = _for_call(error.span.written)
    if latest is None or latest.what() in str(error):
        return
    cause = f"a regrouping{f' at {latest.site}' if latest.site else ''}: {latest.what()}"
    if type(latest.fitted[-1]) is tuple and abridge(latest.fitted[-1]) in error.message:
        error.hint = f"this follows from {cause}\nhint: {latest.advice()}"
    elif latest.site and not is_silenced(latest.site):
        error.trace.append(f"  this may follow from {cause}")


def _for_call(text: str) -> str | None:
    """What a form may have meant, whose first item is no procedure."""
    try:
        (form,) = read(Source("", text))
    except (DvlError, ValueError):
        return None
    parts = [part.span.text for part in form.value] if form.is_list else []
    if len(parts) >= 3 and parts[1] in _INFIX:
        is_simple = len(parts) % 2 == 1 and len(set(parts[1::2])) == 1 and len(text) < 60
        example = f"({parts[1]} {' '.join(parts[::2])})" if is_simple else "(+ a (* b c))"
        return f"the operator goes first, as in {example}"
    if parts and not form.value[0].is_list and form.head is None:
        shown = " ".join(parts) if len(text) < 60 else f"{parts[0][:20]} ..."
        is_data = all([not part.is_list and part.name is None for part in form.value])
        quoted = f"quote it, as '({shown}), or " if is_data else ""
        return f"brackets make a call; for a list, {quoted}write (list {shown})"
    if len(parts) == 1:
        return "brackets make a call, so there may be a pair too many"
    return "brackets make a call; for a list, write (list x ...)" if parts else None
