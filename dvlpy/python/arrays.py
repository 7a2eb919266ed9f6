"""NumPy arrays both ways, and NumPy's functions on perturbed values.

What DVL has no whole-array operation for, NumPy does on an array of perturbed scalars. That is
slow but safe, since they refuse to become floats.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dvlpy.arrays.array import Array, from_numpy
from dvlpy.arrays.structure import take
from dvlpy.calculus.complex_numbers import modulus
from dvlpy.core.ad.arithmetic import RULES
from dvlpy.core.ad.numbers import is_scalar, primal_star
from dvlpy.core.errors import DvlError
from dvlpy.core.values import NIL, Value
from dvlpy.python.conversion import to_dvl
from dvlpy.python.numbers import (
    LostDerivativeError,
    Number,
    conjugate,
    floor_divide,
    number_to_dvl,
    number_to_python,
    on_numbers,
)
from dvlpy.python.scopes import value_of


def array_to_python(value: Value) -> Any:
    return np.array(value.data) if isinstance(value, Array) else PerturbedArray(value)


def array_to_dvl(thing: Any) -> Value:
    """A copy. A vector also stands for a list, and so an empty one is the empty list."""
    data = np.asarray(thing)
    if np.ma.is_masked(thing):
        raise DvlError("array: expected every entry, given a masked array", hint="use .filled(x)")
    if not data.ndim:
        return to_dvl(data.item() if data.dtype.kind in "bOU" else _numeric(data)[()])
    if data.shape == (0,):
        return NIL
    if data.dtype.kind != "O":
        return from_numpy(_numeric(data), listed=True)
    entries = [number_to_dvl(entry) for entry in data.flat]
    if not all(map(is_scalar, entries)):
        raise DvlError("array: expected real numbers, given an array of other objects")
    return Array(np.zeros(data.shape), listed=True).assemble(entries)


def _numeric(data: Any) -> Any:
    if data.dtype.kind not in "biufc":
        raise DvlError(f"array: expected real numbers, given NumPy's {data.dtype}")
    return data


def _on_values(operation: Callable[..., Value]) -> Callable[..., Any]:
    return lambda *arguments: number_to_python(operation(*map(number_to_dvl, arguments)))


def _comparison(name: str) -> Callable[..., Any]:
    return lambda *arguments: getattr(np, name)(*[_primal(each) for each in arguments])


def _primal(thing: Any) -> Any:
    return number_to_python(primal_star(number_to_dvl(thing)))


_matmul, _log = on_numbers("matmul"), on_numbers("log")
_OTHER_NAMES = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "negative": "negate",
    "remainder": "modulo",
    "maximum": "max",
    "minimum": "min",
    "arctan2": "atan",
    "expit": "sigmoid",
    "matmul": "matmul",
}
_TESTS = "less less_equal greater greater_equal equal not_equal isnan isinf isfinite sign signbit"
UFUNCS: dict[str, Callable[..., Any]] = {
    **{
        getattr(getattr(np, rule.c_name, None), "__name__", rule.c_name): on_numbers(name)
        for name, rule in list(RULES.items())
        if name.isidentifier() and name not in ("real", "exact")
    },
    **{theirs: on_numbers(ours) for theirs, ours in _OTHER_NAMES.items()},
    **{name: _comparison(name) for name in _TESTS.split()},
    "floor_divide": _on_values(floor_divide),
    "conjugate": _on_values(conjugate),
    "absolute": _on_values(modulus),
    "positive": lambda x: x,
    "reciprocal": lambda x: 1 / x,
    "log2": lambda x: _log(x, 2),
    "log10": lambda x: _log(x, 10),
}


def _objects(thing: Any) -> Any:
    if not isinstance(thing, Number):
        return thing
    if isinstance(thing.primal, complex):  # NumPy would take an object to be real.
        raise DvlError("this NumPy function takes no perturbed complex number; use .real and .imag")
    objects = np.asarray(thing, dtype=object)
    objects.setflags(write=False)  # Writing to this copy would silently do nothing.
    return objects


def apply_ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    targets = inputs[:1] if method == "at" else options.get("out", ())
    if any(np.asarray(each).dtype != object for each in targets):
        raise LostDerivativeError(
            "an array of floats has no room for a derivative; use a = a + x, not a += x"
        )
    if any(isinstance(each, Number) for each in targets):
        raise LostDerivativeError("a perturbed array cannot change; use its result, not out=")
    if method == "__call__" and not options and ufunc.__name__ in UFUNCS:
        return UFUNCS[ufunc.__name__](*inputs)
    return getattr(ufunc, method)(*map(_objects, inputs), **options)


def _reduction(name: str) -> Callable[..., Any]:
    reduce = on_numbers(f"array-{name}")

    def method(x: Any, axis: Any = None, **options: Any) -> Any:
        if options or isinstance(axis, tuple):
            return getattr(np.asarray(x), name)(axis, **options)
        return reduce(x) if axis is None else reduce(x, axis)

    return method


def _rearrangement(name: str) -> Callable[..., Any]:
    rearrange = on_numbers(name)
    return lambda x, *axes: rearrange(x, *np.ravel(axes))


_BY_SCALARS = {"cumsum", "flatten", "min", "prod", "ravel", "squeeze", "std", "tolist", "var"}


class PerturbedArray(Number):
    """An array that is being differentiated. It cannot change."""

    __slots__ = ()
    sum, mean, max = _reduction("sum"), _reduction("mean"), _reduction("max")
    reshape, transpose = _rearrangement("reshape"), _rearrangement("transpose")
    T = property(transpose)
    __matmul__ = _matmul

    def __rmatmul__(self, other: Any) -> Any:
        return _matmul(other, self)

    def _in_place(self, _: Any) -> Any:
        """Left to Python, `a += x` would rebind one name, and miss the array's other names."""
        raise LostDerivativeError("a perturbed array cannot change; use a = a + x, not a += x")

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = _in_place
    __imod__ = __ipow__ = __imatmul__ = _in_place

    def __getattr__(self, name: str) -> Any:
        return getattr(_objects(self), name) if name in _BY_SCALARS else super().__getattr__(name)

    def dot(self, other: Any) -> Any:
        return np.dot(self, other)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._value.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def _takes(self, other: Any) -> bool:
        return isinstance(other, list | tuple) or super()._takes(other)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        parts = index if type(index) is tuple else (index,)
        if all(type(part) in (int, slice) or isinstance(part, np.integer) for part in parts):
            return number_to_python(take(value_of(self), parts))
        chosen = np.asarray(self)[index]
        return number_to_python(number_to_dvl(chosen))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        value = value_of(self)
        entries = [number_to_python(entry) for entry in primal_star(value).entries(value)]
        return np.array(entries, dtype=object if dtype is None else dtype).reshape(self.shape)


