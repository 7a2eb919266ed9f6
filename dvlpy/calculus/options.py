"""Telling an operator's options from a point, where either may follow the procedure.

A real number there is always an option. Were `(gradient-f f 2.5)` a gradient, because 2.5 is no
chunk size, then `(gradient-f f x)` would change its meaning whenever x was whole.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

from dvlpy.core.ad.extension import shape_of
from dvlpy.core.errors import DvlError
from dvlpy.core.values import Operands, Procedure, Value


@contextlib.contextmanager
def showing(usage: str) -> Iterator[None]:
    """Add the right call to the error for a bad option, which may have been meant as the point."""
    try:
        yield
    except DvlError as error:
        error.hint = f"for the answer at a point x, write {usage}"
        raise


def option_or_point(
    who: str, operands: Operands, checked: Callable[[str, Value], Value]
) -> tuple[Value, Operands]:
    """From what follows the procedure: a numeric option or None, and the point if there is one."""
    with showing(f"(({who} f) x)"):
        if not operands or _is_structure(operands[0]):
            return None, operands
        if len(operands) > 1:
            raise DvlError(f"{who}: cannot tell whether the number after f is an option or a point")
        return checked(who, operands[0]), ()


def _is_structure(x: Value) -> bool:
    return type(x) is tuple or isinstance(x, Procedure) or bool(shape_of(x))
