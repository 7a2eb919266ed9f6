"""The names that this layer adds to the library."""

from __future__ import annotations

from dvlpy.core.calls import check_procedure
from dvlpy.native.jitted import Jitted
from dvlpy.native.show import residual_text
from dvlpy.native.unknowns.tables import Table
from dvlpy.core.builtin import builtin
from dvlpy.core.runtime.ports import output
from dvlpy.core.values import Value


@builtin(
    "(jit f)",
    "f, compiled to machine code on its first call for each shape of operands.",
    "((jit (gradient-r cube)) 2.) ===> 12",
    "generic",
)
def _jit(f: Value) -> Value:
    return f if type(f) is Jitted else Jitted(check_procedure("jit", f))


@builtin(
    "(show-residual f x ...)",
    "Print the first-order program that jit makes of f, for operands of these shapes.",
    "(begin (show-residual (gradient-r sin) 1.) 'done) ===> done",
    "effect",
)
def _show_residual(f: Value, *operands: Value) -> None:
    output(residual_text(f, operands))


@builtin("(%row table index)", nature="generic")
def _row(table: Table, index: Value) -> Value:
    return table.row(index)
