"""The kinds of number.

A perturbed number has a tag, and every tag inside it is strictly older than its own. So an
operation needs to look only at its operands' outermost tags: it peels off the newest, works on
what is left, and applies the chain rule. An operand without that tag is a constant for it.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from dvlpy.core.printer import Text
from dvlpy.core.values import Holder, Operands, Value

if TYPE_CHECKING:
    from dvlpy.core.ad.arithmetic import Primitive

EXACT = frozenset({int, Fraction})
PLAIN = frozenset({int, Fraction, float, complex})

fresh_id = itertools.count(1).__next__


class Lifted:
    """A number that is not one of Python's own. Of several, the highest `tag` takes charge."""

    __slots__ = ()
    tag: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        """Apply a primitive to operands, of which this is the one in charge."""
        raise NotImplementedError


class Condition:
    """What stands for many truth values, or for one not yet known."""

    __slots__ = ()

    def select(self, then: Value, otherwise: Value) -> Value:
        """Choose between two numbers, with this as the condition."""
        raise NotImplementedError

    def holds(self) -> bool:
        """This as the test of an `if`."""
        raise NotImplementedError

    def concrete(self) -> Value:
        """This, for code that needs to know the very number, such as a count."""
        return self


class Leaf(Lifted, Condition):
    """An unperturbed number that a layer adds beneath the tower: an array, or jit's unknown."""

    __slots__ = ()

    @property
    def is_exact(self) -> bool:
        return False

    def compare(self, relation: Callable[[Value, Value], Value], a: Value, b: Value) -> Value:
        """Compare two unperturbed numbers, one of them this. The answer is a condition."""
        raise NotImplementedError


class Shaped(Leaf):
    """What the tower asks of an array. `value` is this array, or a perturbation of it."""

    __slots__ = ()
    tag = -1

    def zeros(self) -> Value:
        raise NotImplementedError

    def unit(self, index: int) -> Value:
        """An array of this shape, with 1 at an index in row-major order and 0 elsewhere."""
        raise NotImplementedError

    def entries(self, value: Value) -> list[Value]:
        """The scalars of `value`, in row-major order."""
        raise NotImplementedError

    def assemble(self, parts: list[Value], last: bool = False) -> Value:
        """One array from a part for each entry of this one.

        The parts share a shape. Their axes follow this array's, or precede them if `last`.
        """
        raise NotImplementedError

    def elementwise(self, partial: Value, operand: Value) -> LinearMap:
        """The derivative by `operand` of an elementwise result that has this shape."""
        raise NotImplementedError

    def as_list(self, value: Value) -> Value:
        """The items of a vector as a list. Any other array is returned as it is."""
        raise NotImplementedError

    def is_list(self) -> bool:
        """Whether `pair?` and `list?` accept this."""
        raise NotImplementedError

    def dot(self, a: Value, b: Value) -> Value:
        raise NotImplementedError

    def sum(self, value: Value) -> Value:
        """The sum of the items, which are rows if this is a matrix."""
        raise NotImplementedError

    def extreme(self, value: Value, largest: bool) -> Value:
        """The largest entry, or the smallest."""
        raise NotImplementedError


class LinearMap(Holder):
    """A partial derivative that is more than a number to multiply by.

    It captures every number that it holds, so that a tape which holds it can be renamed.
    """

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        raise NotImplementedError

    def push_all(self, tangents: list[Value]) -> list[Value]:
        """Push a chunk of directions."""
        return list(map(self.push, tangents))

    def pull(self, sensitivity: Value) -> Value:
        """Apply the transpose."""
        raise NotImplementedError


class Perturbed(Lifted):
    __slots__ = ("primal", "tag")
    primal: Value

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(primal_star(self))

    def peel(self, operands: Operands) -> tuple[list[Value], list[int]]:
        """The operands without this number's tag, and the positions of those that had it."""
        primals, positions = list(operands), []
        for position, operand in enumerate(operands):
            if isinstance(operand, Perturbed) and operand.tag == self.tag:
                primals[position] = operand.primal
                positions.append(position)
        return primals, positions


