"""Jets: polynomials in several perturbations, cut off at some degree.

One kind of number is a Taylor series, a Hessian and a higher tensor. Each monomial is stored
once, and only if it is present. Its key is a number in base order + 1 whose lowest digit is the
degree and whose other digits are the exponents, so multiplying monomials is adding keys.
"""

from __future__ import annotations

from typing import NamedTuple

from dvlpy.calculus.chunks import Terms
from dvlpy.calculus.series import Expansion, Graded, Series
from dvlpy.core.ad.arithmetic import Primitive
from dvlpy.core.ad.numbers import Forward
from dvlpy.core.values import Operands, Tag, Value


class Layout(NamedTuple):
    variables: int
    order: int

    def key(self, variable: int) -> int:
        """The key of one perturbation, to the first power."""
        return int(1 + (self.order + 1) ** (variable + 1))

    def key_of(self, exponents: list[int]) -> int:
        return sum([power * self.key(variable) for variable, power in enumerate(exponents)])

    def exponents(self, key: int) -> list[int]:
        base = self.order + 1
        return [key // base ** (variable + 1) % base for variable in range(self.variables)]


class Jet(Graded, Forward):
    __slots__ = ("layout",)

    def __init__(self, tag: Tag, layout: Layout, terms: list[Terms]) -> None:
        self.tag = tag
        self.layout = layout
        self.terms = terms
        self.primal = terms[0][0]

    @property
    def order(self) -> int:
        return self.layout.order

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        for operand in operands:
            if type(operand) is Series and operand.tag == self.tag:
                return operand.lift(primitive, operands)
        terms = Expansion(self.tag, self.order, operands).terms_of(primitive)
        return Jet(self.tag, self.layout, terms) if any(terms[1:]) else terms[0][0]

    def coefficients(self) -> Terms:
        return {key: term for terms in self.terms for key, term in terms.items()}

    def like(self, tag: Tag, coefficients: Terms) -> Value:
        terms: list[Terms] = [{} for _ in self.terms]
        for key, term in coefficients.items():
            terms[key % len(terms)][key] = term
        return Jet(tag, self.layout, terms) if len(coefficients) > 1 else coefficients[0]

    def monomial(self, key: int) -> list[tuple[int, int]]:
        powers = enumerate(self.layout.exponents(key), int(self.layout.variables > 1))
        return [(direction, power) for direction, power in powers if power]
