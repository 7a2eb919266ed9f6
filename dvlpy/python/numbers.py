"""Perturbed numbers and arrays, with Python's operators. No method drops a derivative."""

from __future__ import annotations

import math
import numbers
import operator
import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from dvlpy.calculus.complex_numbers import imag_part, modulus, real_part
from dvlpy.calculus.shaped import Shaped
from dvlpy.calculus.wide import Wide
from dvlpy.core.ad import comparison, rules
from dvlpy.core.ad.arithmetic import add, div, mul, negate, sub
from dvlpy.core.ad.extension import Condition
from dvlpy.core.ad.lifting import Binary
from dvlpy.core.ad.numbers import Perturbed, primal_star
from dvlpy.core.values import Value
from dvlpy.python.operands import (
    LostDerivativeError,
    conjugate,
    floor_divide,
    is_sympys,
    library,
    operand,
)
from dvlpy.python.scopes import ArrayHandle, Handle, value_of


def number_to_python(value: Value) -> Any:
    """For a value whose tags the current scope knows. What is Python's already stays as it is."""
    if isinstance(value, Perturbed):
        return PerturbedArray(value) if isinstance(primal_star(value), Shaped) else Number(value)
    if isinstance(value, Shaped):
        return value.data.copy()  # type: ignore[attr-defined]
    if isinstance(value, Wide | Condition):
        from dvlpy.python.wide import wide_to_python

        return wide_to_python(value)
    return value


def on_numbers(name: str) -> Callable[..., Any]:
    """A library procedure on numbers and arrays, as a Python function."""
    return lambda *arguments: number_to_python(library(name, *map(operand, arguments)))


def truth(condition: Value) -> Any:
    result = number_to_python(condition)
    return result != 0 if isinstance(condition, Shaped) else result


def _unary(operation: Callable[[Value], Value]) -> Callable[[Number], Any]:
    return lambda self: number_to_python(operation(value_of(self)))


def _binary(
    operation: Binary, result: Callable[[Value], Any] = number_to_python
) -> Callable[[Number, Any], Any]:
    def method(self: Number, other: Any) -> Any:
        if type(other) is not float and not isinstance(other, Number) and not self._takes(other):
            return NotImplemented
        return result(operation(value_of(self), operand(other)))

    return method


def _both_ways(operation: Binary) -> tuple[Callable[[Number, Any], Any], ...]:
    return _binary(operation), _binary(lambda a, b: operation(b, a))


def _refusal(what: str, instead: str) -> Callable[..., NoReturn]:
    def method(self: Number, *_: object) -> NoReturn:
        raise LostDerivativeError(
            f"{what} would drop the derivative of a perturbed number; use {instead}",
            hint="x.primal is the number alone, a constant to every derivative",
        )

    return method


