"""The library: every name that a program can use without defining it.

Beyond the core's builtins, each name is loaded when a program first needs it. It comes from a
layer (see `layers`), or from a .dvl file in `builtins/` or `stdlib/`. There each `(define` or
`(define-syntax` in the first column starts a definition. The `;;` lines above it are its
documentation: an optional signature, a summary, and an indented example.
"""

from __future__ import annotations

import functools
import re
import threading
from pathlib import Path

import dvlpy.core.builtins  # noqa: F401 (declares the core builtins)
from dvlpy.core.builtin import BUILTINS, Doc
from dvlpy.core.errors import Source, Span
from dvlpy.core.layers import find_builtin, modules
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.core.runtime.namespace import UNBOUND, Namespace
from dvlpy.core.syntax.expander import FORMS
from dvlpy.core.syntax.reader import read
from dvlpy.core.syntax.scope import Macro
from dvlpy.core.values import Value

_PACKAGE = Path(__file__).parents[1]
_DEFINITION = re.compile(r"^((?:;; .*\n)*)\(define(?:-syntax)? \(*([^\s()]+)", re.MULTILINE)


@functools.cache
def _definitions() -> dict[str, Span]:
    # A wheel has stdlib/ inside the package; a checkout has it alongside.
    folder = _PACKAGE / "stdlib" if (_PACKAGE / "stdlib").is_dir() else _PACKAGE.parent / "stdlib"
    spans = {}
    for path in [*sorted(_PACKAGE.glob("core/builtins/*.dvl")), *sorted(folder.glob("*.dvl"))]:
        name = f"{path.parent.name}/{path.name}"
        source = Source(name, path.read_text("utf-8"), path, is_library=True)
        found = list(_DEFINITION.finditer(source.text))
        ends = [match.start() for match in found[1:]] + [len(source.text)]
        for match, end in zip(found, ends, strict=True):
            spans[match[2]] = Span(source, match.start(), end)
    return spans


def is_macro(name: str) -> bool:
    span = None if name in BUILTINS else _definitions().get(name)
    return span is not None and f"(define-syntax {name}" in span.text


class _Loader:
    """What the library's own namespace falls back on. It sees private names too."""

    def __init__(self) -> None:
        self.evaluator = Evaluator(Namespace(self))
        self.lock = threading.RLock()

    def names(self) -> list[str]:
        return [*BUILTINS, *modules(), *_definitions()]

    def find(self, name: str) -> Value:
        if name in BUILTINS:
            return BUILTINS[name]
        if name in _definitions():
            return UNBOUND if is_macro(name) else self.defined(name)
        return find_builtin(name) or UNBOUND

    def macro(self, name: str) -> Macro | None:
        return self.defined(name) if is_macro(name) else None

    def defined(self, name: str) -> Value:
        span = _definitions()[name]
        with self.lock:
            if not self.evaluator.namespace.defines(name):
                (form,) = read(span.source, span.start, span.end)
                self.evaluator.evaluate(form)
        return self.evaluator.namespace.binding(name).value


class Library:
    """The public names, as a program's namespace sees them."""

    def __init__(self) -> None:
        self.loader = _Loader()

    def names(self) -> list[str]:
        return sorted({name for name in self.loader.names() if not name.startswith("%")})

    def find(self, name: str) -> Value:
        return UNBOUND if name.startswith("%") else self.loader.find(name)

    def macro(self, name: str) -> Macro | None:
        return None if name.startswith("%") else self.loader.macro(name)

    def doc(self, name: str) -> Doc | None:
        """The documentation of a public name or a special form."""
        if form := FORMS.get(name):
            return Doc(form.usage, form.doc, form.example, "forms")
        if name.startswith("%"):
            return None
        if span := _definitions().get(name):
            return _comment_doc(name, span)
        return None if self.find(name) is UNBOUND else BUILTINS[name].doc


def _comment_doc(name: str, span: Span) -> Doc:
    lines = [line[3:] for line in span.text.partition("\n(define")[0].splitlines()]
    (form,) = read(span.source, span.start, span.end)
    header = " ".join(form.value[1].span.text.split())
    signature = (
        lines.pop(0) if re.fullmatch(rf"\(+{re.escape(name)}[ )].*[^.]", lines[0]) else header
    )
    summary = " ".join(line for line in lines if not line.startswith(" "))
    example = "\n".join(line[2:] for line in lines if line.startswith(" "))
    topic = "forms" if is_macro(name) else Path(span.source.name).stem
    return Doc(signature, summary, example, topic)


LIBRARY = Library()


def new_namespace() -> Namespace:
    return Namespace(LIBRARY)