class Forward(Perturbed):
    """A polynomial in the perturbations of one forward pass."""

    __slots__ = ()

    def coefficients(self) -> dict[int, Value]:
        """The terms that are present, by key. The primal's key is 0, and it is always there."""
        raise NotImplementedError

    def like(self, tag: int, coefficients: dict[int, Value]) -> Value:
        """A number of this kind. The coefficients must be older than `tag`."""
        raise NotImplementedError


class Bundle(Forward):
    """primal + tangent * epsilon, where epsilon squared is zero."""

    __slots__ = ("tangent",)

    def __init__(self, tag: int, primal: Value, tangent: Value) -> None:
        self.tag = tag
        self.primal = primal
        self.tangent = tangent

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        primals, positions = self.peel(operands)
        result = primitive.apply(*primals)
        tangents = {position: operands[position].tangent for position in positions}
        tangent = primitive.differential(primals, result, tangents)
        return result if tangent is None else bundle(self.tag, result, tangent)

    def coefficients(self) -> dict[int, Value]:
        return {0: self.primal, 1: self.tangent}

    def like(self, tag: int, coefficients: dict[int, Value]) -> Value:
        return bundle(tag, coefficients[0], coefficients[1])

    def pieces(self) -> list[Value]:
        return [Text("#<bundle "), self.primal, Text(" + "), self.tangent, Text(f" ε{self.tag}>")]


class Cell(Perturbed):
    """One step of a tape: a value, and its partial derivative by each cell it was made from.

    Ids grow with time, so falling ids are a topological order.
    """

    __slots__ = ("id", "parents", "partials")

    def __init__(self, tag: int, primal: Value, parents: Operands, partials: Operands) -> None:
        self.tag = tag
        self.id = fresh_id()
        self.primal = primal
        self.parents = parents
        self.partials = partials

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        primals, positions = self.peel(operands)
        result = primitive.apply(*primals)
        parents, partials = [], []
        for position in positions:
            if (partial := primitive.partial(position, primals, result)) is not None:
                parents.append(operands[position])
                partials.append(partial)
        return cell(self.tag, result, tuple(parents), tuple(partials)) if parents else result

    def pieces(self) -> list[Value]:
        return [Text("#<cell "), self.primal, Text(f" on tape {self.tag}>")]


# Types of their own keep arrays, which broadcast and mask, off the scalars' hand-tuned paths.
class ArrayBundle(Bundle):
    __slots__ = ()


class ArrayCell(Cell):
    __slots__ = ()


# The common scalars, which need no closer look.
SCALARS = PLAIN | {Bundle, Cell}


def bundle(tag: int, primal: Value, tangent: Value) -> Bundle:
    return (ArrayBundle if shape_of(primal) else Bundle)(tag, primal, tangent)


def cell(tag: int, primal: Value, parents: Operands, partials: Operands) -> Cell:
    return (ArrayCell if shape_of(primal) else Cell)(tag, primal, parents, partials)


def primal_star(x: Value) -> Value:
    while isinstance(x, Perturbed):
        x = x.primal
    return x


def is_number(x: Value) -> bool:
    """Whether arithmetic takes `x` as a leaf. Arrays count."""
    return type(x) in SCALARS or isinstance(x, Lifted)


def is_scalar(x: Value) -> bool:
    return type(x) in SCALARS or (isinstance(x, Lifted) and not x.shape)


def is_exact(x: Value) -> bool:
    x = primal_star(x)
    return type(x) in EXACT or (isinstance(x, Leaf) and x.is_exact)


def is_exact_zero(x: Value) -> bool:
    return type(x) is int and x == 0


def tag_of(x: Value) -> int:
    return x.tag if isinstance(x, Perturbed) else 0


def shape_of(x: Value) -> tuple[int, ...]:
    return x.shape if isinstance(x, Lifted) else ()


def zero_like(x: Value) -> Value:
    x = primal_star(x)
    return x.zeros() if isinstance(x, Shaped) else 0


def as_list(x: Value) -> Value:
    """A vector as a list, so that whatever takes a list takes it. Other values stay."""
    leaf = primal_star(x)
    return leaf.as_list(x) if isinstance(leaf, Shaped) else x


def concrete(x: Value) -> Value:
    """The innermost primal of `x`, for code that must know the very number."""
    x = primal_star(x)
    return x.concrete() if isinstance(x, Condition) else x
