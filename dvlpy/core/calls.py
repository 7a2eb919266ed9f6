"""Calling procedures: the trampoline for tail calls, and the regrouping of operands."""

from __future__ import annotations

from collections.abc import Callable

from dvlpy.core.errors import DvlError, Span, expected
from dvlpy.core.records import is_pair
from dvlpy.core.slips import Regrouping, note
from dvlpy.core.values import NIL, Operands, Procedure, Value, cons_star, unlist


def call(procedure: Value, operands: Operands) -> Value:
    result = procedure.call(operands)
    return finish(result) if type(result) is list else result


def tail_call(procedure: Value, operands: Operands) -> Value:
    return [procedure, operands, None]


def finish(result: Value) -> Value:
    """Run tail calls until one returns. An error report reads `site` from this frame."""
    site = None
    while type(result) is list:
        procedure, operands, where = result
        site = where or site
        result = procedure.call(operands)
    return result


def check_procedure(who: str, value: Value) -> Value:
    if not isinstance(value, Procedure):
        raise expected(who, "a procedure", value)
    return value


def spread(value: Value, count: int) -> Operands:
    """The `count` operands whose `cons*` is `value`."""
    operands = []
    for _ in range(count - 1):
        operand, value = value
        operands.append(operand)
    return (*operands, value) if count else ()


def regroup(
    name: str,
    operands: Operands,
    least: int,
    most: int | None,
    unpack: Callable[[Value], Value] = lambda value: value,
    signature: str = "",
    asks_for_pair: bool = False,
    home: Span | None = None,
) -> Operands:
    """Fit operands to formals, by consing extra ones together or unpacking the last.

    The last three operands serve the warning: `home` is its place if the call has none.
    """
    fitted = list(operands or (NIL,))
    is_suspect = True
    if most and len(fitted) > most:
        fitted[most - 1 :] = [cons_star(fitted[most - 1 :])]
    elif most == 0 and len(fitted) == 1 and fitted[0] is NIL:
        return ()
    while len(fitted) < least and is_pair(last := unpack(fitted[-1])):
        fitted[-1:] = last
        # A dotted pair leaves no doubt: it is what an operator gives for several operands.
        is_suspect = last[1] is NIL or (type(last[1]) is tuple and unlist(last)[1] is NIL)
    if len(fitted) < least or (most is not None and len(fitted) > most):
        raise DvlError(f"{name}: expected {arity(least, most)}, given {len(operands)}")
    if is_suspect:
        note(Regrouping(name, arity(least, most), signature, operands, fitted), asks_for_pair, home)
    return tuple(fitted)


def arity(least: int, most: int | None) -> str:
    count = f"at least {least}" if most is None else f"{least} to {most}" if least < most else most
    return f"{count} {'operand' if (most or least) == 1 else 'operands'}"
