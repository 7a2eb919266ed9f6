"""Higher orders: Taylor series, Hessians and tensors, all read from one run of f on jets."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from dvlpy.calculus.gradient_f import CHUNK, chunked, push_forward, reader
from dvlpy.calculus.inputs import Inputs
from dvlpy.calculus.jacobian import Jacobian, by_output, check_size, sweep_each
from dvlpy.core.ad.passes import Operator
from dvlpy.core.ad.reverse import Gradient, record
from dvlpy.core.ad.tape import TAPE
from dvlpy.core.calls import call
from dvlpy.core.ad.arithmetic import mul
from dvlpy.calculus.jets import Jet, Layout
from dvlpy.core.ad.numbers import is_scalar, shape_of
from dvlpy.core.exact import simplest
from dvlpy.core.ad.tags import coefficient
from dvlpy.core.ad.lifting import leaves, scale
from dvlpy.core.values import Operands, Procedure, Value, fresh_tag, make_list, unlist

ORDER_LIMIT = 1000  # Much beyond this, no scaling keeps a series within the range of a double.
_JETS_UP_TO = 6  # Beyond this the N^2 terms of a jet tell, and chunks over a reverse pass win.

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
        check_size(operator.name, _size(self.inputs, order) * _count(self.outputs))

        def answer(position: int) -> Value:
            return _tensor(self.inputs, order, self.entries(self.outputs[position], divisor))

        return by_output(operator, f, self.inputs.x, self.result, answer)


def _count(outputs: list[Value]) -> int:
    return sum(math.prod(shape_of(output)) for output in outputs)


def _size(inputs: Inputs, order: int) -> int:
    return int(inputs.count**order)


def _tensor(inputs: Inputs, order: int, entry: _Entry) -> Value:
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
        check_size(self.name, _size(inputs, order))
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


def taylor(f: Value, x: Value, order: int) -> Value:
    terms = [_TaylorTerm(f, k, math.factorial(k)) for k in range(order + 1)]
    inputs = Inputs("taylor", x)
    check_size("taylor", _size(inputs, order))
    if inputs.has_procedures:
        return make_list([term.at(f, x) for term in terms])
    run = _Run(f, inputs, order)
    return make_list([run.tensor(term, f) for term in terms])


class Hessian(Tensor):
    __slots__ = ()
    name = "hessian"

    def at(self, f: Value, x: Value) -> Value:
        inputs = Inputs(self.name, x)
        if inputs.count <= _JETS_UP_TO or inputs.has_procedures:
            return super().at(f, x)
        return self.over_reverse(f, inputs)

    def over_reverse(self, f: Value, inputs: Inputs) -> Value:
        """Chunks of directions through one reverse pass of f, with a sweep for each output."""
        check_size(self.name, _size(inputs, 2))
        runs = chunked(_Gradients(f), inputs, CHUNK if inputs.has_arrays else inputs.count)
        result = runs[0][2][0]
        outputs = Inputs(self.name, result)
        check_size(self.name, _size(inputs, 2) * outputs.count)
        gradients = [(tag, keys, unlist(rows)[0]) for tag, keys, (_, rows) in runs]

        def matrix(output: int) -> list[list[Value]]:
            rows = []
            for tag, keys, found in gradients:
                readers = [reader(tag, part) for part in unlist(found[output])[0]]
                rows += [inputs.scalars([read(key) for read in readers]) for key in keys]
            return rows

        def answer(position: int) -> Value:
            slot = next(slot for slot in outputs.slots if slot.position == position)
            matrices = list(map(matrix, slot.indices))
            return _tensor(inputs, 2, lambda ij: slot.assemble([m[ij[0]][ij[1]] for m in matrices]))

        return by_output(self, f, inputs.x, result, answer)


class _Gradients(Procedure):
    """f's result, for its shape only, paired with the gradient of each scalar in it."""

    __slots__ = ()

    def call(self, operands: Operands) -> Value:
        f, (x,) = self.captured[0], operands
        tape = TAPE.get()(f, x)
        cells, result = record("hessian", tape, f, x)
        rows = sweep_each("hessian", tape, cells, Inputs("hessian", result))
        tape.close()
        return result, make_list(map(make_list, rows))


class _ProductGradient(Gradient):
    __slots__ = ()
    name = "hessian-vector-product"


def hessian_vector_product(f: Value, x: Value, direction: Value) -> Value:
    tag, result = push_forward(_ProductGradient.name, _ProductGradient(f), x, direction)
    return coefficient(tag, 1, result)
