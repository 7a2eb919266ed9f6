"""The complex step: f'(x) is Im f(x + ih) / h, with no subtraction to lose digits.

That holds only through analytic steps, and only if nothing else is imaginary. So the step has a
tag, like any perturbation. Its numbers do complex arithmetic, and refuse what would spoil it.
"""

from __future__ import annotations

import math

from dvlpy.calculus.complex_functions import continuation
from dvlpy.calculus.complex_numbers import imag_part, real_part, rectangular
from dvlpy.calculus.custom import DeclaredRule, entry_by_entry
from dvlpy.calculus.differences import Estimator, checked_step
from dvlpy.calculus.inputs import Inputs
from dvlpy.calculus.options import option_or_point
from dvlpy.core.ad.arithmetic import Primitive, Rule, div, mul, sub
from dvlpy.core.ad.extension import concrete, is_complex, shape_of, zero_like
from dvlpy.core.ad.numbers import Forward, is_number, tag_of
from dvlpy.core.ad.tags import coefficient
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call
from dvlpy.core.errors import DvlError
from dvlpy.core.ieee import to_float
from dvlpy.core.printer import Text, abridge
from dvlpy.core.values import Operands, Tag, Value, fresh_tag

_STEP = 2.0**-100  # Its square is far below rounding, and dividing by it is exact.
_LEAST_STEP = 2.0**-1020


def _refusal(reason: str) -> DvlError:
    return DvlError(f"complex-step: {reason}", hint="use derivative or jacobian")


class Stepped(Forward):
    """primal + i * imaginary. To the program it is a real number."""

    __slots__ = ("imaginary",)
    is_estimate = True

    def __init__(self, tag: Tag, primal: Value, imaginary: Value) -> None:
        if is_complex(primal) or is_complex(imaginary):
            raise _refusal("the step cannot be told from other complex numbers, or another step")
        self.tag, self.primal, self.imaginary = tag, primal, imaginary

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        reals, positions = self.peel(operands)
        imaginaries = {position: operands[position].imaginary for position in positions}
        if type(primitive) is DeclaredRule:
            return self._through_body(primitive, operands, [*reals, *imaginaries.values()])
        if primitive.linearity:
            real = primitive.apply(*reals)
            imaginary = primitive.differential(reals, real, imaginaries)
            if primitive.linearity == "bilinear" and len(positions) == 2:
                real = sub(real, primitive.apply(*imaginaries.values()))
            return real if imaginary is None else Stepped(self.tag, real, imaginary)
        if not isinstance(primitive, Rule) or not continuation(primitive):
            if formula := getattr(primitive, "formula", None):
                return formula(*operands)
            raise _refusal(f"{primitive.name} is not analytic, or takes no complex numbers")
        if any(map(shape_of, operands)):
            return entry_by_entry(lambda row: primitive.apply(*row), operands)
        if not _is_regular(primitive, reals, positions):
            return Stepped(self.tag, math.nan, math.nan)
        z = primitive.apply(*[rectangular(x, imaginaries.get(i, 0)) for i, x in enumerate(reals)])
        return Stepped(self.tag, real_part(z), imag_part(z))

    def _through_body(self, rule: DeclaredRule, operands: Operands, parts: list[Value]) -> Value:
        if any(map(tag_of, parts)):
            raise _refusal("the body of a make-primitive cannot see another perturbation")
        return call(rule.procedures[0], operands)

    def coefficients(self) -> dict[int, Value]:
        return {0: self.primal, 1: self.imaginary}

    def like(self, tag: Tag, coefficients: dict[int, Value]) -> Value:
        real = coefficients[0]
        return Stepped(tag, real, coefficients.get(1, zero_like(real)))

    def pieces(self) -> list[Value]:
        return [Text("#<step "), self.primal, Text(" + "), self.imaginary, Text(" i>")]


def _is_regular(rule: Rule, operands: list[Value], positions: list[int]) -> bool:
    """Whether the real function has a value here. On a branch cut only the complex one has."""
    if any(map(is_complex, operands)):
        raise _refusal("the step cannot be told from other complex numbers")
    reals = [to_float(concrete(x)) for x in operands]
    value = rule.evaluate(*reals)
    if math.isnan(value):
        return False
    for position in positions:
        slope = rule.differential(reals, value, {position: 1})
        x, below = reals[position], reals.copy()
        below[position] = math.nextafter(x, -math.inf)
        if not math.isfinite(slope or 0) or math.isnan(rule.evaluate(*below)):
            raise _refusal(f"{rule.name} is not analytic at {abridge(x)}")
    return True


class ComplexStep(Estimator):
    __slots__ = ()
    name = "complex-step"

    def column(self, f: Value, inputs: Inputs, index: int, x: Value, base: Value) -> list[Value]:
        size = min(abs(to_float(concrete(x))), 1.0)
        step = self.captured[1] or max(math.ldexp(_STEP, math.frexp(size)[1]), _LEAST_STEP)
        tag = fresh_tag()
        outputs = self.moved(
            f, inputs, index, lambda x, unit: Stepped(tag, x, mul(step, unit)), base
        )
        return [div(coefficient(tag, 1, y), step) if is_number(y) else y for y in outputs]


@builtin(
    "((complex-step f [step]) x)",
    "The Jacobian of an analytic f, from its value a tiny imaginary step away: good to rounding.",
    "((complex-step exp) 1.) ===> 2.718281828459045",
    "generic",
)
def _complex_step(f: Value, *more: Value) -> Value:
    step, point = option_or_point("complex-step", more, checked_step)
    return ComplexStep(f, step).given(point)
