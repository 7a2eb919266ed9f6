"""Binding formals and patterns: the cases that generated code leaves to a call."""

from __future__ import annotations

from dvlpy.core.ad.extension import as_list
from dvlpy.core.calls import regroup
from dvlpy.core.errors import expected
from dvlpy.core.records import is_pair
from dvlpy.core.syntax.tree import Destructure, Lambda
from dvlpy.core.values import NIL, Operands, Value, make_list


def fit(node: Lambda, operands: Operands) -> Operands:
    """One value for each formal of a lambda."""
    count = len(node.formals) - node.has_rest
    if len(operands) < count or (len(operands) > count and not node.has_rest):
        most, home = None if node.has_rest else count, node.span
        operands = regroup(
            node.name, operands, count, most, as_list, node.signature, node.asks_for_pair, home
        )
    return (*operands[:count], make_list(operands[count:])) if node.has_rest else operands


def destructure(pattern: Destructure, value: Value) -> list[Value]:
    """One value for each item of a pattern, and then what remains."""
    parts, rest = [], value
    for _ in pattern.items:
        if not is_pair(rest) and not is_pair(rest := as_list(rest)):
            break
        item, rest = rest
        parts.append(item)
    if len(parts) < len(pattern.items) or (pattern.tail is None and rest is not NIL):
        wanted = " ".join(pattern.span.written.split())
        raise expected("pattern", f"a value that matches {wanted}", value)
    return [*parts, rest]
