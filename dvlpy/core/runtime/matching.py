"""Binding formals and patterns: the cases that generated code leaves to a call."""

from __future__ import annotations

from dvlpy.core.ad.extension import as_list
from dvlpy.core.calls import regroup
from dvlpy.core.errors import expected
from dvlpy.core.syntax.tree import Destructure, Lambda
from dvlpy.core.values import NIL, Operands, Value, make_list


def fit(node: Lambda, operands: Operands) -> Operands:
    """One value for each formal of a lambda."""
    count = len(node.formals)
    if not node.has_rest:
        return (
            operands
            if len(operands) == count
            else regroup(node.name, operands, count, count, as_list)
        )
    if len(operands) < count - 1:
        operands = regroup(node.name, operands, count - 1, None, as_list)
    return (*operands[: count - 1], make_list(operands[count - 1 :]))


def destructure(pattern: Destructure, value: Value) -> list[Value]:
    """One value for each item of a pattern, and then what remains."""
    parts, rest = [], value
    for _ in pattern.items:
        if type(rest) is not tuple and type(rest := as_list(rest)) is not tuple:
            break
        item, rest = rest
        parts.append(item)
    if len(parts) < len(pattern.items) or (pattern.tail is None and rest is not NIL):
        wanted = " ".join(pattern.span.text.split())
        raise expected("pattern", f"a value that matches {wanted}", value)
    return [*parts, rest]
