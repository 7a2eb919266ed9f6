"""Calling procedures: the trampoline for tail calls, and the regrouping of operands."""

from __future__ import annotations

from collections.abc import Callable

from dvlpy.core.errors import DvlError, expected
from dvlpy.core.values import NIL, Operands, Procedure, Value, cons_star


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
) -> Operands:
    """Fit operands to formals, by consing extra ones together or unpacking the last."""
    fitted = list(operands or (NIL,))
    if most and len(fitted) > most:
        fitted[most - 1 :] = [cons_star(fitted[most - 1 :])]
    elif most == 0 and len(fitted) == 1 and fitted[0] is NIL:
        fitted = []
    while len(fitted) < least and type(last := unpack(fitted[-1])) is tuple:
        fitted[-1:] = last
    if len(fitted) < least or (most is not None and len(fitted) > most):
        wanted = (
            f"at least {least}" if most is None else f"{least} to {most}" if least < most else most
        )
        noun = "operand" if (most or least) == 1 else "operands"
        raise DvlError(f"{name}: expected {wanted} {noun}, given {len(operands)}")
    return tuple(fitted)
