"""What a name means at one point of a program."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from dvlpy.core.errors import DvlError, Span
from dvlpy.core.syntax.reader import Syntax
from dvlpy.core.syntax.tree import (
    Call,
    Constant,
    Destructure,
    Global,
    Node,
    Pattern,
    Place,
    Variable,
)
from dvlpy.core.values import Value

_PATTERNS = "a name, (cons p q), (cons* p ... q), (list p ...) or _"


class TopLevel(Protocol):
    """What the expander needs from a namespace."""

    def binding(self, name: str) -> Place: ...
    def defines(self, name: str) -> bool: ...
    def builtin(self, name: str) -> Value: ...


@dataclass(slots=True)
class Local:
    variable: Variable
    is_ready: bool = True  # False above and inside its own definition.
    box: Variable | None = None  # Made only if it is used before it is ready.


class Scope:
    def __init__(self, top: TopLevel, parent: Scope | None = None) -> None:
        self.top = top
        self.parent = parent
        self.locals: dict[str, Local] = {}

    def child(self) -> Scope:
        return Scope(self.top, self)

    def find(self, name: str) -> Local | None:
        scope: Scope | None = self
        while scope and name not in scope.locals:
            scope = scope.parent
        return scope.locals[name] if scope else None

    def reference(self, name: str, span: Span) -> Node:
        local = self.find(name)
        if local is None:
            return Global(self.top.binding(name), span)
        if local.is_ready:
            return local.variable
        local.box = local.box or Variable(name)
        return self.call("%unbox", [local.box, Constant(name)], span)

    def call(self, builtin: str, operands: list[Node], span: Span) -> Node:
        """A call of the library's own procedure, whatever the program has redefined."""
        return Call(Constant(self.top.builtin(builtin)), operands, span)

    def declare(self, form: Syntax, is_ready: bool = True) -> Pattern:
        """Bind the names of a pattern in this scope."""
        if form.name == "_" or (form.is_list and not form.value):
            return Variable("_")
        if form.name is not None:
            if form.name in self.locals:
                raise DvlError(f"{form.name} is bound twice here", form.span)
            self.locals[form.name] = Local(Variable(form.name), is_ready)
            return self.locals[form.name].variable
        count = len(form.value) - 1 if form.head and not form.tail else -1
        fits = {"cons": count == 2, "cons*": count >= 1, "list": count >= 0}
        if not fits.get(form.head or ""):
            raise DvlError(f"expected {_PATTERNS}, given {form.span.text[:60]}", form.span)
        parts = [self.declare(part, is_ready) for part in form.value[1:]]
        if form.head == "list":
            return Destructure(parts, None, form.span)
        return Destructure(parts[:-1], parts[-1], form.span)
