"""Where a program's output goes, and what it knows of its command line."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextvars import ContextVar


def _to_standard_output(text: str) -> None:
    sys.stdout.write(text)


OUTPUT: ContextVar[Callable[[str], None]] = ContextVar("OUTPUT", default=_to_standard_output)
COMMAND_LINE: ContextVar[tuple[str, ...]] = ContextVar("COMMAND_LINE", default=("dvl",))


def output(text: str) -> None:
    OUTPUT.get()(text)
