"""Data to the core tree. All syntax is checked here, so that what follows has few cases.

This file holds what binds names: procedures, definitions and bodies. `forms` adds the rest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from dvlpy.core.errors import DvlError, Span
from dvlpy.core.slips import is_due, warn
from dvlpy.core.syntax.reader import Syntax
from dvlpy.core.syntax.scope import Local, Scope
from dvlpy.core.syntax.toplevel import statements
from dvlpy.core.syntax.tree import (
    Call,
    Constant,
    Lambda,
    Let,
    Node,
    Pattern,
    Variable,
    variables_of,
)
from dvlpy.core.values import NIL

Expansion: TypeAlias = Callable[[Scope], Node]
Handler: TypeAlias = Callable[[Syntax, list[Syntax], Scope], Node]


@dataclass(frozen=True, slots=True)
class Form:
    usage: str
    doc: str
    example: str
    least: int
    most: int | None
    expand: Handler


FORMS: dict[str, Form] = {}


def special(
    usage: str, doc: str, example: str, least: int, most: int | None = None
) -> Callable[[Handler], Handler]:
    """Declare a form that has between `least` and `most` parts after its keyword."""

    def declare(handler: Handler) -> Handler:
        FORMS[usage[1:].split()[0]] = Form(usage, doc, example, least, most, handler)
        return handler

    return declare


def keyword(form: Syntax, scope: Scope) -> str | None:
    """The special form that `form` is, unless the program uses that name for its own ends."""
    name = form.head
    return name if name in FORMS and not scope.find(name) and not scope.top.defines(name) else None


def malformed(form: Syntax, part: Syntax | None = None) -> DvlError:
    part = part or form
    given = " ".join(part.span.text[:200].split())
    given = given if len(given) <= 60 else given[:60] + " ..."
    return DvlError(
        f"{form.head}: expected {FORMS[str(form.head)].usage}, given {given}", part.span
    )


def parts_of(form: Syntax) -> list[Syntax]:
    """The parts of a special form, once their count is checked."""
    declared = FORMS[str(form.head)]
    parts: list[Syntax] = form.value[1:]
    if form.tail or not declared.least <= len(parts) <= (declared.most or len(parts)):
        raise malformed(form)
    return parts


def expand(form: Syntax, scope: Scope) -> Node:
    if form.name is not None:
        return scope.reference(form.name, form.span)
    if not form.is_list:
        return Constant(form.value)
    if name := keyword(form, scope):
        return FORMS[name].expand(form, parts_of(form), scope)
    if form.tail:
        raise DvlError("a call cannot have a dotted tail", form.span, "use apply")
    if not form.value:
        return Constant(NIL)
    operator, *operands = [expand(part, scope) for part in form.value]
    return Call(operator, operands, form.span)


def procedure(name: str, formals: Syntax, inside: Expansion, span: Span, scope: Scope) -> Lambda:
    """A lambda with these formals. If `name` is being defined locally, it may call itself."""
    local, itself = scope.locals.get(name), None
    if local and not local.is_ready:
        scope, itself = scope.child(), Variable(name)
        scope.locals[name] = Local(itself)
    scope = scope.child()
    fixed, rest = (formals.value, formals.tail) if formals.is_list else ([], formals)
    variables: list[Variable] = []
    patterns: list[tuple[Pattern, Node]] = []
    for formal in [*fixed, rest] if rest else fixed:
        pattern = scope.declare(formal)
        variables.append(pattern if isinstance(pattern, Variable) else Variable("operand"))
        if pattern is not variables[-1]:
            patterns.append((pattern, variables[-1]))
    words = [
        name,
        *[formal.span.text for formal in fixed],
        *([".", rest.span.text] if rest else []),
    ]
    node = Let(patterns, inside(scope)) if patterns else inside(scope)
    made = Lambda(name, variables, bool(rest), node, span, itself, f"({' '.join(words)})")
    made.asks_for_pair = bool(fixed) and fixed[-1].name in (None, "_")
    return made


def documented(name: str, formals: Syntax, forms: list[Syntax], span: Span, scope: Scope) -> Lambda:
    node = procedure(name, formals, lambda inner: body(forms, span, inner), span, scope)
    if len(forms) > 1 and type(forms[0].value) is str:
        node.doc = forms[0].value
    return node


def named(target: Syntax, value: Syntax, scope: Scope) -> Node:
    """Expand a value, and give it the name it is bound to if it is a lambda."""
    if target.name and keyword(value, scope) == "lambda":
        formals, *forms = parts_of(value)
        return documented(target.name, formals, forms, value.span, scope)
    return expand(value, scope)


def definition(form: Syntax) -> tuple[Syntax, Expansion]:
    """The name that a `define` binds, and how to expand its value."""
    target, *forms = parts_of(form)
    layers: list[Syntax] = []  # The formals of a curried definition, innermost first.
    while target.is_list and target.value:
        layers.append(Syntax(target.value[1:], target.span, target.tail))
        target = target.value[0]
    if target.name is None or (not layers and len(forms) > 1):
        raise malformed(form, target if target.name is None else None)
    name = target.name

    def curried(count: int, scope: Scope) -> Lambda:
        label = name if count == len(layers) else f"({name} ...)"
        if count == 1:
            return documented(label, layers[0], forms, form.span, scope)
        made: list[Lambda] = []

        def inside(inner: Scope) -> Node:
            made.append(curried(count - 1, inner))
            return made[0]

        node = procedure(label, layers[count - 1], inside, form.span, scope)
        node.doc = made[0].doc
        return node

    def value(scope: Scope) -> Node:
        if not layers:
            return named(target, forms[0], scope)
        node = curried(len(layers), scope)
        node.signature = " ".join(layers[0].span.text.split())
        return node

    return target, value


def recursive(
    steps: list[tuple[Syntax | None, Expansion]], last: Expansion, span: Span, scope: Scope
) -> Node:
    """Run definitions and effects in order, with every name visible to all of them."""
    scope = scope.child()
    patterns = [scope.declare(target, False) if target else Variable("_") for target, _ in steps]
    bindings: list[tuple[Pattern, Node]] = []
    for pattern, (_, value) in zip(patterns, steps, strict=True):
        bindings.append((pattern, value(scope)))
        for variable in variables_of(pattern):
            if local := scope.locals.get(variable.name):
                local.is_ready = True
                if local.box:
                    filling = scope.call("%fill-box", [local.box, variable], span)
                    bindings.append((Variable("_"), filling))
    boxes = [local.box for local in scope.locals.values() if local.box]
    bindings[:0] = [(box, scope.call("%box", [], span)) for box in boxes]
    return Let(bindings, last(scope)) if bindings else last(scope)


def check_effects(forms: list[Syntax], scope: Scope) -> None:
    """Warn if one of some forms, whose values are thrown away, can have no effect either."""
    has_docstring = bool(forms) and type(forms[0].value) is str
    for form in forms[has_docstring:]:
        if not form.is_list or keyword(form, scope) == "quote":
            if is_due(form.span):
                hint = "a body gives only its last value; a call needs brackets, as in (* x x)"
                warn(f"the value of {form.span.written[:60]} is thrown away", form.span, hint)
            return


def body(forms: list[Syntax], span: Span, scope: Scope) -> Node:
    def later(form: Syntax) -> Expansion:
        return lambda inner: expand(form, inner)

    steps: list[tuple[Syntax | None, Expansion]] = []
    found = [s for s in statements(forms, lambda form: keyword(form, scope)) if not s.error]
    for statement in found:
        is_definition = keyword(statement.form, scope) == "define"
        steps.append(definition(statement.form) if is_definition else (None, later(statement.form)))
    check_effects([each.form for each in found[:-1] if not each.result], scope)
    if not steps or steps[-1][0]:
        raise DvlError("expected an expression at the end of this body", span)
    return recursive(steps[:-1], steps[-1][1], span, scope)
