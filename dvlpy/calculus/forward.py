"""Forward mode: bundle the input with a fresh tag, and take the result's tangent."""

from __future__ import annotations

from dvlpy.calculus.passes import Operator, check_nesting
from dvlpy.calls import call, check_procedure
from dvlpy.errors import expected
from dvlpy.tower.numbers import Bundle, is_number, is_scalar
from dvlpy.tower.tags import coefficient, perturb
from dvlpy.tower.vectors import leaves, refill
from dvlpy.values import Operands, Procedure, Value, cons_star, fresh_tag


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
    return tag, call(f, (perturb(who, Bundle(tag, 0, 1), point, direction),))


def directional_derivative(f: Value, point: Value, direction: Value) -> Value:
    tag, result = push_forward("directional-derivative", f, point, direction)
    return coefficient(tag, 1, result)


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


class ForwardGradient(Operator):
    __slots__ = ()
    name = "gradient-f"

    def at(self, f: Value, x: Value) -> Value:
        inputs, answers = leaves(x), variations(f, x)
        for position, leaf in enumerate(inputs):
            if is_number(leaf):
                tag, seeded = fresh_tag(), inputs.copy()
                seeded[position] = Bundle(tag, check_nesting(self.name, leaf), 1)
                answers[position] = coefficient(tag, 1, call(f, (refill(x, seeded),)))
        return refill(x, answers)