# Each with the count of arguments for which it means what NumPy's does.
_FUNCTIONS: dict[Any, tuple[int, Callable[..., Any]]] = {
    np.dot: (2, _matmul),
    np.real: (1, lambda z: z.real),
    np.imag: (1, lambda z: z.imag),
    np.where: (3, on_numbers("where")),
    np.linalg.solve: (2, on_numbers("solve")),
    np.linalg.inv: (1, on_numbers("inverse")),
    np.linalg.det: (1, on_numbers("det")),
    np.linalg.cholesky: (1, on_numbers("cholesky")),
    np.linalg.norm: (1, lambda x: np.sqrt(np.sum(abs(x) ** 2))),
}
_METHODS = {np.sum: "sum", np.mean: "mean", np.max: "max"}


def apply_function(function: Any, arguments: Any, options: dict[str, Any]) -> Any:
    if function in _METHODS and 0 < len(arguments) <= 2 and type(arguments[0]) is PerturbedArray:
        return getattr(arguments[0], _METHODS[function])(*arguments[1:], **options)
    count, whole = _FUNCTIONS.get(function, (None, function))
    fits = len(arguments) == count and not options
    if fits and (function is not np.dot or all(np.ndim(each) in (1, 2) for each in arguments)):
        return whole(*arguments)
    if function in (np.shape, np.ndim, np.size) and arguments:
        return function(arguments[0].primal, *arguments[1:], **options)
    return function(*_spelled_out(arguments), **{k: _spelled_out(v) for k, v in options.items()})


def _spelled_out(thing: Any) -> Any:
    return (
        type(thing)(map(_spelled_out, thing)) if type(thing) in (list, tuple) else _objects(thing)
    )
