"""A whole compilation: from the shape of a call to its residual program, and to machine code."""

from __future__ import annotations

import contextvars
import functools
from collections.abc import Callable
from dataclasses import dataclass, field

from dvlpy.core.ad.numbers import Cell, is_exact_zero
from dvlpy.core.ad.tape import TAPE
from dvlpy.core.errors import Span
from dvlpy.core.host import THREAD
from dvlpy.core.syntax.tree import Constant, Place
from dvlpy.core.values import Holder, Tag, Value, fresh_tag, unlist
from dvlpy.core.walks import leaves
from dvlpy.native.backend.machine import COMPILING, MachineCode
from dvlpy.native.ir.builder import BUILDER, Builder, OverBudget, Unstageable
from dvlpy.native.ir.host import Trust
from dvlpy.native.ir.loops import structure_loops
from dvlpy.native.ir.program import Function, Op, Status, Var, functions_of, is_array
from dvlpy.native.ir.prune import prune
from dvlpy.native.reverse.cells import Terms, linearise, restore
from dvlpy.native.reverse.sweeps import write_sweeps
from dvlpy.native.reverse.tapes import TAPES, StagedTape, Tapes
from dvlpy.native.staging.intrinsics import Recomputed
from dvlpy.native.staging.stager import Stager
from dvlpy.native.unknowns.packing import atom_of, flatten, fresh_value, value_of
from dvlpy.native.unknowns.results import outgoing
from dvlpy.native.unknowns.shapes import Held, Shape, nodes, retag, tags_in

SIZE_BUDGET = 40_000
PROCEDURE_BUDGET = 5_000


class ArrayOutput(Unstageable):
    """An array in the result is on a tape of the interpreter's."""

    is_data = False  # Whether the result is known to hold no procedure.


@dataclass
class Program:
    """A staged call. If there is a `failure`, the rest means nothing."""

    main: Function
    assumed: dict[Place, Value]
    tags: list[Tag]  # Those that stood for the operands' tags, oldest first.
    stage_with: Callable[[type], Program]  # The same, with one more rare path.
    failure: Unstageable | None = None
    result: Shape | None = None
    trust: Trust = field(default_factory=Trust)
    rounds_ratios: bool = False
    catches_errors: bool = False
    kept: list[object] | None = None
    fuller: Program | None = None  # That, once a run has needed it.

    def is_current(self) -> bool:
        is_current = all([binding.value is value for binding, value in self.assumed.items()])
        return is_current and (self.fuller is None or self.fuller.is_current())

    def result_for(self, tags: list[Tag]) -> Shape:
        """The result's shape with a call's own tags, and fresh ones for those made inside."""
        assert self.result is not None
        fresh = {tag: fresh_tag() for tag in self._result_tags}
        own = dict(zip(self.tags, tags, strict=True))
        return retag(self.result, fresh | own) if fresh else self.result

    @functools.cached_property
    def _result_tags(self) -> list[Tag]:
        return tags_in(self.result) if self.result else []

    @property
    def is_trivial(self) -> bool:
        """Whether it only hands some of its numbers back, and so needs no machine code."""
        return not self.main.body.statements and not any(map(is_array, self.main.body.yields))

    _code: MachineCode | None = None

    @property
    def code(self) -> MachineCode:
        if self._code is None:
            with COMPILING:
                self._code = self._code or MachineCode(self.main, self.rounds_ratios)
        return self._code


def stage(
    shape: Shape, literals: set[Constant], site: Span | None, rare: frozenset[type] = frozenset()
) -> Program:
    """Stage the call that a shape describes: a list of the procedure and its operands."""
    attempt = functools.partial(_attempt, shape, literals, site, rare)
    with COMPILING:
        program, has_rolled = contextvars.copy_context().run(attempt, False)
        if has_rolled and not isinstance(program.failure, OverBudget | ArrayOutput | None):
            # What a known loop computes may be needed while compiling, such as a list's length.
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
    stager = Stager(literals, unrolls_all)
    BUILDER.set(stager)
    TAPES.set(Tapes())
    TAPE.set(StagedTape)
    stager.site, stager.rare_paths = site, rare
    tags = {rank: fresh_tag() for rank in tags_in(shape)}

    def fuller(kind: type) -> Program:
        return stage(shape, literals, site, rare | {kind})

    program = Program(Function("main", body=stager.block), stager.assumed, [*tags.values()], fuller)
    try:
        _stage_call(stager, program, retag(shape, tags))
        _finish(program.main)
    except Unstageable as error:
        program.failure = error.with_traceback(None)
    except RecursionError:
        if THREAD.guest.widen():  # Staging takes no pulse: see core/host.py.
            return _attempt(shape, literals, site, rare, unrolls_all)
        program.failure = OverBudget("it recurses too deeply to compile")
    except Exception as error:  # Whatever staging cannot do, the interpreter still can.
        program.failure = Unstageable(f"the compiler failed with {error!r}")
    return program, stager.has_rolled


def _stage_call(stager: Stager, program: Program, shape: Shape) -> None:
    if sum([type(node) is Held for node in nodes(shape)]) > PROCEDURE_BUDGET:
        raise OverBudget(f"it holds more than {PROCEDURE_BUDGET:,} procedures")
    with stager.path():
        program.main.parameters, call = fresh_value(shape)
        value = _through_outer_tapes(stager, call)
        result = program.result = outgoing(value)
        if any([type(node) is Held and node.kind is Recomputed for node in nodes(result)]):
            stager.exit(Status.RERUN)  # A pull-back that leaves must hold its tape.
        program.main.body.results = flatten(value, result)
    if stager.sees_padding and stager.has_padding:
        raise Unstageable("it asks how a number is perturbed, which depends on the path taken")
    program.trust = Trust(stager.has_padding, stager.distrusts_nan or bool(program.tags))
    program.rounds_ratios = stager.rounds_ratios
    program.catches_errors, program.kept = stager.catches_errors, stager.kept


class _Finisher(Builder):
    """For the passes after staging, in which every number that a formula chooses is a double."""

    def branch(
        self, condition: Var, then: Callable[[], Value], other: Callable[[], Value]
    ) -> Value:
        (chosen,) = self.choose(condition, lambda: [atom_of(then())], lambda: [atom_of(other())])
        return value_of(chosen)


def _finish(main: Function) -> None:
    """From what staging wrote to loops over numbers."""
    BUILDER.set(_Finisher())
    prune(main)
    structure_loops(main)
    prune(main)
    write_sweeps(main)
    statements = [each for function in functions_of(main) for each in function.body.walk()]
    if len(statements) > SIZE_BUDGET:
        raise OverBudget(f"it unfolds to more than {SIZE_BUDGET:,} operations")
    if any([is_array(x) for each in statements for x in (*each.operands, *each.targets)]) or any(
        [isinstance(s, Op) and s.name in ("map", "array", "view") for s in statements]
    ):
        from dvlpy.native.fusion.lowering import lower_arrays  # It loads NumPy.

        lower_arrays(main)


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
            failure = ArrayOutput(
                "an array in the result is differentiated in reverse from outside"
            )
            failure.is_data = not any([isinstance(each, Holder) for each in leaves(result)])
            raise failure
        own = inputs[output.tag]
        found = tapes[output.tag].sensitivities([(output, 1)], list(own.values()))
        return {key: each for key, each in zip(own, found, strict=True) if not is_exact_zero(each)}

    procedure, *operands = unlist(restore(call, input_for))[0]
    result = stager.apply(procedure, tuple(operands))
    return linearise(result, partials)
