"""Forward mode: bundle the input with a fresh tag, and take the result's tangent."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from dvlpy.calculus.inputs import Inputs
from dvlpy.core.ad.passes import Operator, check_nesting
from dvlpy.core.calls import call, check_procedure
from dvlpy.core.errors import DvlError, expected
from dvlpy.calculus.chunks import Chunk
from dvlpy.core.ad.numbers import (
    SCALARS,
    Bundle,
    Forward,
    bundle,
    is_number,
    is_scalar,
    tag_of,
    zero_like,
)
from dvlpy.core.ad.tags import coefficient, perturb
from dvlpy.core.ad.lifting import Pointwise, leaves, mismatch, plain_list, refill
from dvlpy.core.values import Operands, Procedure, Value, cons_star, fresh_tag, make_list

CHUNK = 128  # By here the work on primals is a small share; larger chunks only take more memory.
_FEW = 2  # So few inputs are quicker one at a time, on the bundles' hand-tuned paths.
_MANY = object()


class Derivative(Operator):
    __slots__ = ()
    name = "derivative"

    def call(self, operands: Operands) -> Value:
        x = cons_star(operands)
        if not is_scalar(x):
            raise expected(self.name, "a real number (for several inputs, use gradient)", x)
        tag = fresh_tag()
        result = call(self.captured[0], (Bundle(tag, check_nesting(self.name, x), 1),))
        return coefficient(tag, 1, result)


def push_forward(who: str, f: Value, point: Value, direction: Value) -> tuple[int, Value]:
    """Run f on a point perturbed along a direction. Return the tag and the perturbed result."""
    check_procedure(who, f)
    for leaf in leaves(point):
        check_nesting(who, leaf)
    tag = fresh_tag()
    try:
        perturbed = perturb(who, Bundle(tag, 0, 1), point, direction)
    except DvlError:
        raise mismatch(who, point, direction) from None
    return tag, call(f, (perturbed,))


def directional_derivative(f: Value, point: Value, direction: Value) -> Value:
    tag, result = push_forward("directional-derivative", f, point, direction)
    return coefficient(tag, 1, result)


def jvp(f: Value, x: Value, direction: Value) -> Value:
    tag, result = push_forward("jvp", f, x, direction)
    return coefficient(tag, 0, result), coefficient(tag, 1, result)


class Variation(Procedure):
    """The derivative of f by a procedure in its input: a map from directions to numbers."""

    __slots__ = ()
    name = "variation"

    def call(self, operands: Operands) -> Value:
        f, x, position = self.captured
        direction: list[Value] = [0] * len(leaves(x))
        direction[position] = cons_star(operands)
        return directional_derivative(f, x, refill(x, direction))


def variations(f: Value, x: Value) -> list[Value]:
    """The leaves of x, with the first variation of f in place of each procedure."""
    return [
        Variation(f, x, position) if isinstance(leaf, Procedure) else leaf
        for position, leaf in enumerate(leaves(x))
    ]


class SeveralTangentsError(DvlError):
    """A program asked for the one tangent of a number that has several."""

    tag = 0


def reader(tag: int, value: Value) -> Callable[[int], Value]:
    """`coefficient` by key, for reading many from one value."""
    if not isinstance(value, Forward) or tag_of(value) != tag:
        return lambda key: coefficient(tag, key, value)
    terms, zero = value.coefficients(), zero_like(value)
    return lambda key: terms.get(key, zero)


def chunked(f: Value, inputs: Inputs, size: int | None) -> list[tuple[int, range, Value]]:
    """Run f once for each chunk of inputs. Each run gives its tag, its keys and its result."""
    tags = set()

    def runs(size: int) -> Iterator[tuple[int, range, Value]]:
        for start in range(0, inputs.count, size):
            tag, indices = fresh_tag(), range(start, min(start + size, inputs.count))
            tags.add(tag)

            def seed(x: Value, units: dict[int, Value], tag: int = tag, at: int = start) -> Value:
                if size == 1:
                    return bundle(tag, x, units[at])
                return Chunk(tag, x, {index - at + 1: unit for index, unit in units.items()})

            yield tag, range(1, len(indices) + 1), call(f, (inputs.seeded(indices, seed),))

    try:
        return list(runs(size or (CHUNK if inputs.count > _FEW else 1)))
    except SeveralTangentsError as error:
        if size or error.tag not in tags:
            raise
    return list(runs(1))  # f takes bundles apart, and nobody asked for chunks.


class ForwardGradient(Operator):
    __slots__ = ()
    name = "gradient-f"

    def at(self, f: Value, x: Value) -> Value:
        size = self.captured[1]
        if size is None and (answer := _of_few(f, x)) is not _MANY:
            return answer
        inputs = Inputs(self.name, x)
        columns: list[Value] = []
        for tag, keys, result in chunked(f, inputs, size):
            columns += map(reader(tag, result), keys)
        parts = [_stack(s.array, *columns[s.indices.start : s.indices.stop]) for s in inputs.slots]
        return inputs.fill(parts, variations(f, x) if inputs.has_procedures else None)


def _of_few(f: Value, x: Value) -> Value:
    """The gradient at a few scalars, where the general way would cost more than a small f."""
    items = plain_list(x)
    numbers, slopes = items or leaves(x), []
    if len(numbers) > _FEW or not SCALARS.issuperset(map(type, numbers)):
        return _MANY
    for position, number in enumerate(numbers):
        tag, seeded = fresh_tag(), numbers.copy()
        seeded[position] = Bundle(tag, check_nesting("gradient-f", number), 1)
        result = call(f, (make_list(seeded) if items else refill(x, seeded),))
        slopes.append(coefficient(tag, 1, result))
    return make_list(slopes) if items else refill(x, slopes)


def _stack(array: Value, *columns: Value) -> Value:
    """One value from the derivatives by each entry of a leaf. An array's axes come first."""
    if array is None or not columns:
        return columns[0] if columns else array.zeros()

    def stacked(parts: Operands) -> Value:
        if isinstance(parts[0], Procedure):
            return Pointwise(_stack, array, *parts)
        return array.assemble(list(parts)) if is_number(parts[0]) else parts[0]

    return refill(columns[0], [stacked(row) for row in zip(*map(leaves, columns), strict=True)])
