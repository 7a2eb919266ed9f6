"""The parts of a complex number, as primitives.

Taking a part is linear over the reals only, so its derivative is a map and not a factor. In a
sweep, a sensitivity s of z means that the result changes by the real part of s dz.
"""

from __future__ import annotations

from collections.abc import Sequence

from dvlpy.core.errors import expected
from dvlpy.core.ad.arithmetic import Primitive, mul
from dvlpy.core.ad.numbers import PLAIN, Leaf, LinearMap, is_exact_zero, primal_star, zero_like
from dvlpy.core.exact import to_float
from dvlpy.core.ad.rules import absolute, atan2, hypot
from dvlpy.core.values import Value


def is_complex(z: Value) -> bool:
    return type(primal_star(z)) is complex


class _Part(Primitive, LinearMap):
    linearity = "linear"

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return self


class _RealPart(_Part):
    name = "real-part"

    def evaluate(self, *operands: Value) -> Value:
        return operands[0].real

    def push(self, tangent: Value) -> Value:
        return tangent if isinstance(primal_star(tangent), Leaf) else self.apply(tangent)

    def pull(self, sensitivity: Value) -> Value:
        return self.push(sensitivity)


class _ImaginaryPart(_Part):
    name = "imag-part"

    def evaluate(self, *operands: Value) -> Value:
        return operands[0].imag if type(operands[0]) is complex else 0

    def push(self, tangent: Value) -> Value:
        return zero_like(tangent) if isinstance(primal_star(tangent), Leaf) else self.apply(tangent)

    def pull(self, sensitivity: Value) -> Value:
        return rectangular(0, mul(real_part(sensitivity), -1))


class _Rectangular(Primitive):
    name = "make-rectangular"
    linearity = "linear"

    def evaluate(self, *operands: Value) -> Value:
        for part in operands:
            if type(part) not in PLAIN or type(part) is complex:
                raise expected(self.name, "a real number", part)
        return complex(*map(to_float, operands))

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return 1j if position else 1


real_part, imag_part = _RealPart().push, _ImaginaryPart().push


def rectangular(real: Value, imaginary: Value) -> Value:
    return real if is_exact_zero(imaginary) else _Rectangular().apply(real, imaginary)


def modulus(z: Value) -> Value:
    return hypot(real_part(z), imag_part(z)) if is_complex(z) else absolute(z)


def angle(z: Value) -> Value:
    return atan2(imag_part(z), real_part(z))
