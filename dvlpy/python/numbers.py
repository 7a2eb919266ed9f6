"""Perturbed numbers with Python's operators. None of their methods drops a derivative."""

from __future__ import annotations

import functools
import math
import numbers
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from dvlpy.calculus.complex_numbers import imag_part, modulus, real_part, rectangular
from dvlpy.core.ad import comparison, rules
from dvlpy.core.ad.arithmetic import add, div, mul, negate, sub
from dvlpy.core.ad.extension import Shaped
from dvlpy.core.ad.lifting import Binary
from dvlpy.core.ad.numbers import PLAIN, Perturbed, primal_star
from dvlpy.core.calls import call
from dvlpy.core.errors import DvlError
from dvlpy.core.library import LIBRARY
from dvlpy.core.values import NIL, Value
from dvlpy.python.conversion import Opaque, to_dvl
from dvlpy.python.scopes import value_of


class LostDerivativeError(DvlError, TypeError):
    """Python asked a perturbed number for something that has no room for its derivative."""


def number_to_python(value: Value) -> Any:
    """For a value whose tags the current scope knows."""
    if isinstance(value, Perturbed):
        if not isinstance(primal_star(value), Shaped):
            return Number(value)
    elif not isinstance(value, Shaped):
        return value
    from dvlpy.python.arrays import array_to_python

    return array_to_python(value)


def number_to_dvl(thing: Any) -> Value:
    """An operand of arithmetic, where Python counts a boolean as a number."""
    if isinstance(thing, Number):
        return value_of(thing)
    if type(thing) in PLAIN:
        return thing
    value = to_dvl(list(thing) if isinstance(thing, tuple) else thing)
    if type(value) is tuple or value is NIL:
        from dvlpy.arrays.operands import as_array

        return as_array("array", value)
    return int(value) if type(value) is bool else value


def on_numbers(name: str) -> Callable[..., Any]:
    """A library procedure on numbers and arrays, as a Python function."""

    def function(*arguments: Any) -> Any:
        return number_to_python(call(LIBRARY.find(name), tuple(map(number_to_dvl, arguments))))

    return function


def floor_divide(a: Value, b: Value) -> Value:
    return rules.whole_times(a, b, rules.modulo(a, b))


def conjugate(z: Value) -> Value:
    is_complex = type(primal_star(z)) is complex
    return rectangular(real_part(z), negate(imag_part(z))) if is_complex else z


def truth(condition: Value) -> Any:
    return condition if type(condition) is bool else condition.data != 0


def _unary(operation: Callable[[Value], Value]) -> Callable[[Number], Any]:
    return lambda self: number_to_python(operation(value_of(self)))


def _binary(
    operation: Binary, result: Callable[[Value], Any] = number_to_python
) -> Callable[[Number, Any], Any]:
    def method(self: Number, other: Any) -> Any:
        if type(other) is not float and not isinstance(other, Number) and not self._takes(other):
            return NotImplemented
        return result(operation(value_of(self), number_to_dvl(other)))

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


class Number(Opaque):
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
        return isinstance(other, numbers.Complex) or hasattr(type(other), "__array__")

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
        from dvlpy.python.arrays import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, _: object, arguments: Any, options: Any) -> Any:
        from dvlpy.python.arrays import apply_function

        return apply_function(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, `np.sin` calls each one's `sin` method."""
        if not name.startswith("_") and "numpy" in sys.modules:
            from dvlpy.python.arrays import UFUNCS

            if name in UFUNCS:
                return functools.partial(UFUNCS[name], self)
        raise AttributeError(f"a perturbed number has no attribute {name!r}")
