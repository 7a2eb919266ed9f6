"""Lifting the one table of rules to jets.

Let D multiply each term of a series by its degree. D obeys the chain rule, so y = f(x) has
D y = f'(x) D x. Since D x has no constant term, y's terms of one degree need only the lower ones
of f'(x). So the rule is run once, on series whose terms are computed on demand, and it may refer
to y itself. Sums, products and quotients end the descent. Results are remembered, so that rules
which lead to each other, as those of sin and cos do, form a cycle and not an endless chain.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeAlias

from dvlpy.calculus.chunks import Terms, added, applier, pushed
from dvlpy.core.ad.arithmetic import Primitive, Rule, add, div, is_moderate, mul, over, push
from dvlpy.core.ad.extension import shape_of, zero_like
from dvlpy.core.ad.lifting import Binary
from dvlpy.core.ad.numbers import PLAIN, Perturbed, tag_of
from dvlpy.core.ad.tags import layers
from dvlpy.core.printer import Text
from dvlpy.core.values import Operands, Tag, Value

_ByDegree: TypeAlias = Callable[[int], Terms]


class Graded(Perturbed):
    """A number whose terms are grouped by degree."""

    __slots__ = ("terms",)
    terms: list[Terms]

    @property
    def order(self) -> int:
        raise NotImplementedError

    def of_degree(self, degree: int) -> Terms:
        return self.terms[degree]


class Series(Graded):
    """A jet that is not worked out yet. It lives only while one primitive is being lifted.

    One that is linear in some D x has no constant term. Its primal is a zero, for the shape.
    """

    __slots__ = ("expansion", "recurrence")
    recurrence: _ByDegree

    def __init__(self, expansion: Expansion, primal: Value, has_constant: bool) -> None:
        self.tag, self.expansion = expansion.tag, expansion
        self.primal = primal if has_constant else zero_like(primal)
        self.terms = [{0: primal} if has_constant else {}]

    @property
    def order(self) -> int:
        return self.expansion.order

    def of_degree(self, degree: int) -> Terms:
        while len(self.terms) <= degree:
            self.terms.append(self.recurrence(len(self.terms)))
        return self.terms[degree]

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        return self.expansion.series(primitive, operands)

    def pieces(self) -> list[Value]:
        return [self.primal, Text(" + ...")]


class Expansion:
    """The series that one application of a primitive to jets gives rise to."""

    def __init__(self, tag: Tag, order: int, operands: Operands) -> None:
        self.tag, self.order, self.operands = tag, order, operands
        self.known: dict[Hashable, tuple[Series, Operands]] = {}
        self.made: list[Series] = []

    def terms_of(self, primitive: Primitive) -> list[Terms]:
        if primitive.linearity:
            primals, moving = self._peel(self.operands)
            primal = applier(primitive)(*primals)
            recurrence = _direct(primitive, primals, moving, primal)
            return [{0: primal}, *map(recurrence, range(1, self.order + 1))]
        # The rule will do arithmetic on the operands, and that has to wait.
        lazy = {id(x): self._lazy(x) for x in self.operands if tag_of(x) == self.tag}
        result = self.series(primitive, tuple([lazy.get(id(x), x) for x in self.operands]))
        result.of_degree(self.order)
        self.known.clear()
        while self.made:  # Break the cycles now: the collector seldom runs.
            del self.made.pop().recurrence
        return result.terms

    def series(self, primitive: Primitive, operands: Operands) -> Series:
        key = None
        if type(primitive) is Rule or not primitive.linearity:
            key = (primitive, *map(_identity, operands))
            if key in self.known:
                return self.known[key][0]
        primals, moving = self._peel(operands)
        constants = [x.terms[0] for x in moving.values()]
        has_constant = any(constants) if primitive.linearity == "linear" else all(constants)
        y = self._new(applier(primitive)(*primals), has_constant)
        if key:
            self.known[key] = y, operands  # Holding the operands keeps their ids their own.
        if primitive.linearity:
            y.recurrence = _direct(primitive, primals, moving, y.primal)
        elif primitive.divisor is not None:
            y.recurrence = self._quotient(primitive, primitive.divisor, primals, moving, y)
        else:
            y.recurrence = self._integral(primitive, operands, moving, y)
        return y

    def _peel(self, operands: Operands) -> tuple[list[Value], dict[int, Graded]]:
        primals, moving = list(operands), {}
        for position, x in enumerate(operands):
            if isinstance(x, Graded) and x.tag == self.tag:
                primals[position], moving[position] = x.primal, x
        return primals, moving

    def _new(self, primal: Value, has_constant: bool) -> Series:
        self.made.append(Series(self, primal, has_constant))
        return self.made[-1]

    def _lazy(self, jet: Graded) -> Series:
        series = Series(self, jet.primal, True)
        series.terms = jet.terms
        return series

    def _change(self, x: Graded) -> Series:
        """D x."""
        change = self._new(x.primal, False)
        change.recurrence = lambda degree: pushed(degree, x.of_degree(degree))
        return change

    def _quotient(
        self,
        primitive: Primitive,
        at: int,
        primals: list[Value],
        moving: dict[int, Graded],
        y: Series,
    ) -> _ByDegree:
        """Division, or the solution of a linear system: a product, read backwards.

        The partial by the divisor is linear in the result, so each of y's terms can stand there.
        """
        divisor = moving.pop(at, None)
        direct = _direct(primitive, primals, moving, y.primal)
        if divisor is None:
            return direct
        tail = self._new(divisor.primal, False)
        tail.recurrence = divisor.of_degree

        def step(term: Value, change: Value) -> Value:
            return push(primitive.partial(at, primals, term), change)

        times: Binary = step
        factor = 1
        if is_moderate(y.primal) and is_moderate(divisor.primal):  # Then divide once for each sum.
            times, factor = mul, over(-1, divisor.primal)
        return lambda degree: added(
            direct(degree), pushed(factor, _product((times, times), y, tail, degree))
        )

    def _integral(
        self, primitive: Primitive, operands: Operands, moving: dict[int, Graded], y: Series
    ) -> _ByDegree:
        change: Value = None

        def recurrence(degree: int) -> Terms:
            nonlocal change
            if degree == 1:
                changes = {position: self._change(x) for position, x in moving.items()}
                change = primitive.differential(operands, y, changes)
            terms = change.of_degree(degree) if tag_of(change) == self.tag else {}
            return terms if degree == 1 else {k: div(term, degree) for k, term in terms.items()}

        return recurrence


def _identity(x: Value) -> object:
    return (type(x), x) if type(x) in PLAIN and x else id(x)  # 0. and -0. differ.


def _direct(
    primitive: Primitive, primals: list[Value], moving: dict[int, Graded], result: Value
) -> _ByDegree:
    """For a sum or a product. With one factor constant, a product too is linear."""
    if primitive.linearity != "linear" and len(moving) == 2:
        times = _multiplier(primitive, primals[2:], result)
        return lambda degree: _product(times, moving[0], moving[1], degree)
    parts = [(primitive.partial(position, primals, result), x) for position, x in moving.items()]

    def recurrence(degree: int) -> Terms:
        total: Terms = {}
        for partial, x in parts:
            total = added(total, pushed(partial, x.of_degree(degree)))
        return total

    return recurrence


def _multiplier(
    primitive: Primitive, divisors: list[Value], result: Value
) -> tuple[Binary, Binary]:
    """How to multiply a term by a constant term, and by any other."""
    if not shape_of(result) and not divisors:
        return applier(primitive), applier(primitive)

    def by(position: int) -> Binary:  # Through a partial, so that a zero entry of a term masks.
        return lambda *pair: push(
            primitive.partial(position, [*pair, *divisors], result), pair[position]
        )

    return by(0), by(1)


def _product(times: tuple[Binary, Binary], a: Graded, b: Graded, degree: int) -> Terms:
    """One degree of a product. A factor with no constant term spares the other's top degree."""
    total: Terms = {}
    first, last = (0 if a.terms[0] else 1), (degree if b.terms[0] else degree - 1)
    a.of_degree(last)
    b.of_degree(degree - first)
    for i in range(first, last + 1):
        if (left := a.terms[i]) and (right := b.terms[degree - i]):
            multiply = times[i < degree]
            for j, p in left.items():
                is_float = multiply is mul and type(p) is float
                for k, q in right.items():
                    term = p * q if is_float and type(q) is float else multiply(p, q)
                    key = j + k
                    total[key] = add(total[key], term) if key in total else term
    return total


def total_order(numbers: list[Value]) -> int:
    """The highest order of derivative that the passes now running can take of these numbers."""
    orders, pending = {}, list(numbers)
    while pending:
        for layer in layers(pending.pop()):
            if type(layer) is Series and layer.tag not in orders:
                pending += layer.expansion.operands  # Its terms to come have their tags.
            orders[layer.tag] = layer.order if isinstance(layer, Graded) else 1
    return sum(orders.values())
