"""Making derivatives on a tape visible before the tape is swept.

A solver chooses its steps on a copy of the problem, in which each tape cell is a forward
perturbation instead. It then takes only the accepted steps on the problem itself.
"""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Iterator

from dvlpy.calculus.chunks import Chunk, Terms, added, pushed
from dvlpy.calculus.shaped import Shaped
from dvlpy.core.ad.arithmetic import add, mul
from dvlpy.core.ad.extension import zero_like
from dvlpy.core.ad.numbers import Cell, Forward, fresh_id, is_number, primal_star
from dvlpy.core.ad.tags import layers
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call
from dvlpy.core.values import Operands, Procedure, Tag, Value, fresh_tag
from dvlpy.core.walks import map_leaves, reachable, rewrite

# Each cell has a direction of its own, until these run out. Then cells share them.
_DIRECTIONS = 8
# Cells as closely related as r and -r move together. Apart, they may have no derivative.
_LOOK_BACK = 3


def weights() -> Iterator[float]:
    """Numbers between 1/2 and 1 in size, with no pattern that a problem's symmetry could cancel."""
    for index in itertools.count(1):
        wave = math.sin(index * index * 2.4)
        yield math.copysign(0.5, wave) + wave / 2


def irregular(value: Value, source: Iterator[float]) -> Value:
    """A value of this shape, filled with weights."""

    def fill(leaf: Value) -> Value:
        if isinstance(array := primal_star(leaf), Shaped):
            entries = list(itertools.islice(source, math.prod(array.shape)))
            return array.assemble(entries) if entries else array
        return next(source) if is_number(leaf) else leaf

    return map_leaves(fill, value)


class Probe:
    """Turns the cells of the passes with these tags into chunks."""

    def __init__(self, tags: set[Tag]) -> None:
        self.tags = {tag: fresh_tag() for tag in sorted(tags)}
        self.first_id = fresh_id()
        self.directions: dict[Cell, Terms] = {}
        self.keys = itertools.cycle(range(1, _DIRECTIONS + 1))
        self.weights = weights()

    def copy(self, value: Value) -> Value:
        known: dict[Cell, Terms] = {}

        def number(x: Value) -> Value:
            if isinstance(x, Cell):
                return plus(number(x.primal), Chunk(self.tags[x.tag], 0, {}), self._terms(x, known))
            if isinstance(x, Forward) and any([isinstance(each, Cell) for each in layers(x)]):
                terms = dict(x.coefficients())
                return plus(number(terms.pop(0)), x, terms)
            return x

        def plus(total: Value, kind: Forward, terms: Terms) -> Value:
            for key, term in terms.items():
                total = add(total, mul(number(term), kind.like(kind.tag, {0: 0, key: 1})))
            return total

        return rewrite(value, number)

    def _terms(self, cell: Cell, known: dict[Cell, Terms], depth: int = 0) -> Terms:
        """A cell's directions: inherited from its parents, or else new."""
        is_old = cell.id < self.first_id
        memo = self.directions if is_old else known
        if cell not in memo:
            is_near = depth < _LOOK_BACK and not any([each.shape for each in cell.parents])
            if is_old and not (is_near and cell.parents):
                memo[cell] = self._new_directions(primal_star(cell))
            else:
                terms: Terms = {}
                for parent, partial in zip(cell.parents, cell.partials, strict=True):
                    inherited = self._terms(parent, known, depth + is_old)
                    terms = added(terms, pushed(partial, inherited))
                memo[cell] = terms
        return memo[cell]

    def _new_directions(self, number: Value) -> Terms:
        if isinstance(number, Shaped) and (count := math.prod(number.shape)) <= _DIRECTIONS:
            return {next(self.keys): mul(number.unit(i), next(self.weights)) for i in range(count)}
        return {next(self.keys): irregular(zero_like(number), self.weights)}


class Uncovering(Procedure):
    """A Python closure hides its cells from a copy, so they are turned as they come out."""

    __slots__ = ()

    def call(self, operands: Operands) -> Value:
        f, probe = self.captured
        return probe.copy(call(f, operands))


@builtin("(%probed f values)", "Copies that show taped derivatives, or #f.", nature="generic")
def probed(f: Value, values: Value) -> Value:
    """The copies of a procedure and its other inputs, as a pair. False if there is no tape."""
    found = list(reachable(f, values))
    python = sys.modules.get("dvlpy.python.conversion")
    hides = python and any([type(p) is python.PythonProcedure and p.captured[1:] for p in found])
    tags = {x.tag for each in found for x in layers(each) if hides or isinstance(x, Cell)}
    if not tags:
        return False
    probe = Probe(tags)
    f, values = probe.copy((f, values))
    return Uncovering(f, probe) if hides else f, values


@builtin("(%irregular value)", "A direction of this shape with no symmetry.", nature="generic")
def _irregular(value: Value) -> Value:
    return irregular(value, weights())
