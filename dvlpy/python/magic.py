"""The %%dvl cell magic, for IPython and Jupyter."""

from __future__ import annotations

import base64
import contextvars
import sys
from typing import Any

from dvlpy.core.errors import DvlError, Source
from dvlpy.core.printer import abridge
from dvlpy.core.runtime.ports import OUTPUT, Console
from dvlpy.core.syntax.files import normalise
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
            report = str(error).splitlines()
            error._render_traceback_ = lambda: report  # type: ignore[attr-defined]
            raise

    dvl._ipython_magic_no_var_expand = True  # type: ignore[attr-defined]
    shell.register_magic_function(dvl, "cell")


def _run(shell: Any, interpreter: Interpreter, source: Source) -> None:
    console = Console()
    OUTPUT.set(console.write)
    if getattr(shell, "kernel", None) is not None:
        from dvlpy.data.drawing import SHOW_IMAGE

        SHOW_IMAGE.set(lambda png: _show(shell, png))
    for value in interpreter._evaluator.values(source):
        if value is not None:
            console.line(abridge(value, _WIDTH))


def _show(shell: Any, png: bytes) -> None:
    sys.stdout.flush()
    shell.display_pub.publish({"image/png": base64.b64encode(png).decode(), "text/plain": "<plot>"})
