"""The residual program, and its LLVM, for people to read."""

from __future__ import annotations

from dvlpy.core.builtin import builtin
from dvlpy.core.calls import check_procedure
from dvlpy.core.errors import DvlError
from dvlpy.core.printer import write
from dvlpy.core.runtime.ports import output
from dvlpy.core.values import Operands, Symbol, Value
from dvlpy.native.backend.machine import optimised
from dvlpy.native.compilation import Program
from dvlpy.native.ir.program import DOUBLE, INT64, Atom, Block, Call, Function, If, Op, Status, Var
from dvlpy.native.jitted import NativeCall

_SIGNS = ("+", "-", "*", "/", "=", "<", ">", "<=", ">=")
_TEMPLATES = {
    **{f"{kind}{sign}": f"{{0}} {sign} {{1}}" for kind in "if" for sign in _SIGNS},
    **{
        f"f{name}": f"{{0}} {sign} {{1}}"
        for name, sign in zip(("add", "sub", "mul", "div"), _SIGNS, strict=False)
    },
    "offset": "{0} + {1}",
    "fneg": "-{0}",
    "not": "not {0}",
    "select": "{1} if {0} else {2}",
    "same-float": "float({0})",
    "rerun-if": "if {0}: leave it to the interpreter",
}


def _program(who: str, f: Value, operands: Operands) -> Program:
    program = NativeCall(check_procedure(who, f), operands).program()
    if program.failure:
        raise DvlError(f"{who}: cannot compile: {program.failure}", program.failure.site)
    return program


def llvm_text(f: Value, operands: Operands) -> str:
    return str(optimised(_program("llvm", f, operands).module)[0])


def residual_text(f: Value, operands: Operands) -> str:
    program = _program("show-residual", f, operands)
    return "\n".join([_Listing(program, function).text() for function in program.functions])


class _Listing:
    def __init__(self, program: Program, function: Function) -> None:
        self.program, self.function = program, function
        self.names: dict[Var, str] = {}
        self.lines: list[str] = []

    def text(self) -> str:
        self.lines.append(f"{self.title(self.function)}({self.atoms(self.function.parameters)}):")
        self.block(self.function.body, "  ", "return ")
        return "".join([line.rstrip() + "\n" for line in self.lines])

    def title(self, function: Function) -> str:
        number = self.program.functions.index(function)
        return write(Symbol(function.name)) + (f"_{number}" if number else "")

    def atom(self, atom: Atom) -> str:
        if not isinstance(atom, Var):
            return write(atom)
        letter = {DOUBLE: "x", INT64: "n"}.get(atom.type, "p")
        return self.names.setdefault(atom, f"{letter}{len(self.names)}")

    def atoms(self, atoms: list[Atom] | list[Var]) -> str:
        return ", ".join([self.atom(atom) for atom in atoms])

    def block(self, block: Block, indent: str, ending: str) -> None:
        for statement in block.statements:
            assignment = f"{self.atoms(statement.targets)} = " if statement.targets else ""
            if isinstance(statement, If):
                self.choice(statement, indent, assignment)
            elif isinstance(statement, Call):
                call = f"{self.title(statement.function)}({self.atoms(statement.operands)})"
                self.lines.append(indent + assignment + call)
            else:
                self.lines.append(indent + assignment + self.operation(statement))
        if block.results is not None and ending:
            self.lines.append(indent + ending + self.atoms(block.results))

    def choice(self, statement: If, indent: str, assignment: str) -> None:
        condition = self.atom(statement.condition)
        arms = [arm for arm in statement.arms if arm.statements or arm.results]
        first = f"if {condition}:" if arms[0] is statement.arms[0] else f"if not {condition}:"
        for heading, arm in zip((first, "else:"), arms, strict=False):
            self.lines.append(indent + heading)
            self.block(arm, indent + "  ", assignment)

    def operation(self, op: Op) -> str:
        if op.name in _TEMPLATES:
            return _TEMPLATES[op.name].format(*[self.atom(atom) for atom in op.operands])
        if op.name == "exit":
            return "leave it to the interpreter" + " (an error)" * (op.operands[0] != Status.RERUN)
        if op.name == "again":
            return f"repeat with ({self.atoms(op.operands)})"
        owner = f"tape{op.detail}." if type(op.detail) is int else ""
        return f"{owner}{op.name.removeprefix('c:')}({self.atoms(op.operands)})"


@builtin(
    "(show-residual f x ...)",
    "Print the first-order program that jit makes of f, for operands of these shapes.",
    "(begin (show-residual (gradient-r sin) 1.) 'done) ===> done",
    "effect",
)
def _show_residual(f: Value, *operands: Value) -> None:
    output(residual_text(f, operands))
