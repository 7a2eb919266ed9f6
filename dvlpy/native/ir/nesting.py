"""An inner loop that ends by calling the outer one in tail position is made to return instead.

What follows its last turn moves to its callers. The outer loop then calls only itself.
"""

from __future__ import annotations

from dvlpy.native.ir.program import (
    BIT,
    Atom,
    Block,
    Call,
    Function,
    If,
    Op,
    Var,
    free_variables,
    functions_of,
)
from dvlpy.native.ir.rewriting import Rewriter
from dvlpy.native.ir.tail_cycles import tail_reach


def nest_loops(main: Function) -> None:
    functions = functions_of(main)
    for inner in reversed(functions):  # An inner loop is met after its outer one.
        if inner in tail_reach(inner) and (ending := _take_ending(inner)):
            given = _return_for(inner, ending)
            for caller in functions:
                _Mover(inner, ending, given).visit(caller.body)
                _repeat_in_place(caller, caller.body)


def _take_ending(function: Function) -> Block | None:
    """Cut off what runs after the last turn, if one branch decides which turn that is."""
    body = function.body
    repeating = [each for each in body.statements if Block([each]).operations("again")]
    if len(repeating) != 1 or not isinstance(choice := repeating[0], If):
        return None
    turn, leaving = choice.blocks[:: 1 if choice.blocks[0].operations("again") else -1]
    position = body.statements.index(choice)
    calls = [each for each in body.walk() if isinstance(each, Call)]
    kept = [*Block(body.statements[:position]).walk(), *turn.walk()]
    if turn.results is not None or leaving.operations("again"):
        return None
    if any([call.function is function or (call.is_tail and call in kept) for call in calls]):
        return None
    merges = [Op("copy", [x], [y]) for x, y in zip(leaving.yields, choice.targets, strict=False)]
    after = [*merges, *body.statements[position + 1 :]]
    is_reached = leaving.results is not None
    ending = Block(leaving.statements + after * is_reached, body.results if is_reached else None)
    del body.statements[position + 1 :]
    leaving.statements, leaving.results, choice.targets = [], [], []
    return ending


def _return_for(function: Function, ending: Block) -> list[Var]:
    """Make a loop return what its ending reads, but for the parameters that it never changes."""
    turns = [op.operands for op in function.body.operations("again")]
    parameters = enumerate(function.parameters)
    fixed = [each for slot, each in parameters if all([turn[slot] is each for turn in turns])]
    read = free_variables(If(Var(BIT), (ending, Block()), []))
    given = [each for each in read if each not in fixed]
    function.body.results = list(given)
    return given


class _Mover(Rewriter):
    """Copies a loop's ending after each call of it."""

    def __init__(self, loop: Function, ending: Block, given: list[Var]) -> None:
        super().__init__()
        self.function_of_loop, self.ending, self.given = loop, ending, given
        self.is_tail = False

    def visit(self, block: Block) -> None:
        for position, statement in reversed(list(enumerate(block.statements))):
            for inner in statement.blocks:
                self.visit(inner)
            if isinstance(statement, Call) and statement.function is self.function_of_loop:
                block.statements[position + 1 : position + 1] = self._after(statement).statements

    def _after(self, call: Call) -> Block:
        targets, call.targets = call.targets, [Var(each.type) for each in self.given]
        self.is_tail, call.is_tail = call.is_tail, False
        self.bind(call.function.parameters, call.operands)
        self.bind(self.given, call.targets)
        with self.builder.apart(Block()) as copy:
            results = self.block(self.ending) or self.fillers(targets)
            for result, target in zip(results, targets, strict=False):
                self.builder.emit(Op("copy", [result], [target]))
        return copy

    def call(self, call: Call) -> list[Atom]:
        results, copy = super().call(call), self.builder.block.statements[-1]
        assert isinstance(copy, Call)
        copy.is_tail = call.is_tail and self.is_tail
        return results


def _repeat_in_place(function: Function, block: Block) -> None:
    """A function's tail call of itself is one more turn."""
    for position, statement in enumerate(block.statements):
        for inner in statement.blocks:
            _repeat_in_place(function, inner)
        if isinstance(statement, Call) and statement.is_tail and statement.function is function:
            block.statements[position:] = [Op("again", statement.operands, [], True)]
            block.results = None
            return
