"""Dropping what no result, effect or loop needs: operations, parameters and results."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import TypeVar

from dvlpy.native.ir.program import Block, Call, Function, If, Op, Var

_Item = TypeVar("_Item")
_ROOT = "root"


def prune(main: Function) -> list[Function]:
    """Prune in place, and return the functions of the program. Main's signature stays."""
    functions = [main, *main.callees()]
    needs: defaultdict[Hashable, list[Hashable]] = defaultdict(list)
    needs[_ROOT] += [
        *main.parameters,
        *[(main, slot) for slot in range(len(main.body.results or []))],
    ]
    for function in functions:
        for slot, atom in enumerate(function.body.results or []):
            needs[function, slot].append(atom)
        _link(function.body, function, _ROOT, needs)
    live: set[Hashable] = set()
    pending: list[Hashable] = [_ROOT]
    while pending:
        if (item := pending.pop()) not in live:
            live.add(item)
            pending += needs.get(item, [])
    taken = {function: [each in live for each in function.parameters] for function in functions}
    for function in functions:
        function.parameters = _kept(function.parameters, taken[function])
        slots = range(len(function.body.results or []))
        _sweep(function.body, function, [(function, slot) in live for slot in slots], live, taken)
    return functions


def _link(
    block: Block, function: Function, parent: Hashable, needs: defaultdict[Hashable, list[Hashable]]
) -> None:
    for statement in block.statements:
        needs[statement].append(parent)
        for target in statement.targets:
            needs[target].append(statement)
        if isinstance(statement, If):
            needs[statement].append(statement.condition)
            for arm in statement.arms:
                for target, atom in zip(statement.targets, arm.results or [], strict=False):
                    needs[target].append(atom)
                _link(arm, function, statement, needs)
            continue
        if isinstance(statement, Call) or statement.has_effect:
            needs[_ROOT].append(statement)
        if isinstance(statement, Op) and statement.name != "again":
            needs[statement] += [atom for atom in statement.operands if isinstance(atom, Var)]
            continue
        callee = statement.function if isinstance(statement, Call) else function
        for parameter, atom in zip(callee.parameters, statement.operands, strict=True):
            needs[parameter].append(atom)
        for slot, target in enumerate(statement.targets):
            needs[target].append((callee, slot))
            needs[callee, slot].append(target)  # All callers receive the same results.
            if isinstance(statement, Call) and statement.is_tail:
                needs[callee, slot].append((function, slot))
                needs[function, slot].append((callee, slot))


def _sweep(
    block: Block,
    function: Function,
    given: list[bool],
    live: set[Hashable],
    taken: dict[Function, list[bool]],
) -> None:
    block.results = block.results and _kept(block.results, given)
    block.statements = [statement for statement in block.statements if statement in live]
    for statement in block.statements:
        used = [target in live for target in statement.targets]
        if isinstance(statement, If):
            for arm in statement.arms:
                _sweep(arm, function, used, live, taken)
        elif isinstance(statement, Call) or statement.name == "again":
            callee = statement.function if isinstance(statement, Call) else function
            statement.operands = _kept(statement.operands, taken[callee])
        if not isinstance(statement, Op):
            statement.targets = _kept(statement.targets, used)


def _kept(items: list[_Item], flags: list[bool]) -> list[_Item]:
    return [item for item, flag in zip(items, flags, strict=True) if flag]
