"""Higher orders: Taylor series and tensors of derivatives, read from one run of f on jets."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from dvlpy.calculus.gradient_f import reader
from dvlpy.calculus.inputs import Inputs
from dvlpy.calculus.jacobian import Jacobian, by_output, check_size
from dvlpy.calculus.jets import Jet, Layout
from dvlpy.calculus.options import showing
from dvlpy.core.ad.arithmetic import mul
from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.lifting import scale
from dvlpy.core.ad.numbers import is_scalar
from dvlpy.core.ad.passes import Operator
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call
from dvlpy.core.errors import expected
from dvlpy.core.exact import simplest
from dvlpy.core.runtime.operands import whole_number
from dvlpy.core.values import Value, fresh_tag, make_list
from dvlpy.core.walks import leaves

ORDER_LIMIT = 1000  # Much beyond this, no scaling keeps a series within the range of a double.

# A derivative, from the indices of the inputs that it is taken by, in rising order.
_Entry: TypeAlias = Callable[[tuple[int, ...]], Value]


class _Run:
    """f on jets. Each input moves by `speed` times its perturbation."""

    def __init__(self, f: Value, inputs: Inputs, order: int, speed: int = 1) -> None:
        self.tag, self.layout, self.speed = fresh_tag(), Layout(inputs.count, order), speed
        self.keys = [self.layout.key(index) for index in range(inputs.count)]
        self.inputs = inputs
        self.result = call(f, (inputs.seeded(range(inputs.count if order else 0), self._seed),))
        self.outputs = leaves(self.result)

    def _seed(self, x: Value, units: dict[int, Value]) -> Jet:
        slopes = {self.keys[index]: mul(unit, self.speed) for index, unit in units.items()}
        return Jet(self.tag, self.layout, [{0: x}, slopes, *[{}] * (self.layout.order - 1)])

    def entries(self, value: Value, divisor: int) -> _Entry:
        read = reader(self.tag, value)

        def entry(indices: tuple[int, ...]) -> Value:
            repeats = math.prod(map(math.factorial, collections.Counter(indices).values()))
            part, under = read(sum([self.keys[i] for i in indices])), self.speed ** len(indices)
            if repeats == under * divisor:
                return part
            return scale(mul, part, simplest(Fraction(repeats, under * divisor)))

        return entry

    def tensor(self, operator: Tensor, f: Value) -> Value:
        _, order, divisor = operator.captured
        if is_scalar(self.inputs.x):
            return self.entries(self.result, divisor)((0,) * order)
        check_size(operator.name, tensor_size(self.inputs, order) * _count(self.outputs))

        def answer(position: int) -> Value:
            return laid_out(self.inputs, order, self.entries(self.outputs[position], divisor))

        return by_output(operator, f, self.inputs.x, self.result, answer)


def _count(outputs: list[Value]) -> int:
    return sum(math.prod(shape_of(output)) for output in outputs)


def tensor_size(inputs: Inputs, order: int) -> int:
    return int(inputs.count**order)


def laid_out(inputs: Inputs, order: int, entry: _Entry) -> Value:
    """The point's structure, nested `order` deep. Parts that mirror each other are made once."""
    known: dict[tuple[tuple[int, ...], tuple[int, ...]], Value] = {}
    entry = functools.cache(entry)

    def block(arrays: tuple[int, ...], indices: tuple[int, ...]) -> Value:
        if not arrays:
            return entry(tuple(sorted(indices)))
        slot = inputs.slots[arrays[-1]]
        return slot.assemble([block(arrays[:-1], (*indices, i)) for i in slot.indices], True)

    def nested(arrays: tuple[int, ...], indices: tuple[int, ...]) -> Value:
        """The part under some leaves: arrays by their place among the slots, scalars by index."""
        if len(arrays) + len(indices) == order:
            return block(arrays, indices)
        if (key := (arrays, tuple(sorted(indices)))) not in known:
            parts = [
                nested(arrays, (*indices, slot.indices.start))
                if slot.array is None
                else nested((*arrays, place), indices)
                for place, slot in enumerate(inputs.slots)
            ]
            known[key] = inputs.fill(parts)
        return known[key]

    return nested((), ())


class Tensor(Operator):
    """Captures f, the order, and a whole number to divide the derivatives by."""

    __slots__ = ()
    name = "derivative-tensor"

    def at(self, f: Value, x: Value) -> Value:
        _, order, divisor = self.captured
        inputs = Inputs(self.name, x)
        check_size(self.name, tensor_size(inputs, order))
        if inputs.has_procedures:  # A procedure has no entries to seed, only variations.
            for _ in range(order):
                f = Jacobian(f, None, None)
            return scale(mul, call(f, (x,)), simplest(Fraction(1, divisor)))
        # A coefficient is a derivative over order!, and would underflow. Moving faster undoes that.
        speed = int(math.exp(math.lgamma(order + 1) / order)) if order and divisor == 1 else 1
        return _Run(f, inputs, order, speed).tensor(self, f)


class NthDerivative(Tensor):
    __slots__ = ()
    name = "nth-derivative"


class _TaylorTerm(Tensor):
    __slots__ = ()
    name = "taylor"


@builtin(
    "(taylor f x n)",
    "The list of f's Taylor coefficients at x, from order 0 to n.",
    "(taylor exp 0 3) ===> (1 1 1/2 1/6)",
    "generic",
)
def taylor(f: Value, x: Value, n: Value) -> Value:
    order = _order("taylor", n, "(taylor f x n)")
    terms = [_TaylorTerm(f, k, math.factorial(k)) for k in range(order + 1)]
    inputs = Inputs("taylor", x)
    check_size("taylor", tensor_size(inputs, order))
    if inputs.has_procedures:
        return make_list([term.at(f, x) for term in terms])
    run = _Run(f, inputs, order)
    return make_list([run.tensor(term, f) for term in terms])


def _order(who: str, value: Value, usage: str) -> int:
    with showing(usage):
        order = whole_number(who, value, "an order")
    if order > ORDER_LIMIT:
        raise expected(who, f"an order of at most {ORDER_LIMIT}", value)
    return order


@builtin(
    "((derivative-tensor f k) x)",
    "All derivatives of order k, in the shape of x nested k deep, from one call of f.",
    "((derivative-tensor (lambda (x y) (* x x y)) 2) 3 5) ===> ((10 . 6) 6 . 0)",
    "generic",
)
def _derivative_tensor(f: Value, k: Value, *point: Value) -> Value:
    order = _order("derivative-tensor", k, "((derivative-tensor f k) x)")
    return Tensor(f, order, 1).given(point)


@builtin(
    "((nth-derivative f n) x)",
    "The derivative of order n, by Taylor mode.",
    "((nth-derivative (lambda (x) (/ 1 x)) 4) 2) ===> 3/4",
    "generic",
)
def _nth_derivative(f: Value, n: Value, *point: Value) -> Value:
    order = _order("nth-derivative", n, "((nth-derivative f n) x)")
    return NthDerivative(f, order, 1).given(point)
