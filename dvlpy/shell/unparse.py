"""The core tree as DVL text, for `,expand`."""

from __future__ import annotations

import itertools
from typing import TypeAlias

from dvlpy.core.builtin import Builtin
from dvlpy.core.printer import write
from dvlpy.core.syntax import tree
from dvlpy.core.syntax.expander import top_level
from dvlpy.core.syntax.reader import Syntax
from dvlpy.core.syntax.scope import TopLevel
from dvlpy.core.values import NIL, Symbol

_Form: TypeAlias = "str | list[_Form]"
_WIDTH = 80


def unparse_form(form: Syntax, top: TopLevel) -> str:
    lines = []
    for place, node in top_level(form, top):
        value = _Unparser().form(node)
        lines.append(_laid_out(["define", _symbol(place.name), value] if place else value, 0))
    return "\n".join(lines)


def _symbol(name: str) -> str:
    return write(Symbol(name))


class _Unparser:
    """A variable gets a number after its name where it would hide another that is in use."""

    def __init__(self) -> None:
        self.names: dict[tree.Variable, str] = {}

    def bind(self, pattern: tree.Pattern, scope: list[tree.Node]) -> _Form:
        if isinstance(pattern, tree.Destructure):
            parts = [self.bind(part, scope) for part in [*pattern.items, pattern.tail] if part]
            return [("cons" if len(parts) == 2 else "cons*") if pattern.tail else "list", *parts]
        taken = {self.name(node) for node in _beneath(scope) if node is not pattern}
        names = (f"{pattern.name}.{n}" if n else pattern.name for n in itertools.count())
        self.names[pattern] = next(name for name in names if name not in taken)
        return _symbol(self.names[pattern])

    def name(self, node: tree.Node) -> str | None:
        match node:
            case tree.Variable():
                return self.names.get(node)
            case tree.Global(named) | tree.Constant(Builtin() as named):
                return str(named.name)
        return None

    def form(self, node: tree.Node) -> _Form:
        match node:
            case tree.Constant(value) if not isinstance(value, Builtin):
                return "'" * (type(value) in (tuple, Symbol) or value is NIL) + write(value)
            case tree.If(test, then, otherwise):
                return ["if", self.form(test), self.form(then), self.form(otherwise)]
            case tree.Let(bindings, body):
                pairs: list[_Form] = []
                values = [value for _, value in bindings]
                for position, (target, value) in enumerate(bindings, 1):
                    shown = self.form(value)
                    pairs.append([self.bind(target, [*values[position:], body]), shown])
                return ["let*", pairs, self.form(body)] if pairs else self.form(body)
            case tree.Call(operator, operands):
                return [self.form(part) for part in (operator, *operands)]
            case tree.Lambda():
                return self.procedure(node)
        return _symbol(str(self.name(node)))

    def procedure(self, node: tree.Lambda) -> _Form:
        itself = self.bind(node.itself, [node.body]) if node.itself else None
        formals = [self.bind(formal, [node.body, *node.formals]) for formal in node.formals]
        if node.has_rest:
            formals.insert(-1, ".")
        header = formals[1] if formals[:1] == ["."] else formals
        form: _Form = ["lambda", header, self.form(node.body)]
        return ["letrec", [[itself, form]], itself] if itself else form


def _beneath(roots: list[tree.Node]) -> list[tree.Node]:
    nodes = [node for root in roots for node in tree.walk(root)]
    for node in nodes:
        nodes += tree.walk(node.body) if isinstance(node, tree.Lambda) else []
    return nodes


def _flat(form: _Form) -> str:
    return form if isinstance(form, str) else f"({' '.join([_flat(part) for part in form])})"


def _laid_out(form: _Form, column: int) -> str:
    if isinstance(form, str) or column + len(_flat(form)) <= _WIDTH or column > 60 or not form:
        return _flat(form)
    head, *rest = form
    if not isinstance(head, str) or not rest:
        return "(" + f"\n{' ' * (column + 1)}".join([_laid_out(p, column + 1) for p in form]) + ")"
    beside = column + len(head) + 2
    below = column + 2 if head in ("define", "lambda", "let*", "letrec") else beside
    lines = [f"({head} {_laid_out(rest[0], beside)}", *[_laid_out(p, below) for p in rest[1:]]]
    return f"\n{' ' * below}".join(lines) + ")"
