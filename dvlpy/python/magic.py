"""The %%dvl cell magic, for IPython and Jupyter."""

from __future__ import annotations

import contextvars
import sys
from base64 import b64encode
from typing import Any

from dvlpy.core.errors import DvlError, DvlExit, Source
from dvlpy.core.printer import abridge
from dvlpy.core.runtime.ports import OUTPUT, Console
from dvlpy.core.syntax.files import normalise
from dvlpy.core.values import Value
from dvlpy.core.walks import leaves
from dvlpy.python.interpreter import Interpreter
from dvlpy.python.stack import run_dvl

_WIDTH = 10_000


def install(shell: Any) -> None:
    own = Interpreter()
    shell.user_ns.setdefault("dvl", own)

    def dvl(line: str, cell: str) -> None:
        """Run the cell as DVL, and print each value. Python shares its definitions as `dvl`."""
        chosen = shell.user_ns.get("dvl")
        interpreter = chosen if isinstance(chosen, Interpreter) else own
        # The magic's own line is kept, so that errors count lines as the notebook does.
        source = Source("<cell>", normalise(f"{' ' * len('%%dvl ')}{line}\n{cell}"))
        try:
            contextvars.copy_context().run(run_dvl, lambda: _run(shell, interpreter, source))
        except DvlError as error:
            if isinstance(error, DvlExit) and not error.status:
                return
            report = str(error).splitlines()
            error._render_traceback_ = lambda: report  # type: ignore[attr-defined]
            raise

    dvl._ipython_magic_no_var_expand = True  # type: ignore[attr-defined]
    shell.register_magic_function(dvl, "cell")


def _run(shell: Any, interpreter: Interpreter, source: Source) -> None:
    console = Console()
    OUTPUT.set(console.write)
    is_notebook = getattr(shell, "kernel", None) is not None
    if is_notebook:
        from dvlpy.data.drawing import SHOW_IMAGE

        SHOW_IMAGE.set(lambda png: _show(shell, "<plot>", "image/png", b64encode(png).decode()))
    for value in interpreter._evaluator.values(source):
        if is_notebook and (formula := _typeset(value)):
            console.end_line()
            _show(shell, abridge(value, _WIDTH), "text/latex", rf"$\displaystyle {formula}$")
        elif value is not None:
            console.line(abridge(value, _WIDTH))


def _typeset(value: Value) -> str | None:
    """TeX for a formula, or for lists that hold some."""
    if not any(hasattr(leaf, "to_sympy") for leaf in leaves(value)):
        return None
    from dvlpy.symbolic.tex import tex

    try:
        return tex(value)
    except DvlError:  # The list holds other things too.
        return None


def _show(shell: Any, text: str, media_type: str, content: str) -> None:
    sys.stdout.flush()
    shell.display_pub.publish({media_type: content, "text/plain": text})
