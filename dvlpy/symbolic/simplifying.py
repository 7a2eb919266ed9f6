"""Simplifying: the shortest of what SymPy makes of a few spellings of the formula."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from dvlpy.core.ad.arithmetic import Primitive
from dvlpy.core.ad.extension import LinearMap
from dvlpy.core.ad.lifting import Pointwise
from dvlpy.core.ad.numbers import is_scalar
from dvlpy.core.values import NIL, Procedure, Value
from dvlpy.core.walks import map_leaves
from dvlpy.symbolic.formulas import Symbolic, Truth, as_truth
from dvlpy.symbolic.functions import Expr, is_unknown_call, spelled_out
from dvlpy.symbolic.substitution import substitute

# SymPy takes every function as complex, and may answer in these terms.
_COMPLEX = (sympy.I, sympy.re, sympy.im, sympy.arg, sympy.conjugate)


def _spellings(x: Expr) -> Iterator[Expr]:
    yield x
    if (plain := spelled_out(x)) != x:
        yield plain
    if plain.has(sympy.Float):  # Beside a float, (sqrt 2) may as well be one too.
        yield plain.replace(lambda part: part.is_number and not part.is_Number, sympy.N)
    if plain.has(sympy.erf) and plain.has(sympy.erfc):
        yield plain.rewrite(sympy.erfc, sympy.erf)
    if plain.has(HyperbolicFunction) and plain.has(sympy.exp):
        yield plain.rewrite(HyperbolicFunction, sympy.exp)


def _shortest(x: Expr) -> Expr:
    found = [each for each in map(sympy.simplify, _spellings(x)) if not each.has(*_COMPLEX)]
    return min(found, key=sympy.count_ops, default=x)


class _Simplify(Primitive, LinearMap):
    """As a function it is the identity. As its own derivative, it simplifies tangents too."""

    name = "simplify"
    linearity = "linear"

    def evaluate(self, *operands: Value) -> Value:
        (x,) = operands
        return _ordinary(_shortest(x.expr)) if type(x) is Symbolic else x

    def partial(self, position: int, operands: Sequence[Value], result: Value) -> Value:
        return self

    def push(self, tangent: Value) -> Value:
        return self.apply(tangent)

    def pull(self, sensitivity: Value) -> Value:
        return self.apply(sensitivity)


def _ordinary(x: Expr) -> Value:
    """An ordinary number, if no unknown is left."""
    has_unknown = x.free_symbols or any(map(is_unknown_call, x.atoms(sympy.Function)))
    return Symbolic(x) if has_unknown else substitute(Symbolic(x), NIL, NIL)


def simplify(e: Value) -> Value:
    def leaf(x: Value) -> Value:
        if isinstance(x, Procedure):
            return Pointwise(simplify, x)
        if type(x) is Truth:
            return as_truth(_shortest(x.expr))
        return _Simplify().apply(x) if is_scalar(x) else x

    return map_leaves(leaf, e)
