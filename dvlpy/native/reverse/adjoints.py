"""The adjoints of a sweep: for each tangent, the sum so far of what its uses have sent back."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from dvlpy.core.ad.arithmetic import ADD
from dvlpy.native.ir.builder import current
from dvlpy.native.ir.intervals import simplified
from dvlpy.native.ir.program import BIT, Atom, Block, Var, is_array, type_of


class Adjoint(NamedTuple):
    """Unless the gate holds, nothing was sent, as to the loser of a `min`. The value is then 0."""

    value: Atom
    gate: Atom


def total(a: Atom, b: Atom) -> Atom:
    if is_array(a):
        return current().pure("map", type_of(a), a, b, detail=ADD)
    return current().pure("fadd", type_of(a), a, b)


class Adjoints:
    def __init__(self) -> None:
        self.sums: dict[Var, Adjoint] = {}

    def add(self, variable: Var, value: Atom, gate: Atom = True) -> None:
        if old := self.sums.get(variable):
            is_open = old.gate is True or gate is True
            either = (
                gate
                if gate is old.gate
                else is_open or simplified("select", BIT, gate, True, old.gate)
            )
            value, gate = total(old.value, value), either
        self.sums[variable] = Adjoint(value, gate)

    def take(self, variable: Var) -> Atom:
        found = self.sums.pop(variable, None)
        return found.value if found else current().zero(variable.type)

    def gate(self, variables: list[Var]) -> Atom:
        """A condition that holds whenever any of these has been sent something."""
        gates = {self.sums[each].gate for each in variables if each in self.sums}
        return True if len(gates) > 1 else gates.pop() if gates else False

    def fork(self, condition: Atom, *arms: Callable[[Block], None]) -> None:
        """Go on along each of two arms of a branch, and merge what they leave."""
        builder, before = current(), self.sums
        if not isinstance(condition, Var):
            return arms[not condition](builder.block)
        blocks, outcomes = (Block(results=[]), Block(results=[])), []
        for truth, block, arm in zip((True, False), blocks, arms, strict=True):
            self.sums = before.copy()
            with builder.inside(block, {} if condition in builder.table else {condition: truth}):
                arm(block)
            outcomes.append(self.sums)
        first, second = outcomes
        self.sums = first | second
        changed = [each for each in self.sums if first.get(each) is not second.get(each)]
        for block, sums in zip(blocks, outcomes, strict=True):
            with builder.inside(block):
                for each in changed:
                    block.yields.extend(sums.get(each) or (builder.zero(each.type), False))
        gates = list(zip(blocks[0].yields[1::2], blocks[1].yields[1::2], strict=True))
        merged = builder.merge(condition, *blocks)
        for each, value, gate, (a, b) in zip(
            changed, merged[::2], merged[1::2], gates, strict=True
        ):
            is_condition = b is False and (a is True or a is condition)
            self.sums[each] = Adjoint(value, condition if is_condition else gate)
        return None
