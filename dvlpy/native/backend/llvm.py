"""The residual program's control flow and arithmetic, as LLVM's text."""

from __future__ import annotations

import math
from pathlib import Path

from dvlpy.native.backend.context import Word
from dvlpy.native.backend.instructions import spelling
from dvlpy.native.backend.memory import MemoryLines
from dvlpy.native.backend.module import UNLIKELY, Module
from dvlpy.native.ir.builder import bounds_of
from dvlpy.native.ir.program import (
    INT64,
    Block,
    Call,
    Distrust,
    Function,
    If,
    Loop,
    Op,
    Statement,
    Status,
    Var,
    callees,
)

_RELATIONS = {"=": "eq", "<": "lt", ">": "gt", "<=": "le", ">=": "ge"}
_INSTRUCTIONS = {
    **{name: f"{name} double {{0}}, {{1}}" for name in ("fadd", "fsub", "fmul", "fdiv")},
    **{f"f{sign}": f"fcmp o{word} double {{0}}, {{1}}" for sign, word in _RELATIONS.items()},
    **{f"i{sign}": f"icmp s{word} i64 {{0}}, {{1}}" for sign, word in _RELATIONS.items()},
    "i=": "icmp eq i64 {0}, {1}",
    "fadd-any": "fadd reassoc contract double {0}, {1}",
    "fmul-any": "fmul contract double {0}, {1}",
    "fma": "call double @llvm.fma.f64(double {0}, double {1}, double {2})",
    "fmax": "call double @llvm.maximum.f64(double {0}, double {1})",
    "fmin": "call double @llvm.minimum.f64(double {0}, double {1})",
    "fneg": "fneg double {0}",
    "float": "sitofp i64 {0} to double",
    "same-float": "sitofp i64 {0} to double",
    "whole": "fptosi double {0} to i64",
    "offset": "add nsw i64 {0}, {1}",
    "less": "sub nsw i64 {0}, {1}",
    "times": "mul nsw i64 {0}, {1}",
    "larger": "call i64 @llvm.smax.i64(i64 {0}, i64 {1})",
    "smaller": "call i64 @llvm.smin.i64(i64 {0}, i64 {1})",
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
_OPTIMISED_WIDTH, _OPTIMISED_LENGTH = 800, 12_000
_LOOP_LENGTH = 20  # A loop takes LLVM about as long as this many operations.
_SLOW_WORK = 1000  # Of a call to Python, or of fmod. An ordinary operation's is 1.
_MOST_UNPOLLED_WORK = 10**9  # A loop that does less need not listen for Ctrl-C.


def program_text(module: Module) -> str:
    functions = list(module.names)
    definitions = [_Writer(module).definition(function) for function in functions]
    runtime = Path(__file__).with_name("runtime.ll").read_text("utf-8")
    return "\n\n".join(
        [*definitions, _Writer(module).entry(functions[0]), runtime, module.ending()]
    )


def _attributes(function: Function) -> str:
    """LLVM's time grows as the square of a function's size, so a huge one goes unoptimised."""
    width = len(function.parameters) + len(function.body.yields)
    length = sum([_LOOP_LENGTH if type(each) is Loop else 1 for each in function.body.walk()])
    is_huge = width > _OPTIMISED_WIDTH or length > _OPTIMISED_LENGTH
    return "nounwind noinline optnone" if is_huge else "nounwind"


def _work(block: Block) -> int:
    """Roughly how long a block may run without polling."""
    return 10 + sum([_statement_work(statement) for statement in block.statements])


def _statement_work(statement: Statement) -> int:
    if isinstance(statement, Op):
        if statement.name == "gemm":
            return int(math.prod(statement.detail[2:5]))
        return _SLOW_WORK if statement.name in ("c:fmod", "host", "python") else 1
    work = sum([_work(block) for block in statement.blocks])
    return _unpolled_work(statement, work) if isinstance(statement, Loop) else work


def _unpolled_work(loop: Loop, each_turn: int) -> int:
    """That of a whole loop, or 0 if it is so long that it must poll."""
    work = math.inf if loop.count is None else each_turn * max(bounds_of(loop.count)[1], 1)
    return int(work) if work <= _MOST_UNPOLLED_WORK else 0


class _Writer(MemoryLines):
    def entry(self, main: Function) -> str:
        """The data are the stack's lowest address, the most room to take, and the operands."""
        self.line("call void @leave_python(ptr %context)")
        data = self.word("%context", self.module.data)
        frame = self.value("call ptr @llvm.frameaddress.p0(i32 0)")
        here = self.value(f"ptrtoint ptr {frame} to i64")
        floor = self.value(f"sub i64 {here}, {self.load(data, 1, INT64)}")
        lowest = self.load(data, 0, INT64)
        self.put(
            Word.STACK_FLOOR, self.value(f"call i64 @llvm.smax.i64(i64 {floor}, i64 {lowest})")
        )
        for slot, each in enumerate(main.parameters, 2):
            self.load(data, slot, each.type, target=each)
        operands = "".join([f", {self.typed(each)}" for each in main.parameters])
        results = self.word("%context", self.module.results)
        status = self.value(f"call fastcc i32 @f0(ptr %context, ptr {results}{operands})")
        self.line("call void @enter_python(ptr %context)")
        self.line(f"ret i32 {status}")
        return "\n".join(
            [f"define i32 @run(ptr %context) {_attributes(main)} {{", *self.lines, "}"]
        )

    def definition(self, function: Function) -> str:
        if function in callees(function.body):
            frame = self.value("call ptr @llvm.frameaddress.p0(i32 0)")
            self.exit_if(self.value(f"icmp ult ptr {frame}, {self.get(Word.STACK_FLOOR, 'ptr')}"))
        if function is not next(iter(self.module.names)):
            self.burn_fuel(_work(function.body))
        self.block(function.body)
        self.store_all("%results", function.body.yields)
        formals = "".join([f", {self.typed(each)}" for each in function.parameters])
        name = self.module.names[function]
        return "\n".join(
            [
                f"define internal fastcc i32 {name}(ptr %context, ptr %results{formals})",
                f"{_attributes(function)} {{",
                "head:",
                *self.allocations,
                *self.lines,
                "  ret i32 0",
                *[f"exit{status}:\n  ret i32 {status}" for status in sorted(self.exits)],
                "}",
            ]
        )

    def burn_fuel(self, amount: int) -> None:
        self.put(Word.FUEL, fuel := self.value(f"sub i64 {self.get(Word.FUEL)}, {amount}"))
        with self.rarely(self.value(f"icmp slt i64 {fuel}, 0")):
            failed = self.value("call preserve_mostcc i1 @poll_failed(ptr %context)")
            self.exit_if(failed, Status.PYTHON_RAISED)

    def block(self, block: Block) -> None:
        checked = self.checked.copy()
        for statement in block.statements:
            match statement:
                case If():
                    self.choice(statement)
                case Loop():
                    self.loop(statement)
                case Call():
                    self.call(statement)
                case Op():
                    self.operation(statement)
        self.checked = checked

    def choice(self, statement: If) -> None:
        labels, merge, arrivals = (self.name("b"), self.name("b")), self.name("b"), []
        self.line(f"br i1 {self.text(statement.condition)}, label %{labels[0]}, label %{labels[1]}")
        for label, arm in zip(labels, statement.blocks, strict=True):
            self.start(label)
            self.block(arm)
            self.line(f"br label %{merge}")
            arrivals.append((self.label, arm.yields))
        self.start(merge)
        for slot, target in enumerate(statement.targets):
            sources = [f"[{self.text(atoms[slot])}, %{label}]" for label, atoms in arrivals]
            self.value(f"phi {spelling(target.type)} {', '.join(sources)}", target)

    def loop(self, loop: Loop) -> None:
        before, head, body, done = self.label, self.name("b"), self.name("b"), self.name("b")
        self.line(f"br label %{head}")
        self.start(head)
        first_line, turn = len(self.lines), self.text(loop.turn)
        if loop.count is not None:
            goes_on = self.value(f"icmp slt i64 {turn}, {self.text(loop.count)}")
            self.line(f"br i1 {goes_on}, label %{body}, label %{done}")
            self.start(body)
        if not _unpolled_work(loop, work := _work(loop.body)):
            self.burn_fuel(work)
        self.block(loop.body)
        following = [self.value(f"add nuw nsw i64 {turn}, 1"), *map(self.text, loop.body.yields)]
        if loop.count is None:
            self.line(f"br i1 {self.text(loop.goes_on)}, label %{head}, label %{done}")
        else:
            self.line(f"br label %{head}{self._hint(loop)}")
        self.lines[first_line:first_line] = [
            f"  {self.text(each)} = phi {spelling(each.type)} "
            f"[{self.text(first)}, %{before}], [{later}, %{self.label}]"
            for each, first, later in zip(
                [loop.turn, *loop.state], [0, *loop.initial], following, strict=True
            )
        ]
        self.start(done)
        last = following[1:] if loop.count is None else map(self.text, loop.state)
        self.aliases.update(zip(loop.targets, last, strict=True))

    def _hint(self, loop: Loop) -> str:
        """Unrolled, a short loop would call the C library an entry at a time."""
        calls = [
            s.name[2:] for s in loop.body.statements if isinstance(s, Op) and s.name[:2] == "c:"
        ]
        return self.module.not_unrolled() if {*calls} - {*_INTRINSICS} else ""

    def call(self, statement: Call) -> None:
        operands = "".join([f", {self.typed(atom)}" for atom in statement.operands])
        given = statement.function.body.yields
        results, callee = self.on_stack(len(given)), self.module.names[statement.function]
        # Were LLVM free to make a loop of a runaway recursion, it would never be stopped.
        status = self.value(
            f"notail call fastcc i32 {callee}(ptr %context, ptr {results}{operands})"
        )
        failed, onward = self.name("b"), self.name("b")
        is_failure = self.value(f"icmp ne i32 {status}, 0")
        self.line(f"br i1 {is_failure}, label %{failed}, label %{onward}, !prof {UNLIKELY}")
        self.start(failed)
        self.line(f"ret i32 {status}")
        self.start(onward)
        for slot, target in enumerate(statement.targets):
            self.load(results, slot, target.type, target=target)

    def operation(self, op: Op) -> None:
        name, operands = op.name, [self.text(atom) for atom in op.operands]
        target = op.targets[0] if op.targets else Var(INT64)
        self.guard(op, operands)
        if name in _INSTRUCTIONS:
            self.value(_INSTRUCTIONS[name].format(*operands, type=target.type), target)
        elif name in _OVERFLOWING:
            both = self.value(
                f"call {{i64, i1}} @{_OVERFLOWING[name]}(i64 {operands[0]}, i64 {operands[1]})"
            )
            self.exit_if(self.value(f"extractvalue {{i64, i1}} {both}, 1"))
            self.value(f"extractvalue {{i64, i1}} {both}, 0", target)
        elif name.startswith("c:"):
            self.c_call(name[2:], operands, target)
        elif name == "word":
            place = self.word(self.value(f"inttoptr i64 {operands[0]} to ptr"), operands[1])
            self.value(f"load {target.type}, ptr {place}, !invariant.load !{{}}", target)
        elif name == "copy":
            self.aliases[target] = operands[0]
        elif name in ("rerun-if", "exit"):
            self.exit_if(
                *(("true", int(operands[0])) if name == "exit" else (operands[0], Status.RERUN))
            )
        elif name == "fail-if":
            self.failure(op, operands[0])
        elif name in ("host", "python"):
            self.host_call(op)
        else:
            self.memory_operation(op, operands, target)

    def c_call(self, name: str, operands: list[str], target: Var) -> None:
        symbol = f"llvm.{name}.f64" if name in _INTRINSICS else name
        attributes = "" if name in _INTRINSICS else self.module.c_function(name, len(operands))
        arguments = ", ".join([f"double {each}" for each in operands])
        self.value(f"call double @{symbol}({arguments}){attributes}", target)

    def guard(self, op: Op, operands: list[str]) -> None:
        """Leave the call to the interpreter where an operation would go wrong in silence."""
        if isinstance(op.detail, Distrust):
            unchecked = [x for x in op.operands if isinstance(x, Var) and x not in self.checked]
            if Distrust.NAN in op.detail and unchecked:
                self.checked.update(unchecked)
                self.exit_if(
                    self.value(
                        f"fcmp uno double {self.text(unchecked[0])}, {self.text(unchecked[-1])}"
                    )
                )
            if Distrust.TIE in op.detail and self.module.rounds_ratios:
                self.exit_if(
                    self.value(
                        f"call i1 @is_doubtful_tie(double {operands[0]}, double {operands[1]})"
                    )
                )
        elif op.name in ("quotient", "remainder"):
            self.exit_if(self.value(f"icmp eq i64 {operands[1]}, 0"))
            self.exit_if(self.value(f"icmp eq i64 {operands[0]}, {-(2**63)}"))
        elif op.name == "same-float":
            shifted = self.value(f"add i64 {operands[0]}, {2**53}")
            self.exit_if(self.value(f"icmp ugt i64 {shifted}, {2**54}"))

    def failure(self, op: Op, condition: str) -> None:
        """The numbers that the error's message needs are left among the data."""
        with self.rarely(condition):
            self.store_all(self.word("%context", self.module.data), op.operands[1:])
            self.exit_if("true", Status.ERROR + len(self.module.failures))
        self.module.failures.append(op)

    def host_call(self, op: Op) -> None:
        data = self.word("%context", self.module.data)
        self.store_all(data, op.operands)
        self.put(Word.HOST_CALL, str(len(self.module.host_calls)))
        self.module.host_calls.append(op)
        self.exit_if(self.value("call i1 @host_failed(ptr %context)"), Status.PYTHON_RAISED)
        for slot, target in enumerate(op.targets):
            self.load(data, slot, target.type, target=target)
