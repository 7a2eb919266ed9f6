"""jit: run the tower over unknown numbers, and compile the arithmetic that is left.

Staging (`stager`) runs a procedure on operands whose numbers are `unknowns`. Pairs, closures,
tags and dispatch all happen then, and each operation on an unknown adds a line to a first-order
program (`ir`). Where paths meet, `shapes` finds what they share. `llvm` and `machine` turn the
program into machine code.

The language is pure, so giving up is always safe. What cannot be staged is interpreted, and so
is any call in which the machine code meets something that it cannot represent.
"""

NAMES = {
    "jitted": "jit",
    "show": "show-residual",
    "unknowns.tables": "%row",
}
