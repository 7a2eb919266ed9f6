"""The residual program as LLVM's text. It holds numbers only, and none of the user's names."""

from __future__ import annotations

import struct
from pathlib import Path

from dvlpy.native.ir.program import (
    BIT,
    DOUBLE,
    INT64,
    Atom,
    Block,
    Call,
    Function,
    If,
    Op,
    Status,
    Var,
    type_of,
)
from dvlpy.native.reverse.tapes import FIRST_PLACE

TAPE_LIMIT_BYTES = 2**31
# The words of the context. Three for each arena follow, and then the data passed in and out.
FUEL, STACK_FLOOR, CALLBACK, STACK_ROOM, HOST_CALL, RESULTS, ARENAS = range(1, 8)

_RELATIONS = {"=": "eq", "<": "lt", ">": "gt", "<=": "le", ">=": "ge"}
_INSTRUCTIONS = {
    **{name: f"{name} double {{0}}, {{1}}" for name in ("fadd", "fsub", "fmul", "fdiv")},
    **{f"f{sign}": f"fcmp o{word} double {{0}}, {{1}}" for sign, word in _RELATIONS.items()},
    **{f"i{sign}": f"icmp s{word} i64 {{0}}, {{1}}" for sign, word in _RELATIONS.items()},
    "i=": "icmp eq i64 {0}, {1}",
    "fneg": "fneg double {0}",
    "float": "sitofp i64 {0} to double",
    "same-float": "sitofp i64 {0} to double",
    "whole": "fptosi double {0} to i64",
    "offset": "add i64 {0}, {1}",
    "quotient": "sdiv i64 {0}, {1}",
    "remainder": "srem i64 {0}, {1}",
    "gcd": "call i64 @gcd(i64 {0}, i64 {1})",
    "not": "xor i1 {0}, true",
    "select": "select i1 {0}, {type} {1}, {type} {2}",
}
_OVERFLOWING = {
    "i+": "llvm.sadd.with.overflow.i64",
    "i-": "llvm.ssub.with.overflow.i64",
    "i*": "llvm.smul.with.overflow.i64",
    "power": "power",
}
_INTRINSICS = ("sqrt", "fabs", "floor", "ceil", "trunc", "rint")
_SWALLOW_NAN = {"c:pow", "c:hypot", *[f"f{sign}" for sign in _RELATIONS]}
_OPTIMISED_WIDTH, _OPTIMISED_LENGTH = 800, 12_000
_PURE = "nounwind willreturn memory(none)"
_METADATA = '!0 = !{!"branch_weights", i32 1, i32 100000}\n!1 = !{}'


class Module:
    def __init__(self, functions: list[Function], arenas: int, has_padding: bool) -> None:
        self.names = {function: f"@f{number}" for number, function in enumerate(functions)}
        self.has_padding = has_padding
        self.data = ARENAS + 3 * arenas  # The first word of data.
        self.host_calls: list[Op] = []
        self.c_functions: dict[str, int] = {}
        definitions = [_Writer(self, function).definition() for function in functions]
        declarations = [
            f"declare double @{name}({', '.join([DOUBLE] * count)}) {_PURE}"
            for name, count in self.c_functions.items()
        ]
        self.own_text = "\n\n".join([*definitions, self._entry(functions[0]), *declarations])

    @property
    def text(self) -> str:
        runtime = Path(__file__).with_name("runtime.ll").read_text("utf-8")
        return "\n".join([self.own_text, runtime, _METADATA])

    def _entry(self, main: Function) -> str:
        writer = _Writer(self, main)
        writer.line("call void @leave_python(ptr %context)")
        frame = writer.value("call ptr @llvm.frameaddress.p0(i32 0)")
        room = writer.load_word("%context", STACK_ROOM, INT64)
        floor = writer.value(f"sub i64 {writer.value(f'ptrtoint ptr {frame} to i64')}, {room}")
        lowest = writer.load_word("%context", STACK_FLOOR, INT64)
        floor = writer.value(f"call i64 @llvm.smax.i64(i64 {floor}, i64 {lowest})")
        writer.store_word("%context", STACK_FLOOR, INT64, floor)
        data = writer.word("%context", self.data)
        operands = [
            f", {each.type} {writer.load_word(data, slot, each.type)}"
            for slot, each in enumerate(main.parameters)
        ]
        results = writer.load_word("%context", RESULTS, "ptr")
        status = writer.value(
            f"call tailcc i32 @f0(ptr %context, ptr {results}{''.join(operands)})"
        )
        writer.line("call void @enter_python(ptr %context)")
        writer.line(f"ret i32 {status}")
        return "\n".join(
            [f"define i32 @run(ptr %context) {_attributes(main)} {{", *writer.lines, "}"]
        )


