"""Replacing each `sweep` operation by its code. An inner pass goes before the one around it."""

from __future__ import annotations

from dvlpy.core.ad.arithmetic import Rule
from dvlpy.native.ir.builder import current
from dvlpy.native.ir.program import INT64, Atom, Block, Call, Function, Op, Var, functions_of
from dvlpy.native.ir.prune import overwritten_arrays, prune
from dvlpy.native.ir.rewriting import Rewriter
from dvlpy.native.reverse.activity import Activity
from dvlpy.native.reverse.residuals import Residuals
from dvlpy.native.reverse.transposition import Sweep
from dvlpy.native.unknowns.packing import atom_of, value_of


def write_sweeps(main: Function) -> None:
    if not any([each.body.operations("sweep") for each in functions_of(main)]):
        return
    with current().linearly():
        _Writer(main).visit(main.body)
    prune(main)
    for function in functions_of(main):
        _Expander().function(function)
    prune(main)


class _Writer:
    def __init__(self, main: Function) -> None:
        self.main, self.entered = main, {main}
        sweeps = [op for each in functions_of(main) for op in each.body.operations("sweep")]
        self.has_one_pass = len({op.operands[1] for op in sweeps}) == 1

    def visit(self, block: Block) -> None:
        passes: dict[object, list[Op]] = {}
        for op in block.statements:
            if isinstance(op, Op) and op.name == "sweep":
                passes.setdefault(op.operands[1], []).append(op)
        by_last = {sweeps[-1]: sweeps for sweeps in passes.values()}
        for statement in list(block.statements):
            for inner in statement.blocks:
                self.visit(inner)
            if isinstance(statement, Call) and statement.function not in self.entered:
                self.entered.add(statement.function)
                self.visit(statement.function.body)
            if isinstance(statement, Op) and statement in by_last:
                self._write_pass(block, by_last[statement])

    def _write_pass(self, block: Block, sweeps: list[Op]) -> None:
        statements = block.statements
        inputs = [each for each in sweeps[0].operands[1:] if isinstance(each, Var)]
        start = next(n for n, each in enumerate(statements) if each.targets[:1] == inputs[:1])
        statements.insert(start, mark := Op("mark", [], [Var(INT64)]))
        statements.insert(statements.index(sweeps[-1]) + 1, Op("release", [*mark.targets], []))
        forward = statements[start : statements.index(sweeps[-1])]
        activity, residuals = Activity(inputs), Residuals(overwritten_arrays(self.main))
        residuals.may_forget = self.has_one_pass  # An outer pass would need what was forgotten.
        activity.learn(forward)
        for op in sweeps:
            sweep = Sweep(activity, residuals)
            sweep.relevant.extend(op.operands[:1])
            with current().apart(Block()) as code:
                sweep.send(op.operands[0], 1.0)
                sweep.block(block, forward)
                for each, target in zip(inputs, op.targets, strict=True):
                    current().emit(Op("copy", [sweep.adjoints.take(each)], [target]))
            position = statements.index(op)
            statements[position : position + 1] = code.statements
        for holder in [block, *residuals.regions]:
            _hold_tape(holder, residuals, mark)


def _hold_tape(block: Block, residuals: Residuals, own: Op) -> None:
    """An inner pass may not free its part of the tape if this one has come to need it."""
    marks: dict[Atom, int] = {}
    visited, kept = 0, []
    for statement in block.statements:
        visited += statement in residuals.visited
        if isinstance(statement, Op) and statement.name == "mark" and statement is not own:
            marks[statement.targets[0]] = visited
        is_release = isinstance(statement, Op) and statement.name == "release"
        if not is_release or marks.get(statement.operands[0], visited) == visited:
            kept.append(statement)
    block.statements[:] = kept


class _Expander(Rewriter):
    """Spells out the rules that were kept whole in order to be transposed."""

    def operation(self, op: Op) -> None:
        if isinstance(op.detail, Rule) and op.detail.formula:
            result = op.detail.formula(*map(value_of, self.atoms(op.operands)))
            self.copies[op.targets[0]] = atom_of(result)
        elif op.name == "tangent":  # It went to a function that another pass shares.
            self.copies[op.targets[0]] = self.builder.zero(op.targets[0].type)
        else:
            super().operation(op)
