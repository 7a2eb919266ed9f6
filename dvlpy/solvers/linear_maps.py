"""A linear map of arrays that DVL procedures compute, as a primitive.

An iterative solve stops when its value has converged, so it must never see a perturbation. As a
primitive it gets each tangent or sensitivity as a plain array of its own, and leaves no tape.
"""

from __future__ import annotations

from collections.abc import Sequence

from dvlpy.core.ad.arithmetic import Primitive
from dvlpy.core.ad.extension import LinearMap
from dvlpy.core.ad.numbers import Perturbed
from dvlpy.core.builtin import builtin
from dvlpy.core.calls import call
from dvlpy.core.values import Value


class _Given(Primitive, LinearMap):
    """Captures the map and its transpose. Neither may hold a perturbed number."""

    name = "linear-solve"
    linearity = "linear"

    def apply(self, *operands: Value) -> Value:
        (x,) = operands
        return x.lift(self, operands) if isinstance(x, Perturbed) else call(self.captured[0], (x,))

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return self

    def push(self, tangent: Value) -> Value:
        return self.apply(tangent)

    def pull(self, sensitivity: Value) -> Value:
        return _Given(*reversed(self.captured)).apply(sensitivity)


@builtin("(%apply-linear f transposed x)", "(f x), for a linear f of plain arrays.", "", "generic")
def _apply_linear(f: Value, transposed: Value, x: Value) -> Value:
    return _Given(f, transposed).apply(x)
