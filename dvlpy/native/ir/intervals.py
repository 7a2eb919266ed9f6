"""Integer operations, simplified by what is known of their operands' bounds.

That is how most checks on indices and on overflow leave a counted loop, so that it can be
vectorised. `offset` and `times` are the sum and the product that need no check.
"""

from __future__ import annotations

import operator
from collections.abc import Callable

from dvlpy.native.ir.builder import bounds_of, current, hull, is_same
from dvlpy.native.ir.program import ANY_INTEGER, INT64, Atom, Interval, Type, Var

_ARITHMETIC: dict[str, tuple[Callable[[int, int], int], str]] = {
    "i+": (operator.add, "offset"),
    "i-": (operator.sub, "less"),
    "i*": (operator.mul, "times"),
    "offset": (operator.add, "offset"),
    "less": (operator.sub, "less"),
    "times": (operator.mul, "times"),
}
_ORDERINGS = {"i<": operator.lt, "i>": operator.gt, "i<=": operator.le, "i>=": operator.ge}
_LARGEST_WHOLE_DOUBLE = 2**53
_MOST_TERMS = 8


def simplified(name: str, type: Type, *operands: Atom) -> Atom:
    """What a pure operation gives. It is emitted only if that is not plain beforehand."""
    bounds = list(map(bounds_of, operands))
    if name in _ARITHMETIC:
        return _arithmetic(name, *operands)
    if name == "copy":
        return operands[0]
    if name == "zeros":
        return current().zero(type)
    if name == "larger":
        low, high = map(max, *bounds)
        return low if low == high else _within((low, high), current().pure(name, type, *operands))
    if name in _ORDERINGS:
        answers = {_ORDERINGS[name](a, b) for a in bounds[0] for b in bounds[1]}
        if len(answers) == 1:
            return bool(answers.pop())
    elif name == "i=":
        (low, high), (least, most) = bounds
        if high < least or most < low or low == high == least == most:
            return low == least
    elif name == "not" and isinstance(operands[0], bool):
        return not operands[0]
    elif name == "select":
        condition, then, otherwise = operands
        known = current().table.get(condition) if isinstance(condition, Var) else condition
        if known is not None or is_same(then, otherwise):
            return then if known else otherwise
        return _within(hull(*bounds[1:]), current().pure(name, type, *operands))
    elif name in ("quotient", "remainder") and bounds[0][0] >= 0 < bounds[1][0]:
        (low, high), (least, most) = bounds
        found = (low // most, high // least) if name == "quotient" else (0, min(high, most - 1))
        return _within(found, current().pure(name, type, *operands))
    elif name == "same-float" and max(map(abs, bounds[0])) <= _LARGEST_WHOLE_DOUBLE:
        name = "float"
    return current().pure(name, type, *operands)


def _arithmetic(name: str, a: Atom, b: Atom) -> Atom:
    function, unchecked = _ARITHMETIC[name]
    corners = [function(x, y) for x in bounds_of(a) for y in bounds_of(b)]
    low, high = min(corners), max(corners)
    neutral = int(unchecked == "times")
    if is_same(b, neutral) or (is_same(a, neutral) and unchecked != "less"):
        return a if is_same(b, neutral) else b
    if ANY_INTEGER[0] <= low and high <= ANY_INTEGER[1]:
        return low if low == high else _within((low, high), current().pure(unchecked, INT64, a, b))
    bounds = max(low, ANY_INTEGER[0]), min(high, ANY_INTEGER[1])
    return _within(bounds, current().pure(name, INT64, a, b))


def _within(bounds: Interval, variable: Var) -> Var:
    variable.bounds = bounds
    return variable


def offset(a: Atom, b: Atom) -> Atom:
    return _arithmetic("offset", a, b)


def less(a: Atom, b: Atom) -> Atom:
    return _arithmetic("less", a, b)


def times(a: Atom, b: Atom) -> Atom:
    return _arithmetic("times", a, b)


def _terms(atom: Atom) -> dict[Var | int, int]:
    return (atom.terms or {atom: 1}) if isinstance(atom, Var) else {1: int(atom)}


def affine_terms(name: str, a: Atom, b: Atom) -> dict[Var | int, int] | None:
    """The `terms` of a sum, a difference or a product, if they are few."""
    x, y = _terms(a), _terms(b)
    if name == "i*":
        factor, terms = (a, y) if type(a) is int else (b, x)
        return {v: factor * n for v, n in terms.items()} if type(factor) is int else None
    sign = 1 if name == "i+" else -1
    terms = {v: n for v in x | y if (n := x.get(v, 0) + sign * y.get(v, 0))} or {1: 0}
    return terms if len(terms) <= _MOST_TERMS else None
