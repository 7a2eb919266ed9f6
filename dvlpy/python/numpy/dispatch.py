"""Choosing how to run a NumPy function, ufunc or method that was given a perturbed value."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from dvlpy.core.ad.extension import is_complex
from dvlpy.core.errors import DvlError
from dvlpy.python.numpy.functions import FUNCTIONS
from dvlpy.python.numpy.linalg import LINALG
from dvlpy.python.numpy.ufuncs import UFUNCS
from dvlpy.python.numpy.views import assign, rearranged
from dvlpy.python.operands import LostDerivativeError, operand
from dvlpy.python.scopes import ArrayHandle, Handle

_signature = functools.cache(inspect.signature)


def apply_ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    targets = inputs[:1] if method == "at" else options.get("out", ())
    if any(not isinstance(each, Handle) and np.asarray(each).dtype != object for each in targets):
        raise LostDerivativeError(
            "an array of floats has no room for a derivative; use a = a + x, not a += x"
        )
    if len(targets) == 1 and isinstance(targets[0], ArrayHandle):
        return _in_place(targets[0], ufunc, method, inputs, options)
    if method == "__call__" and not options and ufunc.__name__ in UFUNCS:
        return UFUNCS[ufunc.__name__](*map(operand, inputs))
    if any(isinstance(each, Handle) for each in targets):
        raise LostDerivativeError("a perturbed value cannot change in this way; use the result")
    return getattr(ufunc, method)(*_spelled_out(inputs), **options)


def _in_place(target: Any, ufunc: Any, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    if method == "at" or "where" in options:
        scalars = np.array(target)
        if method == "at":
            ufunc.at(scalars, *_spelled_out(inputs[1:]))
        else:
            getattr(ufunc, method)(*_spelled_out(inputs), **options | {"out": scalars})
        assign(target, ..., scalars)
    else:
        others = {name: option for name, option in options.items() if name != "out"}
        assign(target, ..., getattr(ufunc, method)(*inputs, **others))
    return target


def apply_function(function: Any, arguments: Any, options: dict[str, Any]) -> Any:
    whole = _WHOLE.get(function)
    fits = whole and _takes(whole, arguments, options) and not _holds_complex(arguments)
    if whole and fits and (result := whole(*arguments, **options)) is not NotImplemented:
        return result
    return function(*_spelled_out(arguments), **{k: _spelled_out(v) for k, v in options.items()})


def _takes(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> bool:
    try:
        _signature(function).bind(*arguments, **options)
    except TypeError:
        return False
    return True


def _holds_complex(arguments: Any) -> bool:
    """DVL's arrays are real, so a join with a complex array is left to NumPy."""
    parts = arguments[0] if arguments and type(arguments[0]) in (list, tuple) else ()
    return any(isinstance(part, np.ndarray) and part.dtype.kind == "c" for part in parts)


def _spelled_out(thing: Any) -> Any:
    """With an array of perturbed scalars for each handle."""
    if type(thing) in (list, tuple):
        return type(thing)(map(_spelled_out, thing))
    if not isinstance(thing, Handle):
        return thing
    if is_complex(thing._value):  # NumPy would take an object to be real.
        raise DvlError("this NumPy function takes no perturbed complex number; use .real and .imag")
    objects = np.asarray(thing, dtype=object)
    objects.setflags(write=False)  # Writing to this copy would silently do nothing.
    return objects


def _astype(array: Any, dtype: Any, copy: bool = True) -> Any:
    if np.dtype(dtype) == np.float64:
        return np.copy(array) if copy else array
    return np.array(array, dtype)


def _one_sequence(arguments: tuple[Any, ...]) -> Any:
    """A method takes lengths or axes one by one, or as one tuple."""
    return arguments[0] if len(arguments) == 1 else arguments or None


_WHOLE = {**FUNCTIONS, **LINALG, np.astype: _astype}
_METHODS: dict[str, Callable[..., Any]] = {
    "astype": _astype,
    "copy": lambda a, order="C": np.copy(a, order),
    "fill": lambda a, value: assign(a, ..., value),
    "flatten": lambda a, order="C": rearranged(a, lambda positions: positions.flatten(order)),
    "reshape": lambda a, *lengths, **options: np.reshape(a, _one_sequence(lengths), **options),
    "sort": lambda a, *rest, **options: assign(a, ..., np.sort(a, *rest, **options)),
    "transpose": lambda a, *axes: np.transpose(a, _one_sequence(axes)),
}
_LIKE_FUNCTIONS = """
    argmax argmin argsort clip cumprod cumsum diagonal dot max mean min nonzero prod ravel repeat
    squeeze std sum swapaxes take trace var"""
_METHODS |= {name: getattr(np, name) for name in _LIKE_FUNCTIONS.split()}


def method(name: str) -> Callable[..., Any] | None:
    """An ndarray's method as a function, if it is a whole-array operation."""
    return _METHODS.get(name)


def attribute(array: ArrayHandle, name: str) -> Any:
    """Any other attribute of an ndarray, or NotImplemented."""
    if name == "dtype":
        return np.dtype(object)  # So that np.zeros(n, a.dtype) has room for derivatives.
    return getattr(_spelled_out(array), name) if hasattr(np.ndarray, name) else NotImplemented
