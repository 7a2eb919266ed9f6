"""Dropping what no result or effect needs: operations, state, parameters, results and records."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from dvlpy.native.ir.program import (
    Block,
    Call,
    Function,
    If,
    Loop,
    Op,
    Statement,
    Var,
    functions_of,
    is_array,
    transfers,
)

_Item = TypeVar("_Item")
_Node = TypeVar("_Node", bound=Hashable)
_ROOT, _TAPE = "root", "tape"


def reached(edges: Mapping[_Node, Iterable[_Node]], starts: Iterable[_Node]) -> set[_Node]:
    found: set[_Node] = set()
    pending = list(starts)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += edges.get(node, ())
    return found


def prune(main: Function) -> None:
    """Main's signature stays."""
    functions = functions_of(main)
    needs = _Needs()
    needs[_ROOT] += [*main.parameters, *[(main, slot) for slot in range(len(main.body.yields))]]
    for function in functions:
        for slot, atom in enumerate(function.body.yields):
            needs[function, slot].append(atom)
        needs.link(function.body, function, _ROOT)
    live = reached(needs, [_ROOT])
    taken = {function: [each in live for each in function.parameters] for function in functions}
    for function in functions:
        function.parameters = _kept(function.parameters, taken[function])
        given = [(function, slot) in live for slot in range(len(function.body.yields))]
        _sweep(function.body, function, given, live, taken)


class _Needs(defaultdict[Hashable, list[Hashable]]):
    """For each variable, statement, result or field: what must stay if it does."""

    def __init__(self) -> None:
        super().__init__(list)

    def link(self, block: Block, function: Function, parent: Hashable) -> None:
        for statement in block.statements:
            self[statement].append(parent)
            for target in statement.targets:
                self[target].append(statement)
            for atom, receiver in transfers(statement):
                self[receiver].append(atom)
            for inner in statement.blocks:
                self.link(inner, function, statement)
            self._link_own(statement, function)

    def _link_own(self, statement: Statement, function: Function) -> None:
        match statement:
            case If(condition):
                self[statement].append(condition)
            case Loop():
                self[statement] += [statement.count, statement.goes_on]
                self[_ROOT] += [statement] * (statement.count is None)  # It may never end.
            case Call(callee):
                self[_ROOT].append(statement)
                for slot, target in enumerate(statement.targets):
                    self[target].append((callee, slot))
                    self[callee, slot].append(target)  # All callers receive the same results.
                    if statement.is_tail:
                        self[callee, slot].append((function, slot))
                        self[function, slot].append((callee, slot))
            case Op("again", operands):
                self[_ROOT].append(statement)
                for parameter, atom in zip(function.parameters, operands, strict=True):
                    self[parameter].append(atom)
            case Op(name, operands):
                self[statement] += [atom for atom in operands if type(atom) is Var]
                if statement.has_effect:
                    self[_ROOT].append(statement)
                elif name == "deposit":
                    self[statement.detail].append(statement)
                elif name in ("load", "records"):
                    self[statement].append(statement.detail if name == "load" else _TAPE)


def _is_live(statement: Statement, live: set[Hashable]) -> bool:
    if isinstance(statement, Op) and statement.name in ("mark", "release"):
        return _TAPE in live
    return statement in live


def _sweep(
    block: Block,
    function: Function,
    given: list[bool],
    live: set[Hashable],
    taken: dict[Function, list[bool]],
) -> None:
    block.results = block.results and _kept(block.results, given)
    block.statements = [each for each in block.statements if _is_live(each, live)]
    for statement in block.statements:
        receivers = statement.state if isinstance(statement, Loop) else statement.targets
        used = [each in live for each in receivers]
        for inner in statement.blocks:
            _sweep(inner, function, used, live, taken)
        if isinstance(statement, Loop):
            statement.initial = _kept(statement.initial, used)
            statement.state = _kept(statement.state, used)
        elif isinstance(statement, Call):
            statement.operands = _kept(statement.operands, taken[statement.function])
        elif isinstance(statement, Op) and statement.name == "again":
            statement.operands = _kept(statement.operands, taken[function])
        if not isinstance(statement, Op):
            statement.targets = _kept(statement.targets, used)


def _kept(items: list[_Item], flags: list[bool]) -> list[_Item]:
    return [item for item, flag in zip(items, flags, strict=True) if flag]


def overwritten_arrays(main: Function) -> set[Var]:
    """The arrays that are, or that become unchanged, the first operand of a `put`."""
    sources: defaultdict[Var, list[Var]] = defaultdict(list)
    bases: list[Var] = []
    for statement in [each for function in functions_of(main) for each in function.body.walk()]:
        for atom, receiver in transfers(statement):
            sources[receiver] += [atom] if isinstance(atom, Var) and is_array(atom) else []
        if isinstance(statement, Op) and statement.name == "put":
            bases += [base for base in statement.operands[:1] if isinstance(base, Var)]
    return reached(sources, bases)
