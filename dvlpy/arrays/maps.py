"""The linear maps that derivatives are composed of. One composition serves both modes."""

from __future__ import annotations

from dvlpy.calculus.complex_numbers import real_part
from dvlpy.core.ad.extension import LinearMap, is_complex
from dvlpy.core.values import Value


class Chain(LinearMap):
    """The captured maps, one after another. With none, the identity."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        for step in self.captured:
            tangent = step.push(tangent)
        return tangent

    def push_all(self, tangents: list[Value]) -> list[Value]:
        for step in self.captured:
            tangents = step.push_all(tangents)
        return tangents

    def pull(self, sensitivity: Value) -> Value:
        for step in reversed(self.captured):
            sensitivity = step.pull(sensitivity)
        return sensitivity


class Through(LinearMap):
    """Captures a linear primitive, its transpose, and the indices that both take, if any."""

    __slots__ = ()

    def push(self, tangent: Value) -> Value:
        return self.captured[0].apply(tangent, *self.captured[2:])

    def pull(self, sensitivity: Value) -> Value:
        if is_complex(sensitivity):  # An entry is real, so only the real part bears on it.
            sensitivity = real_part(sensitivity)
        return self.captured[1].apply(sensitivity, *self.captured[2:])


IDENTITY = Chain()
