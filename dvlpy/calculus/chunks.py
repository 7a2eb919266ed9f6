"""Chunks: numbers that carry a first derivative in each of several directions.

The terms are sparse. A direction that a number does not depend on has no term, so nothing is
multiplied for it, and an infinite partial stays with its own input.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from dvlpy.core.ad.arithmetic import ADD, DIV, MUL, SUB, Primitive, Rule, add, div, mul, sub
from dvlpy.core.ad.extension import LinearMap, is_masked
from dvlpy.core.ad.numbers import Forward
from dvlpy.core.values import Operands, Tag, Value

Terms: TypeAlias = dict[int, Value]  # Shared between numbers, so never changed once made.

_APPLIERS: dict[Rule, Callable[..., Value]] = {ADD: add, SUB: sub, MUL: mul, DIV: div}


class Chunk(Forward):
    """primal + the sum of terms[i] * epsilon_i, where a product of two epsilons is zero."""

    __slots__ = ("terms",)
    layout = None

    def __init__(self, tag: Tag, primal: Value, terms: Terms) -> None:
        self.tag = tag
        self.primal = primal
        self.terms = terms

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        primals, positions = self.peel(operands)
        result = applier(primitive)(*primals)
        terms: Terms = {}
        for position in positions:
            partial = primitive.partial(position, primals, result)
            terms = added(terms, pushed(partial, operands[position].terms))
        return Chunk(self.tag, result, terms) if terms else result

    def coefficients(self) -> Terms:
        return {0: self.primal, **self.terms}

    def like(self, tag: Tag, coefficients: Terms) -> Value:
        terms = dict(coefficients)
        primal = terms.pop(0)
        return Chunk(tag, primal, terms) if terms else primal

    def monomial(self, key: int) -> list[tuple[int, int]]:
        return [(key, 1)]


def applier(primitive: Primitive) -> Callable[..., Value]:
    """`primitive.apply`, or the hand-tuned path to the same answer."""
    if type(primitive) is not Rule:
        return primitive.apply
    if primitive not in _APPLIERS:
        _APPLIERS[primitive] = (
            primitive.unary() if len(primitive.partials) == 1 else primitive.apply
        )
    return _APPLIERS[primitive]


def pushed(partial: Value, terms: Terms) -> Terms:
    """Each term times a partial derivative, as `Primitive.partial` returns it."""
    if partial is None or not terms:
        return {}
    if type(partial) is int and partial == 1:
        return terms
    if isinstance(partial, LinearMap):
        images = zip(terms.items(), partial.push_all(list(terms.values())), strict=True)
        return {key: image for (key, term), image in images if not is_masked(term, image)}
    if type(partial) is float:
        return {k: partial * t if type(t) is float else mul(partial, t) for k, t in terms.items()}
    return {key: mul(partial, term) for key, term in terms.items()}


def added(a: Terms, b: Terms) -> Terms:
    if not a or not b:
        return a or b
    if len(a) < len(b):
        a, b = b, a
    total = a.copy()
    for key, term in b.items():
        total[key] = add(total[key], term) if key in total else term
    return total
