"""The differentiation operators, and the parts that they are made of."""

from __future__ import annotations

from dvlpy.calculus.gradient_f import (
    Derivative,
    ForwardGradient,
    SeveralTangentsError,
    directional_derivative,
)
from dvlpy.core.ad.reverse import Gradient
from dvlpy.core.calls import tail_call
from dvlpy.core.errors import DvlError
from dvlpy.core.printer import abridge
from dvlpy.core.builtin import builtin, check_type, whole_number
from dvlpy.core.ad.numbers import Bundle, Cell, Perturbed, is_number, shape_of
from dvlpy.core.ad.tags import coefficient, has_tag, layered, perturb, reachable, strip
from dvlpy.core.values import Gensym, Value, fresh_tag


@builtin(
    "((derivative f) x)",
    "The derivative at a real x, by forward mode. f may return numbers, pairs or procedures.",
    "((derivative cube) 2) ===> 12",
    "generic",
)
def _derivative(f: Value) -> Value:
    return Derivative(f)


builtin(
    "(directional-derivative f point direction)",
    "The rate of change of f at a point, along a direction of the same shape.",
    "(directional-derivative product '(2 3) '(1 0)) ===> 3",
    "generic",
)(directional_derivative)


@builtin(
    "((gradient-r f) x)",
    "The gradient of a real-valued f, in the shape of x, by reverse mode.",
    "((gradient-r *) 4 7) ===> (7 . 4)",
    "generic",
)
def _gradient_r(f: Value) -> Value:
    return Gradient(f)


@builtin(
    "((gradient-f f [chunk]) x)",
    "x, with each number replaced by the derivative of f's result by it. Forward mode, "
    "with one call of f for each chunk of inputs.",
    "((gradient-f product) '(2 3 4)) ===> (12 8 6)",
    "generic",
)
def _gradient_f(f: Value, chunk: Value = None) -> Value:
    return ForwardGradient(f, chunk_size("gradient-f", chunk))


def chunk_size(who: str, chunk: Value) -> int | None:
    return None if chunk is None else whole_number(who, chunk, "a chunk size", 1)


def _tag(who: str, gensym: Value) -> int:
    return int(check_type(who, gensym, Gensym, "a gensym").tag)


@builtin("(gensym)", "A tag newer than all others.", "(gensym? (gensym)) ===> #t", "generic")
def _gensym() -> Gensym:
    return Gensym(fresh_tag())


@builtin(
    "(gensym= a b)", "Whether two tags are one.", "(gensym= (gensym) (gensym)) ===> #f", "generic"
)
def _gensym_equal(a: Value, b: Value) -> bool:
    return _tag("gensym=", a) == _tag("gensym=", b)


@builtin(
    "(gensym< a b)", "Whether a is the older.", "(gensym< (gensym) (gensym)) ===> #t", "generic"
)
def _gensym_less(a: Value, b: Value) -> bool:
    return _tag("gensym<", a) < _tag("gensym<", b)


@builtin(
    "(make-bundle tag primal tangent)",
    "The primal, perturbed along the tangent with this tag.",
    "(let ((tag (gensym))) (tangent tag (square (make-bundle tag 3 1)))) ===> 6",
    "generic",
)
def _make_bundle(gensym: Value, primal: Value, tangent: Value) -> Value:
    epsilon = Bundle(_tag("make-bundle", gensym), 0, 1)
    if any(has_tag(leaf, epsilon.tag) for leaf in reachable(primal, tangent)):
        raise DvlError("make-bundle: the primal or the tangent already has this tag")
    if is_number(primal) and is_number(tangent) and shape_of(primal) == shape_of(tangent):
        return layered(epsilon, epsilon.tag, {0: primal, 1: tangent})
    return perturb("make-bundle", epsilon, primal, tangent)


@builtin(
    "(primal tag value)",
    "The value without this tag's perturbation, through pairs and procedures.",
    "(let ((tag (gensym))) (primal tag (make-bundle tag 3 1))) ===> 3",
    "generic",
)
def _primal(gensym: Value, value: Value) -> Value:
    return coefficient(_tag("primal", gensym), 0, value)


@builtin(
    "(tangent tag value)",
    "The value's tangent for this tag, through pairs and procedures.",
    "(let ((tag (gensym))) (tangent tag (list 5 (make-bundle tag 3 1)))) ===> (0 1)",
    "generic",
)
def _tangent(gensym: Value, value: Value) -> Value:
    return coefficient(_tag("tangent", gensym), 1, value)


@builtin(
    "(primal* value)",
    "The value with no perturbation at all: a constant to every running pass.",
    "((derivative (lambda (x) (* x (primal* x)))) 3) ===> 3",
    "generic",
)
def _primal_star(value: Value) -> Value:
    return strip(value)


@builtin(
    "(forward? x)",
    "Whether the newest perturbation of x is a forward one.",
    "(forward? (make-bundle (gensym) 3 1)) ===> #t",
    "generic",
)
def _is_forward(x: Value) -> bool:
    is_step = hasattr(x, "imaginary")  # The complex step has a tag, but is no derivative.
    return isinstance(x, Perturbed) and not isinstance(x, Cell) and not is_step


@builtin("(reverse? x)", "Whether x is a tape cell.", "(reverse? 3) ===> #f", "generic")
def _is_reverse(x: Value) -> bool:
    return isinstance(x, Cell)


@builtin(
    "(bundle? x [win lose])",
    "Whether x is a bundle. Given win and lose, call (win tag primal tangent) or (lose).",
    "(bundle? (make-bundle (gensym) 3 1) (lambda (tag p t) t) (lambda () 0)) ===> 1",
    "generic",
    tail_calls=True,
)
def _is_bundle(x: Value, win: Value = None, lose: Value = None) -> Value:
    if win is None:
        return _is_forward(x)
    if lose is None:
        raise DvlError("bundle?: expected 1 or 3 operands, given 2")
    if _is_forward(x) and not isinstance(x, Bundle):
        message = f"bundle?: expected a number with one tangent, given {abridge(x)}"
        error = SeveralTangentsError(message, hint="use derivative, or a chunk of 1")
        error.tag = x.tag
        raise error
    if isinstance(x, Bundle):
        return tail_call(win, (Gensym(x.tag), x.primal, x.tangent))
    return tail_call(lose, ())
