"""The library's name for looking at a tape."""

from __future__ import annotations

from pathlib import Path

from dvlpy.core.calls import check_procedure
from dvlpy.core.errors import DvlError
from dvlpy.inspection.wengert import as_graph, as_table, steps
from dvlpy.core.printer import write
from dvlpy.core.builtin import builtin, check_type
from dvlpy.core.runtime.ports import output
from dvlpy.core.values import Value


@builtin(
    "(show-tape f x [file])",
    "Print the tape of a real-valued f at x, a cell to a line. Given a file name, also write it "
    "there as Graphviz text.",
    "(begin (show-tape (lambda (x) (* x (sin x))) 2.) 'shown) ===> shown",
    "effect",
)
def _show_tape(f: Value, x: Value, file: Value = None) -> None:
    if file is not None:
        check_type("show-tape", file, str, "a file name")
    tape = steps(check_procedure("show-tape", f), x)
    output(as_table(*tape))
    if file is not None:
        try:
            Path(file).write_text(as_graph(*tape), "utf-8")
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise DvlError(f"show-tape: cannot write {write(file)}: {reason}") from None
