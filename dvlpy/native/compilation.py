"""A whole compilation: from the shape of a call to its residual program."""

from __future__ import annotations

import contextvars
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dvlpy.core.ad.numbers import Cell, is_exact_zero
from dvlpy.core.ad.tape import TAPE
from dvlpy.core.errors import Span
from dvlpy.core.host import THREAD
from dvlpy.core.syntax.tree import Constant, Place
from dvlpy.core.values import Tag, Value, fresh_tag, unlist
from dvlpy.native.backend import llvm
from dvlpy.native.backend.machine import MachineCode
from dvlpy.native.ir.builder import BUILDER, OverBudget, Unstageable
from dvlpy.native.ir.host import Run
from dvlpy.native.ir.program import Atom, Function, Status, Var
from dvlpy.native.ir.prune import prune
from dvlpy.native.reverse.cells import Terms, linearise, restore
from dvlpy.native.reverse.tapes import TAPES, StagedTape, Tapes
from dvlpy.native.staging.intrinsics import Recomputed
from dvlpy.native.staging.stager import Stager
from dvlpy.native.unknowns.packing import flatten, fresh_value
from dvlpy.native.unknowns.results import outgoing
from dvlpy.native.unknowns.shapes import Held, Shape, nodes, retag, tags_in

SIZE_BUDGET = 40_000


@dataclass
class Program:
    """A staged call. If there is a `failure`, it has no functions."""

    assumed: dict[Place, Value]
    failure: Unstageable | None
    functions: list[Function]
    result: Shape | None
    tags: list[Tag]  # Those that stood for the operands' tags, oldest first.
    errors: list[Unstageable]
    arenas: int
    has_padding: bool
    kept: list[object]
    stage_with: Callable[[type], Program]  # The same, with one more rare path.
    fuller: Program | None = None  # That, once a run has needed it.

    def is_current(self) -> bool:
        if self.fuller and not self.fuller.is_current():
            return False
        return all([binding.value is value for binding, value in self.assumed.items()])

    def result_for(self, tags: list[Tag]) -> Shape:
        """The result's shape with a call's own tags, and fresh ones for those made inside."""
        assert self.result is not None
        fresh = {tag: fresh_tag() for tag in self._result_tags}
        own = dict(zip(self.tags, tags, strict=True))
        return retag(self.result, fresh | own) if fresh else self.result

    @functools.cached_property
    def _result_tags(self) -> list[Tag]:
        return tags_in(self.result) if self.result else []

    @functools.cached_property
    def module(self) -> llvm.Module:
        return llvm.Module(self.functions, self.arenas, self.has_padding)

    @functools.cached_property
    def code(self) -> MachineCode:
        return MachineCode(self.module, self.functions[0])

    def run(self, atoms: Sequence[Atom], run: Run) -> tuple[int, Sequence[Any]]:
        main = self.functions[0]
        if main.body.statements:
            return self.code.call(atoms, run)
        given: dict[Atom, Atom] = dict(zip(main.parameters, atoms, strict=True))
        return Status.DONE, [given[x] if isinstance(x, Var) else x for x in main.body.results or []]


def stage(
    shape: Shape, literals: set[Constant], site: Span | None, rare: frozenset[type] = frozenset()
) -> Program:
    """Stage the call that a shape describes: a list of the procedure and its operands."""
    attempt = functools.partial(_attempt, shape, literals, site, rare)
    program, has_rolled = contextvars.copy_context().run(attempt, False)
    if program.failure and has_rolled and not isinstance(program.failure, OverBudget):
        # What a known loop computes may be needed while compiling, such as the length of a list.
        unrolled, _ = contextvars.copy_context().run(attempt, True)
        return program if unrolled.failure else unrolled
    return program


def _attempt(
    shape: Shape,
    literals: set[Constant],
    site: Span | None,
    rare: frozenset[type],
    unrolls_all: bool,
) -> tuple[Program, bool]:
    stager, tapes = Stager(literals, unrolls_all), Tapes()
    BUILDER.set(stager)
    TAPES.set(tapes)
    TAPE.set(StagedTape)
    stager.site, stager.rare_paths = site, rare
    tags = {rank: fresh_tag() for rank in tags_in(shape)}
    main, result, failure, functions = Function("main", body=stager.block), None, None, []
    try:
        with stager.path():
            main.parameters, call = fresh_value(retag(shape, tags))
            value = _through_outer_tapes(stager, call)
            result = outgoing(value)
            if any([type(node) is Held and node.kind is Recomputed for node in nodes(result)]):
                stager.exit(Status.RERUN)  # A pull-back that leaves must hold its tape.
            main.body.results = flatten(value, result)
        if stager.sees_padding and stager.has_padding:
            raise Unstageable("it asks how a number is perturbed, which depends on the path taken")
        functions = prune(main)
        if sum([len(list(function.body.walk())) for function in functions]) > SIZE_BUDGET:
            raise OverBudget(f"it unfolds to more than {SIZE_BUDGET:,} operations")
    except Unstageable as error:
        failure = error.with_traceback(None)
    except RecursionError:
        if THREAD.guest.widen():  # Staging takes no pulse: see core/host.py.
            return _attempt(shape, literals, site, rare, unrolls_all)
        failure = OverBudget("it recurses too deeply to compile")
    except Exception as error:  # Whatever staging cannot do, the interpreter still can.
        failure = Unstageable(f"the compiler failed with {error!r}")
    program = Program(
        stager.assumed,
        failure,
        [] if failure else functions,
        result,
        list(tags.values()),
        stager.errors,
        len(tapes.arenas),
        stager.has_padding,
        stager.kept,
        lambda kind: stage(shape, literals, site, rare | {kind}),
    )
    return program, stager.loops.has_rolled


def _through_outer_tapes(stager: Stager, call: Value) -> Value:
    """Make a call whose operands may be cells of passes that run in the interpreter.

    Each is an input of a pass staged here, and a cell in the result leaves with its derivative
    by every one. Both ways they are `Linear`, keyed by the inputs' numbers.
    """
    tapes: dict[Tag, StagedTape] = {}
    inputs: dict[Tag, dict[int, Cell]] = {}

    def input_for(tag: Tag, key: int, _: Value, primal: Value) -> tuple[Cell, Value]:
        if tag not in tapes:
            tapes[tag], inputs[tag] = StagedTape(None, call, tag), {}
        if key not in inputs[tag]:
            inputs[tag][key] = tapes[tag].input(primal)
        return inputs[tag][key], 1

    def partials(output: Cell) -> Terms:
        if output.shape:
            raise Unstageable("an array in the result is differentiated in reverse from outside")
        own = inputs[output.tag]
        found = tapes[output.tag].sensitivities([(output, 1)], list(own.values()))
        return {key: each for key, each in zip(own, found, strict=True) if not is_exact_zero(each)}

    procedure, *operands = unlist(restore(call, input_for))[0]
    return linearise(stager.apply(procedure, tuple(operands)), partials)
