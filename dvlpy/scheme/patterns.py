"""The patterns of `syntax-rules`: checking them once, and matching uses against them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from dvlpy.core.builtins.predicates import is_eqv
from dvlpy.core.errors import DvlError
from dvlpy.core.syntax.macros import Use
from dvlpy.core.syntax.reader import Identifier, Syntax

# What each variable matched: a form, inside a Python list for each ellipsis that follows it.
Matches: TypeAlias = dict[Identifier, Any]


@dataclass(slots=True)
class Vocabulary:
    """The names that are special in one macro's rules."""

    who: str
    literals: list[Identifier]
    ellipsis: Identifier | None  # None for the usual three dots.

    def is_ellipsis(self, form: Syntax) -> bool:
        is_named = form.value is self.ellipsis if self.ellipsis else form.name == "..."
        return is_named and form.value not in self.literals

    def error(self, message: str, form: Syntax) -> DvlError:
        return DvlError(f"{self.who}: {message}", form.span)


@dataclass(slots=True)
class Variable:
    name: Identifier

    def match(self, form: Syntax, use: Use, matches: Matches) -> bool:
        matches[self.name] = form
        return True


@dataclass(slots=True)
class Literal:
    """An atom that must be there: one of the macro's literals, or a constant."""

    atom: Syntax

    def match(self, form: Syntax, use: Use, matches: Matches) -> bool:
        if self.atom.name is not None:
            return use.means(form, self.atom.value)
        return is_eqv(form.value, self.atom.value)


@dataclass(slots=True)
class Sequence:
    """(before ... repeated <ellipsis> after ... . tail)"""

    before: list[Pattern]
    repeated: Pattern | None
    within: list[Identifier]  # The variables of `repeated`.
    after: list[Pattern]
    tail: Pattern | None

    def match(self, form: Syntax, use: Use, matches: Matches) -> bool:
        items, tail = (form.value, form.tail) if form.is_list else ([], form)
        start, end = len(self.before), len(items) - len(self.after)
        if end < start or (not self.tail and (tail or (end > start and not self.repeated))):
            return False
        use.spend(1 + start + len(self.after))
        for pattern, item in zip(
            self.before + self.after, items[:start] + items[end:], strict=True
        ):
            if not pattern.match(item, use, matches):
                return False
        if self.repeated and not self.match_each(self.repeated, items[start:end], use, matches):
            return False
        rest = [] if self.repeated else items[start:]
        return not self.tail or self.tail.match(use.make(rest, tail), use, matches)

    def match_each(self, pattern: Pattern, items: list[Syntax], use: Use, matches: Matches) -> bool:
        use.spend(len(items) // 10)
        if isinstance(pattern, Variable):
            matches[pattern.name] = items
            return True
        rows: list[Matches] = []
        for item in items:
            rows.append({})
            use.spend(1)
            if not pattern.match(item, use, rows[-1]):
                return False
        matches.update({name: [row[name] for row in rows] for name in self.within})
        return True


Pattern: TypeAlias = Variable | Literal | Sequence
# The ellipses that follow each variable, outermost first.
Ellipses: TypeAlias = dict[Identifier, tuple[Syntax, ...]]


class PatternReader:
    """Reads one rule's pattern, and gathers its variables."""

    def __init__(self, words: Vocabulary) -> None:
        self.words = words
        self.variables: Ellipses = {}

    def read(self, form: Syntax, ellipses: tuple[Syntax, ...] = ()) -> Pattern:
        if form.is_list:
            return self.sequence(form.value, form.tail, ellipses)
        if form.name is None or form.value in self.words.literals:
            return Literal(form)
        if self.words.is_ellipsis(form):
            raise self.words.error(f"{form.name} must follow a pattern, once in a list", form)
        if form.value in self.variables:
            raise self.words.error(f"{form.name} stands twice in this pattern", form)
        if form.name != "_":  # That is matched like any variable, and no template looks for it.
            self.variables[form.value] = ellipses
        return Variable(form.value)

    def sequence(
        self, items: list[Syntax], tail: Syntax | None, ellipses: tuple[Syntax, ...]
    ) -> Sequence:
        marks = [i for i, item in enumerate(items) if i and self.words.is_ellipsis(item)]
        before = [self.read(item, ellipses) for item in (items[: marks[0] - 1] if marks else items)]
        made = Sequence(before, None, [], [], self.read(tail, ellipses) if tail else None)
        if marks:
            known = len(self.variables)
            made.repeated = self.read(items[marks[0] - 1], (*ellipses, items[marks[0]]))
            made.within = list(self.variables)[known:]
            made.after = [self.read(item, ellipses) for item in items[marks[0] + 1 :]]
        return made
