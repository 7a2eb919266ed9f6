"""Functions that call each other in tail position become one, which calls only itself.

It takes the number of the member to run, and the parameters of them all.
"""

from __future__ import annotations

from dvlpy.native.ir.builder import current
from dvlpy.native.ir.program import (
    BIT,
    INT64,
    Atom,
    Block,
    Call,
    Function,
    If,
    Op,
    Var,
    is_array,
    type_of,
)


def merge_tail_cycles(functions: list[Function]) -> None:
    reach = {function: tail_reach(function) for function in functions}
    merged: set[Function] = set()
    for function in functions:
        members = [each for each in reach[function] if function in reach[each]]
        if members and function not in merged:
            merged.update(members)
            _Cycle(members).merge()


def tail_reach(function: Function) -> list[Function]:
    found: list[Function] = []
    pending = [function]
    while pending:
        for call in pending.pop().body.walk():
            if isinstance(call, Call) and call.is_tail and call.function not in found:
                found.append(call.function)
                pending.append(call.function)
    return found


class _Cycle:
    def __init__(self, members: list[Function]) -> None:
        self.members, self.builder = members, current()
        self.selector = Var(INT64)
        self.slots = {member: member.parameters for member in members}

    def merge(self) -> None:
        types = max([[*map(type_of, member.body.yields)] for member in self.members], key=len)
        parameters = [self.selector, *[each for slots in self.slots.values() for each in slots]]
        for member in self.members:
            self._redirect(member.body, member)
        body = self.members[-1].body
        for number, member in reversed(list(enumerate(self.members[:-1]))):
            with self.builder.apart(Block()) as chooser:
                is_chosen = self.builder.pure("i=", BIT, self.selector, number)
            targets = [Var(type) for type in types]
            chooser.statements.append(If(is_chosen, (member.body, body), targets))
            chooser.results, body = list(targets), chooser
        whole = Function(self.members[0].name, parameters, body)
        for member in self.members:
            member.parameters = [Var(each.type) for each in member.parameters]
            with self.builder.apart(Block()) as member.body:
                targets = [Var(type) for type in types]
                operands = self._operands(None, member, list(member.parameters))
                self.builder.emit(Call(whole, operands, targets))
                member.body.results = list(targets)

    def _operands(self, caller: Function | None, callee: Function, given: list[Atom]) -> list[Atom]:
        """The caller lets go of its arrays, so that the callee may change them in place."""
        operands: list[Atom] = [self.members.index(callee)]
        for member, slots in self.slots.items():
            operands += (
                given
                if member is callee
                else [
                    self.builder.zero(each.type)
                    if caller is None or (member is caller and is_array(each))
                    else each
                    for each in slots
                ]
            )
        return operands

    def _redirect(self, block: Block, member: Function) -> None:
        for position, statement in enumerate(block.statements):
            for inner in statement.blocks:
                self._redirect(inner, member)
            if (
                isinstance(statement, Call)
                and statement.is_tail
                and statement.function in self.slots
            ):
                callee = statement.function
            elif isinstance(statement, Op) and statement.name == "again":
                callee = member
            else:
                continue
            del block.statements[position:]
            with self.builder.apart(block):
                self.builder.effect("again", *self._operands(member, callee, statement.operands))
            block.results = None
            return
