"""The core tree as DVL text, for `,expand`."""

from __future__ import annotations

from typing import TypeAlias

from dvlpy.core.builtin import Builtin
from dvlpy.core.printer import write
from dvlpy.core.syntax import tree
from dvlpy.core.syntax.expander import definition, expand, keyword
from dvlpy.core.syntax.reader import Syntax
from dvlpy.core.syntax.scope import Scope
from dvlpy.core.values import NIL, Symbol

_Form: TypeAlias = "str | list[_Form]"
_WIDTH = 80


def unparse_form(form: Syntax, scope: Scope) -> str:
    if keyword(form, scope) != "define":
        return _laid_out(_form(expand(form, scope)), 0)
    target, value = definition(form)
    return _laid_out(["define", str(target.name), _form(value(scope))], 0)


def _form(node: tree.Node | tree.Pattern) -> _Form:
    match node:
        case tree.Constant(Builtin() as builtin):
            return builtin.name
        case tree.Constant(value):
            return "'" * (type(value) in (tuple, Symbol) or value is NIL) + write(value)
        case tree.Variable(name):
            return write(Symbol(name))
        case tree.Global(binding):
            return write(Symbol(binding.name))
        case tree.Destructure():
            return " ".join(node.span.text.split())
        case tree.If(test, then, otherwise):
            return ["if", _form(test), _form(then), _form(otherwise)]
        case tree.Let(bindings, body):
            pairs: list[_Form] = [[_form(target), _form(value)] for target, value in bindings]
            return ["let*", pairs, _form(body)] if pairs else _form(body)
        case tree.Call(operator, operands):
            return [_form(part) for part in (operator, *operands)]
        case tree.Lambda():
            formals = [_form(formal) for formal in node.formals]
            if node.has_rest:
                formals.insert(-1, ".")
            form: _Form = [
                "lambda",
                formals[1] if formals[:1] == ["."] else formals,
                _form(node.body),
            ]
            return (
                ["letrec", [[_form(node.itself), form]], _form(node.itself)]
                if node.itself
                else form
            )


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