class Number(Handle):
    """A number that is being differentiated."""

    __slots__ = ()

    __add__, __radd__ = _both_ways(add)
    __sub__, __rsub__ = _both_ways(sub)
    __mul__, __rmul__ = _both_ways(mul)
    __truediv__, __rtruediv__ = _both_ways(div)
    __floordiv__, __rfloordiv__ = _both_ways(floor_divide)
    __mod__, __rmod__ = _both_ways(rules.modulo)
    __pow__, __rpow__ = _both_ways(rules.expt)
    __neg__, __pos__, __abs__ = _unary(negate), _unary(lambda x: x), _unary(modulus)
    __lt__, __le__ = _binary(comparison.less, truth), _binary(comparison.at_most, truth)
    __gt__, __ge__ = _binary(comparison.greater, truth), _binary(comparison.at_least, truth)
    __eq__ = _binary(comparison.equal, truth)
    __ne__ = _binary(comparison.equal, lambda same: truth(same) ^ True)
    conjugate = _unary(conjugate)
    real, imag = property(_unary(real_part)), property(_unary(imag_part))

    __float__ = _refusal(
        "float(), math or an array of floats", "dvlpy.math, such as dvlpy.math.sin"
    )
    __complex__ = _refusal("complex() or cmath", "dvlpy.math, or x + 1j * y")
    __int__ = __index__ = _refusal("int()", "round(x) or math.floor(x), whose slope is 0")
    __hash__ = _refusal("a cache, a set or a dictionary key", "the function without its cache")

    @property
    def primal(self) -> Any:
        """The number with no perturbation. It may be read at any time."""
        return number_to_python(primal_star(self._value))

    def _takes(self, other: Any) -> bool:
        is_array = hasattr(type(other), "__array__")
        return is_array or isinstance(other, numbers.Complex) or is_sympys(other)

    def _sympy_(self) -> NoReturn:
        """This refusal has SymPy leave `expression * x` to x's own operators."""
        from sympy import SympifyError

        raise SympifyError("a perturbed number, whose derivative SymPy would drop; use dvlpy.math")

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    # Steps are flat, so they have no derivative to drop.
    def __floor__(self) -> Any:
        return math.floor(self.primal)

    def __ceil__(self) -> Any:
        return math.ceil(self.primal)

    def __trunc__(self) -> Any:
        return math.trunc(self.primal)

    def __round__(self, digits: int | None = None) -> Any:
        return round(self.primal, digits)

    def __format__(self, specification: str) -> str:
        return f"#<perturbed {self.primal:{specification}}>" if specification else repr(self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from dvlpy.python.numpy.dispatch import apply_ufunc

        return number_to_python(apply_ufunc(ufunc, method, inputs, options))

    def __array_function__(self, function: Any, _: object, arguments: Any, options: Any) -> Any:
        from dvlpy.python.numpy.dispatch import apply_function

        result = apply_function(function, arguments, options)
        if isinstance(result, tuple) and hasattr(result, "_make"):  # Such as eigh's.
            return result._make(map(number_to_python, result))
        return number_to_python(result)

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, `np.sin` calls each one's `sin` method."""
        if not name.startswith("_") and "numpy" in sys.modules:
            from dvlpy.python.numpy.ufuncs import UFUNCS

            if ufunc := UFUNCS.get(name):
                return lambda *rest: number_to_python(ufunc(*map(operand, (self, *rest))))
        raise AttributeError(f"a perturbed number has no attribute {name!r}")


def _in_place(operation: Callable[[Any, Any], Any]) -> Callable[[PerturbedArray, Any], Any]:
    def method(self: PerturbedArray, other: Any) -> Any:
        self[...] = operation(self, other)
        return self

    return method


class PerturbedArray(Number, ArrayHandle):
    """An array that is being differentiated. It behaves as an ndarray of doubles does."""

    __matmul__, __rmatmul__ = _both_ways(lambda a, b: library("matmul", a, b))
    __iadd__, __isub__ = _in_place(operator.add), _in_place(operator.sub)
    __imul__, __itruediv__ = _in_place(operator.mul), _in_place(operator.truediv)
    __imod__, __ifloordiv__ = _in_place(operator.mod), _in_place(operator.floordiv)
    __ipow__, __imatmul__ = _in_place(operator.pow), _in_place(operator.matmul)

    shape = property(lambda self: tuple(self._value.shape))
    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: math.prod(self.shape))
    T = property(lambda self: self.transpose())

    def _takes(self, other: Any) -> bool:
        return isinstance(other, list | tuple) or super()._takes(other)

    def __copy__(self, _: object = None) -> PerturbedArray:
        return PerturbedArray(value_of(self))

    __deepcopy__ = __copy__

    def __len__(self) -> int:
        return int(self.shape[0])

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        from dvlpy.python.numpy.views import item

        return number_to_python(item(self, index))

    def __setitem__(self, index: Any, thing: Any) -> None:
        from dvlpy.python.numpy.views import assign

        assign(self, index, thing)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        from dvlpy.python.numpy.views import scalars

        return scalars(self, number_to_python, dtype, bool(copy))

    def __getattr__(self, name: str) -> Any:
        from dvlpy.python.numpy import dispatch

        if name.startswith("_"):
            return super().__getattr__(name)
        if method := dispatch.method(name):
            return lambda *rest, **options: number_to_python(method(self, *rest, **options))
        found = dispatch.attribute(self, name)
        return super().__getattr__(name) if found is NotImplemented else found
