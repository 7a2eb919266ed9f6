"""Top-level names. A program's namespace falls back on the library's, and never changes it."""

from __future__ import annotations

import weakref
from typing import Any, Protocol

from dvlpy.core.ad.tags import pin
from dvlpy.core.builtin import BUILTINS
from dvlpy.core.errors import DvlError
from dvlpy.core.runtime.hints import for_unknown
from dvlpy.core.syntax.expander import FORMS
from dvlpy.core.values import Value

UNBOUND: Any = object()


class Fallback(Protocol):
    def find(self, name: str) -> Value:
        """The value of a name, or UNBOUND."""

    def names(self) -> list[str]: ...


class Binding:
    """The place of one top-level name. Code holds the place, and so sees redefinitions."""

    __slots__ = ("inlined_in", "is_defined", "name", "namespace", "value")

    def __init__(self, name: str, namespace: Namespace) -> None:
        self.name, self.namespace = name, namespace
        self.value: Value = UNBOUND
        self.is_defined = False  # True once it has a definition in this namespace.
        self.inlined_in: weakref.WeakSet[Any] = weakref.WeakSet()

    def peek(self) -> Value:
        if self.value is UNBOUND:
            self.value = self.namespace.fallback.find(self.name)
        return self.value

    def get(self) -> Value:
        if self.peek() is UNBOUND:
            raise self.namespace.unknown(self.name)
        return self.value

    def inline_in(self, code: type) -> None:
        self.inlined_in.add(code)

    def define(self, value: Value) -> None:
        pin(value)
        self.value, self.is_defined = value, True
        while self.inlined_in:
            self.inlined_in.pop().forget_code()


class Namespace:
    def __init__(self, fallback: Fallback) -> None:
        self.fallback = fallback
        self.bindings: dict[str, Binding] = {}

    def binding(self, name: str) -> Binding:
        return self.bindings.get(name) or self.bindings.setdefault(name, Binding(name, self))

    def defines(self, name: str) -> bool:
        return name in self.bindings and self.bindings[name].is_defined

    def builtin(self, name: str) -> Value:
        return BUILTINS[name]

    def names(self) -> list[str]:
        """Every name that a program can use here, special forms included."""
        return sorted({*filter(self.defines, self.bindings), *self.fallback.names(), *FORMS})

    def unknown(self, name: str) -> DvlError:
        if name in FORMS:
            return DvlError(f"{name} is a special form, not a value: expected {FORMS[name].usage}")
        return DvlError(f"unknown name {name[:100]}", hint=for_unknown(name[:100], self.names()))