def _attributes(function: Function) -> str:
    """LLVM's time grows as the square of a function's size, so a huge one goes unoptimised."""
    width = len(function.parameters) + len(function.body.results or [])
    is_huge = width > _OPTIMISED_WIDTH or len(list(function.body.walk())) > _OPTIMISED_LENGTH
    return "nounwind noinline optnone" if is_huge else "nounwind"


def _text(atom: Atom) -> str:
    if isinstance(atom, Var):
        return f"%v{atom.number}"
    if isinstance(atom, float):
        return "0x" + struct.pack(">d", atom).hex()
    return str(atom).lower()


class _Writer:
    def __init__(self, module: Module, function: Function) -> None:
        self.module, self.function = module, function
        self.lines: list[str] = []
        self.allocations: list[str] = []
        self.label = "head"
        self.count = 0
        self.exits: set[int] = set()
        self.turns: list[tuple[str, list[Atom]]] = []
        self.checked: set[Var] = set()  # Known not to be NaN, here.

    def definition(self) -> str:
        function, parameters = self.function, self.function.parameters
        statements = list(function.body.walk())
        if is_recursive := function in function.callees():
            self.check_stack()
        if is_recursive or any([isinstance(s, Op) and s.name == "again" for s in statements]):
            slow = [s for s in statements if isinstance(s, Op) and s.name in ("c:fmod", "host")]
            self.burn_fuel(10 + len(statements) + 1000 * len(slow))
        if self.block(function.body):
            for slot, atom in enumerate(function.body.results or []):
                self.store_word("%results", slot, type_of(atom), _text(atom))
            self.line("ret i32 0")
        formals = "".join([f", {each.type} %p{each.number}" for each in parameters])
        phis = [
            f"  {_text(each)} = phi {each.type} [%p{each.number}, %start]"
            + "".join([f", [{_text(atoms[slot])}, %{label}]" for label, atoms in self.turns])
            for slot, each in enumerate(parameters)
        ]
        name = self.module.names[function]
        return "\n".join(
            [
                f"define internal tailcc i32 {name}(ptr noalias %context, ptr %results{formals})",
                f"{_attributes(function)} {{",
                "start:",
                *self.allocations,
                "  br label %head",
                "head:",
                *phis,
                *self.lines,
                *[f"exit{status}:\n  ret i32 {status}" for status in sorted(self.exits)],
                "}",
            ]
        )

    def name(self, prefix: str) -> str:
        self.count += 1
        return f"{prefix}{self.count}"

    def line(self, text: str) -> None:
        self.lines.append("  " + text)

    def value(self, instruction: str, target: Var | None = None) -> str:
        name = _text(target) if target else self.name("%t")
        self.line(f"{name} = {instruction}")
        return name

    def start(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.label = label

    def exit_if(self, condition: str, status: int = Status.RERUN) -> None:
        self.exits.add(int(status))
        onward = self.name("b")
        self.line(f"br i1 {condition}, label %exit{int(status)}, label %{onward}, !prof !0")
        self.start(onward)

    def rarely(self, condition: str, failed: str, status: int) -> None:
        """If the condition holds, make a call that says whether it failed."""
        rare, onward = self.name("b"), self.name("b")
        self.line(f"br i1 {condition}, label %{rare}, label %{onward}, !prof !0")
        self.start(rare)
        self.exit_if(self.value(failed), status)
        self.line(f"br label %{onward}")
        self.start(onward)

    def word(self, base: str, index: object) -> str:
        return self.value(f"getelementptr i64, ptr {base}, i64 {index}")

    def load_word(self, base: str, index: object, type: str, target: Var | None = None) -> str:
        if type == BIT:
            return self.value(f"trunc i64 {self.load_word(base, index, INT64)} to i1", target)
        return self.value(f"load {type}, ptr {self.word(base, index)}", target)

    def store_word(self, base: str, index: object, type: str, value: str) -> None:
        if type == BIT:
            type, value = INT64, self.value(f"zext i1 {value} to i64")
        self.line(f"store {type} {value}, ptr {self.word(base, index)}")

    def store_words(self, base: str, atoms: list[Atom]) -> None:
        for slot, atom in enumerate(atoms):
            self.store_word(base, slot, type_of(atom), _text(atom))

    def check_stack(self) -> None:
        frame = self.value("call ptr @llvm.frameaddress.p0(i32 0)")
        floor = self.load_word("%context", STACK_FLOOR, "ptr")
        self.exit_if(self.value(f"icmp ult ptr {frame}, {floor}"))

    def burn_fuel(self, amount: int) -> None:
        fuel = self.value(f"sub i64 {self.load_word('%context', FUEL, INT64)}, {amount}")
        self.store_word("%context", FUEL, INT64, fuel)
        poll = "call preserve_mostcc i1 @poll_failed(ptr %context)"
        self.rarely(self.value(f"icmp slt i64 {fuel}, 0"), poll, Status.PYTHON_RAISED)

    def block(self, block: Block) -> bool:
        """Write a block, and say whether control reaches its end."""
        checked = self.checked.copy()
        for statement in block.statements:
            if isinstance(statement, If):
                self.choice(statement)
            elif isinstance(statement, Call):
                self.call(statement)
            else:
                self.operation(statement)
        self.checked = checked
        if block.results is None:
            self.line("unreachable")
        return block.results is not None

    def choice(self, statement: If) -> None:
        labels, merge, arrivals = (self.name("b"), self.name("b")), self.name("b"), []
        self.line(f"br i1 {_text(statement.condition)}, label %{labels[0]}, label %{labels[1]}")
        for label, arm in zip(labels, statement.arms, strict=True):
            self.start(label)
            if self.block(arm):
                self.line(f"br label %{merge}")
                arrivals.append((self.label, arm.results or []))
        self.start(merge)
        for slot, target in enumerate(statement.targets):
            sources = ", ".join([f"[{_text(atoms[slot])}, %{label}]" for label, atoms in arrivals])
            self.value(
                f"phi {target.type} {sources}" if sources else f"freeze {target.type} poison",
                target,
            )

    def call(self, statement: Call) -> None:
        operands = "".join([f", {type_of(atom)} {_text(atom)}" for atom in statement.operands])
        results = "%results"
        if not statement.is_tail:
            results = self.name("%t")
            self.allocations.append(f"  {results} = alloca [{len(statement.targets)} x i64]")
        # Were LLVM free to make a loop of a runaway recursion, it would never be stopped.
        # Under tailcc, "tail" is guaranteed too. LLVM 22 garbles wide "musttail" calls on x86.
        call = f"{'tail' if statement.is_tail else 'notail'} call tailcc i32"
        callee = self.module.names[statement.function]
        status = self.value(f"{call} {callee}(ptr %context, ptr {results}{operands})")
        failed, onward = self.name("b"), self.name("b")
        if not statement.is_tail:
            is_failure = self.value(f"icmp ne i32 {status}, 0")
            self.line(f"br i1 {is_failure}, label %{failed}, label %{onward}, !prof !0")
            self.start(failed)
        self.line(f"ret i32 {status}")
        self.start(onward)
        for slot, target in enumerate(statement.targets):
            self.load_word(results, slot, target.type, target)

    def operation(self, op: Op) -> None:
        name, operands = op.name, [_text(atom) for atom in op.operands]
        target = op.targets[0] if op.targets else None
        self.guard(op, operands)
        if name in _INSTRUCTIONS:
            self.value(_INSTRUCTIONS[name].format(*operands, type=op.targets[0].type), target)
        elif name in _OVERFLOWING:
            both = self.value(
                f"call {{i64, i1}} @{_OVERFLOWING[name]}(i64 {operands[0]}, i64 {operands[1]})"
            )
            self.exit_if(self.value(f"extractvalue {{i64, i1}} {both}, 1"))
            self.value(f"extractvalue {{i64, i1}} {both}, 0", target)
        elif name.startswith("c:"):
            symbol = f"llvm.{name[2:]}.f64" if name[2:] in _INTRINSICS else name[2:]
            if name[2:] not in _INTRINSICS:
                self.module.c_functions[symbol] = len(operands)
            self.value(
                f"call double @{symbol}({', '.join([f'double {x}' for x in operands])})", target
            )
        elif name == "element":
            place = self.word(self.value(f"inttoptr i64 {operands[0]} to ptr"), operands[1])
            self.value(f"load {op.targets[0].type}, ptr {place}, !invariant.load !1", target)
        elif name == "rerun-if":
            self.exit_if(operands[0])
        elif name in ("exit", "again"):
            self.turns += [(self.label, op.operands)] if name == "again" else []
            self.line("br label %head" if name == "again" else f"ret i32 {operands[0]}")
            self.start(self.name("b"))
        elif name == "host":
            self.host_call(op)
        else:
            self.tape_operation(op, operands, target)

    def guard(self, op: Op, operands: list[str]) -> None:
        """Leave the call to the interpreter where an operation would go wrong in silence."""
        if op.name in _SWALLOW_NAN and self.module.has_padding:
            unchecked = [x for x in op.operands if isinstance(x, Var) and x not in self.checked]
            self.checked.update(unchecked)
            if unchecked:
                self.exit_if(
                    self.value(f"fcmp uno double {_text(unchecked[0])}, {_text(unchecked[-1])}")
                )
        elif op.name in ("quotient", "remainder"):
            self.exit_if(self.value(f"icmp eq i64 {operands[1]}, 0"))
            self.exit_if(self.value(f"icmp eq i64 {operands[0]}, {-(2**63)}"))
        elif op.name == "same-float":
            shifted = self.value(f"add i64 {operands[0]}, {2**53}")
            self.exit_if(self.value(f"icmp ugt i64 {shifted}, {2**54}"))

    def host_call(self, op: Op) -> None:
        data = self.word("%context", self.module.data)
        self.store_words(data, op.operands)
        self.store_word("%context", HOST_CALL, INT64, str(len(self.module.host_calls)))
        self.module.host_calls.append(op)
        self.exit_if(self.value("call i1 @host_failed(ptr %context)"), Status.PYTHON_RAISED)
        for slot, target in enumerate(op.targets):
            self.load_word(data, slot, target.type, target)

    def tape_operation(self, op: Op, operands: list[str], target: Var | None) -> None:
        arena = self.word("%context", ARENAS + 3 * op.detail)

        def at(place: str) -> str:
            return self.word(self.load_word(arena, 0, "ptr"), place)

        if op.name in ("top", "reserve", "record"):
            top = self.load_word(arena, 1, INT64, target)
        if op.name in ("reserve", "record"):
            end = self.value(
                f"add i64 {top}, {operands[0] if op.name == 'reserve' else len(operands)}"
            )
            is_full = self.value(f"icmp ugt i64 {end}, {self.load_word(arena, 2, INT64)}")
            sizes = f"i64 {end}, i64 {TAPE_LIMIT_BYTES // 8}, i64 {FIRST_PLACE}"
            self.rarely(is_full, f"call i1 @grow_failed(ptr {arena}, {sizes})", Status.TAPE_FULL)
            self.store_word(arena, 1, INT64, end)
        match op.name:
            case "reserve":
                size = 8 * int(operands[0])
                self.line(
                    f"call void @llvm.memset.p0.i64(ptr {at(top)}, i8 0, i64 {size}, i1 false)"
                )
            case "record":
                self.store_words(at(top), op.operands)
            case "store":
                self.store_words(at(operands[0]), op.operands[1:])
            case "load":
                self.load_word(at(operands[0]), operands[1], op.targets[0].type, target)
            case "address":
                self.value(f"ptrtoint ptr {at(operands[0])} to i64", target)
            case "release":
                self.store_word(arena, 1, INT64, operands[0])
