"""What the functions of one program share in LLVM's text: names, layouts and declarations."""

from __future__ import annotations

import math
import mmap
from collections import defaultdict
from collections.abc import Hashable

from dvlpy.native.backend.context import Word
from dvlpy.native.backend.libraries import vector_variants
from dvlpy.native.ir.program import (
    Field,
    Function,
    Layout,
    Loop,
    Op,
    Var,
    dimensions,
    is_array,
    transfers,
)

_PURE = "nounwind willreturn speculatable memory(none)"
_FIXED_METADATA = [
    '!{!"branch_weights", i32 1, i32 100000}',
    '!{!"memory"}',
    '!{!"llvm.loop.unroll.disable"}',
]
UNLIKELY, _TYPE_ROOT, _NO_UNROLLING = "!0", "!1", "!2"


class Module:
    def __init__(self, functions: list[Function], rounds_ratios: bool) -> None:
        self.names = {function: f"@f{number}" for number, function in enumerate(functions)}
        self.rounds_ratios = rounds_ratios
        self.host_calls: list[Op] = []
        self.failures: list[Op] = []
        self.constants: list[object] = []  # The memory that the text points into.
        self.declarations: dict[str, str] = {}
        self.metadata = list(_FIXED_METADATA)
        self.tags: dict[Hashable, str] = {}
        self.families: dict[Hashable, Hashable] = {}
        self.fields: defaultdict[Layout, list[Field]] = defaultdict(list)
        arrays: list[Var] = []
        self.loops = 0
        for statement in [each for function in functions for each in function.body.walk()]:
            arrays += filter(is_array, statement.targets)
            self.loops += isinstance(statement, Loop)
            for atom, receiver in transfers(statement):
                self._relate(atom, receiver)
            if isinstance(statement, Op):
                self._survey(statement)
        self.has_arrays = bool(arrays) or any(map(is_array, functions[0].parameters))
        self.sizes = sorted({math.prod(dimensions(each)) for each in arrays})
        # Pages that are never written take no memory.
        self.zeros = mmap.mmap(-1, 8 * max(self.sizes) + 8) if arrays else None
        self.results = Word.FREE_LISTS + len(self.sizes)
        self.data = self.results + len(functions[0].body.yields)

    def _survey(self, op: Op) -> None:
        if op.name in ("load", "deposit"):
            if op.detail not in self.fields[op.detail.layout]:
                self.fields[op.detail.layout].append(op.detail)
            self._relate(op.targets[0] if op.targets else op.operands[1], op.detail)
        elif op.name in ("own", "copy"):
            self._relate(op.operands[0], op.targets[0])

    def _relate(self, array: object, other: Hashable) -> None:
        if is_array(array):
            self.families[self.family(array)] = self.family(other)

    def family(self, member: Hashable) -> Hashable:
        """Two arrays can be one buffer only if they are of one family."""
        while (parent := self.families.get(member, member)) is not member:
            self.families[member] = member = self.families.get(parent, parent)
        return member

    def alias_tag(self, kind: Hashable) -> str:
        """Accesses to memory of different kinds never touch the same word."""
        if kind not in self.tags:
            type = self._node(f'!{{!"kind {len(self.tags)}", {_TYPE_ROOT}, i64 0}}')
            self.tags[kind] = f", !tbaa {self._node(f'!{{{type}, {type}, i64 0}}')}"
        return self.tags[kind]

    def not_unrolled(self) -> str:
        return f", !llvm.loop {self._node(f'distinct !{{!{len(self.metadata)}, {_NO_UNROLLING}}}')}"

    def _node(self, text: str) -> str:
        self.metadata.append(text)
        return f"!{len(self.metadata) - 1}"

    def c_function(self, name: str, count: int) -> str:
        """Declare a function of the C library, and give the attributes for a call of it."""
        self.declarations[name] = f"declare double @{name}({', '.join(['double'] * count)}) {_PURE}"
        variants = vector_variants(name, count) if self.has_arrays else {}
        for symbol, lanes in variants.items():
            vector = f"<{lanes} x double>"
            self.declarations[symbol] = (
                f"declare {vector} @{symbol}({', '.join([vector] * count)}) {_PURE}"
            )
        names = [f"_ZGV_LLVM_N{n}{'v' * count}_{name}({symbol})" for symbol, n in variants.items()]
        return f' "vector-function-abi-variant"="{",".join(names)}"' if names else ""

    def ending(self) -> str:
        # LLVM would drop the vector variants before it came to use them.
        variants = [f"ptr @{name}" for name in self.declarations if name.startswith("_ZGV")]
        used = (
            f"@llvm.compiler.used = appending global [{len(variants)} x ptr] "
            f'[{", ".join(variants)}], section "llvm.metadata"'
        )
        nodes = [f"!{number} = {text}" for number, text in enumerate(self.metadata)]
        return "\n".join([*self.declarations.values(), *[used] * bool(variants), *nodes])
