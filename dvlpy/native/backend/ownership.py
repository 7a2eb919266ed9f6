"""Who frees each array, and when one may be changed in place.

A buffer counts its references. Each variable holds one from where it is made to its last use, which
either hands it on or releases it. `own` copies a buffer only if another reference to it remains.
Where that cannot be, the test goes too; a loop that changes an array tests it once, on entry.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from dvlpy.native.ir.program import (
    Atom,
    Block,
    Function,
    If,
    Loop,
    Op,
    Statement,
    Var,
    atoms_read,
    dimensions,
    free_variables,
    is_array,
    transfers,
    type_of,
)

_MOST_ON_STACK = 128  # Entries. LLVM can keep so small an array in registers.
_UNCOUNTED = ("zeros", "constant")


def count_references(function: Function) -> None:
    counter = _Counter()
    counter.block(function.body, set(_arrays(function.parameters)), set())
    counter.move_to_stack(function.body)


def _arrays(atoms: Iterable[Atom]) -> list[Var]:
    return [atom for atom in atoms if isinstance(atom, Var) and is_array(atom)]


def _handed_on(statement: Statement) -> list[Var]:
    if isinstance(statement, Op):
        return _arrays(statement.operands) if statement.name in ("own", "deposit") else []
    return _arrays(statement.operands)


def _changes(block: Block, variable: Var) -> bool:
    """Whether a block changes an array in place, if it may."""
    same = {variable}
    for statement in block.statements:
        if isinstance(statement, Op):
            if statement.name == "own" and statement.operands[0] in same:
                return True
        elif isinstance(statement, Loop):
            pairs = zip(statement.initial, statement.state, strict=True)
            if any([atom in same and _changes(statement.body, state) for atom, state in pairs]):
                return True
        elif isinstance(statement, If):
            if any([_changes(arm, each) for arm in statement.blocks for each in same]):
                return True
            same |= {receiver for atom, receiver in transfers(statement) if atom in same}
    return False


def _own_result(block: Block, slot: int) -> None:
    """Test a result at the end of a block; and first in each arm that gives it, since some of
    those may be seen to need no test."""
    result = block.yields[slot]
    choice = next((s for s in block.statements if type(s) is If and result in s.targets), None)
    reads = [*block.yields, *[atom for each in block.statements for atom in atoms_read(each)]]
    if choice and isinstance(result, Var) and reads.count(result) == 1:
        for arm in [each for each in choice.blocks if each.results is not None]:
            _own_result(arm, choice.targets.index(result))
    block.statements.append(owning := Op("own", [result], [Var(type_of(result))]))
    block.yields[slot] = owning.targets[0]


class _Counter:
    def __init__(self) -> None:
        self.escaping: set[Var] = set()
        self.originals: dict[Var, Var] = {}  # Of each buffer that was owned with no test.

    def block(
        self, block: Block, held: set[Var], sole: set[Var], owns: Iterable[int] = ()
    ) -> list[bool]:
        """Count within a block, which must dispose of the references `held`.

        The variables in `sole` are known to have the only one. So will the results in the slots
        `owns`, and the answer says that of each result.
        """
        for slot in owns:
            _own_result(block, slot)
        old, block.statements = block.statements, []
        old = [each for statement in old for each in self._with_tests(statement)]
        reads = [set(_arrays(atoms_read(statement))) for statement in old]
        last = {each: position for position, read in enumerate(reads) for each in read}
        last |= dict.fromkeys(_arrays(block.yields), len(old))
        self._release(block, held, held - last.keys())
        for position, statement in enumerate(old):
            dying = {each for each in reads[position] & held if last[each] == position}
            self._statement(block, statement, held, sole, dying)
            self._release(
                block, held, held & (dying | ({*_arrays(statement.targets)} - last.keys()))
            )
        self._hand_on(block, _arrays(block.yields), held, sole, set(held))
        return [atom in sole for atom in block.yields]

    @staticmethod
    def _with_tests(statement: Statement) -> list[Statement]:
        tests: list[Statement] = []
        if isinstance(statement, Loop):
            for slot in _changed_slots(statement):
                tests.append(
                    Op("own", [statement.initial[slot]], [Var(statement.state[slot].type)])
                )
                statement.initial[slot] = tests[-1].targets[0]
        return [*tests, statement]

    def _statement(
        self, block: Block, statement: Statement, held: set[Var], sole: set[Var], dying: set[Var]
    ) -> None:
        made = _arrays(statement.targets)
        if isinstance(statement, If):
            arms = [(arm, sole.copy()) for arm in statement.blocks]
            results = [self.block(arm, dying.copy(), known) for arm, known in arms]
            held -= dying
            sole &= arms[0][1] & arms[1][1]
            sole |= {t for t, *both in zip(statement.targets, *results, strict=True) if all(both)}
        elif isinstance(statement, Loop):
            self._hand_on(
                block, _handed_on(statement), held, sole, dying - {*free_variables(statement)}
            )
            slots = _changed_slots(statement)
            sole |= {statement.state[slot] for slot in slots}
            self.block(statement.body, set(_arrays(statement.state)), sole, slots)
            sole |= {statement.targets[slot] for slot in slots}
        elif (
            isinstance(statement, Op)
            and statement.name == "own"
            and statement.operands[0] in dying & sole
        ):
            (original,) = _arrays(statement.operands)
            statement.name, self.originals[made[0]] = "copy", self._original(original)
            held.remove(original)
        else:
            self._hand_on(block, _handed_on(statement), held, sole, dying)
        if isinstance(statement, Op) and statement.name in ("own", "copy", "allocate"):
            sole.update(made)
        if not (isinstance(statement, Op) and statement.name in _UNCOUNTED):
            held.update(made)
        block.statements.append(statement)

    def _hand_on(
        self, block: Block, arrays: list[Var], held: set[Var], sole: set[Var], dying: set[Var]
    ) -> None:
        for array in arrays:
            self.escaping.add(self._original(array))
            if array in dying and array in held:
                held.remove(array)
            else:
                block.statements.append(Op("retain", [array], []))
                sole.discard(array)

    @staticmethod
    def _release(block: Block, held: set[Var], arrays: set[Var]) -> None:
        held -= arrays
        block.statements += [
            Op("free", [each], []) for each in sorted(arrays, key=lambda v: v.number)
        ]

    def _original(self, array: Var) -> Var:
        return self.originals.get(array, array)

    def move_to_stack(self, body: Block) -> None:
        local = set()
        for op in body.operations("allocate"):
            (array,) = op.targets
            if array not in self.escaping and math.prod(dimensions(array)) <= _MOST_ON_STACK:
                op.name = "local"
                local.add(array)
        for op in body.operations("free"):
            if self._original(_arrays(op.operands)[0]) in local:
                op.name = "nothing"


def _changed_slots(loop: Loop) -> list[int]:
    return [
        n for n, state in enumerate(loop.state) if is_array(state) and _changes(loop.body, state)
    ]
