"""Jacobians, higher orders and custom primitives."""

from __future__ import annotations

from dvlpy.core.builtins.bundles import chunk_size
from dvlpy.calculus import higher
from dvlpy.calculus.custom import Declared
from dvlpy.calculus.gradient_f import jvp
from dvlpy.calculus.jacobian import FORWARD, REVERSE, Jacobian
from dvlpy.calculus.vjp import vjp
from dvlpy.core.ad.reverse import ValueAndGradient
from dvlpy.core.calls import check_procedure
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.builtin import builtin, whole_number
from dvlpy.core.values import Value


@builtin(
    "((value-and-gradient f) x)",
    "f's value paired with its gradient, from one reverse pass.",
    "((value-and-gradient cube) 2) ===> (8 . 12)",
    "generic",
)
def _value_and_gradient(f: Value) -> Value:
    return ValueAndGradient(f)


@builtin(
    "(jvp f x v)",
    "f's value paired with its Jacobian times v, from one forward pass.",
    "(jvp product '(2 3) '(1 10)) ===> (6 . 23)",
    "generic",
)
def _jvp(f: Value, x: Value, v: Value) -> Value:
    return jvp(f, x, v)


@builtin(
    "(vjp f x)",
    "f's value paired with its pull-back: the procedure from v to v times the Jacobian.",
    "((cdr (vjp product '(2 3))) 10) ===> (30 20)",
    "generic",
)
def _vjp(f: Value, x: Value) -> Value:
    return vjp(f, x)


@builtin(
    "((jacobian f [mode [chunk]]) x)",
    "f's result, with each number replaced by its gradient. The mode is 'forward or 'reverse, "
    "and by default suits the sizes.",
    "((jacobian (lambda ((list x y)) (list (* x y) x))) '(2 5)) ===> ((5 2) (1 0))",
    "generic",
)
def _jacobian(f: Value, mode: Value = None, chunk: Value = None) -> Value:
    if not any(mode is known for known in (None, FORWARD, REVERSE)):
        raise expected("jacobian", "the mode 'forward or 'reverse", mode)
    if mode is REVERSE and chunk is not None:
        raise DvlError("jacobian: a chunk size goes with the mode 'forward, given 'reverse")
    return Jacobian(f, mode, chunk_size("jacobian", chunk))


@builtin(
    "((hessian f) x)",
    "The second derivatives: x, with each number replaced by a row in the shape of x.",
    "((hessian (lambda ((list x y)) (* x x y))) '(3 5)) ===> ((10 6) (6 0))",
    "generic",
)
def _hessian(f: Value) -> Value:
    return higher.Hessian(f, 2, 1)


@builtin(
    "(hessian-vector-product f x v)",
    "The Hessian of a real-valued f times v, at the cost of a few gradients.",
    "(hessian-vector-product product '(2 3 4) '(1 0 0)) ===> (0 4 3)",
    "generic",
)
def _hessian_vector_product(f: Value, x: Value, v: Value) -> Value:
    return higher.hessian_vector_product(f, x, v)


def _order(who: str, value: Value) -> int:
    order = whole_number(who, value, "an order")
    if order > higher.ORDER_LIMIT:
        raise expected(who, f"an order of at most {higher.ORDER_LIMIT}", value)
    return order


@builtin(
    "((derivative-tensor f k) x)",
    "All derivatives of order k, in the shape of x nested k deep, from one call of f.",
    "((derivative-tensor (lambda (x y) (* x x y)) 2) 3 5) ===> ((10 . 6) 6 . 0)",
    "generic",
)
def _derivative_tensor(f: Value, k: Value) -> Value:
    return higher.Tensor(f, _order("derivative-tensor", k), 1)


@builtin(
    "((nth-derivative f n) x)",
    "The derivative of order n, by Taylor mode.",
    "((nth-derivative (lambda (x) (/ 1 x)) 4) 2) ===> 3/4",
    "generic",
)
def _nth_derivative(f: Value, n: Value) -> Value:
    return higher.NthDerivative(f, _order("nth-derivative", n), 1)


@builtin(
    "(taylor f x n)",
    "The list of f's Taylor coefficients at x, from order 0 to n.",
    "(taylor exp 0 3) ===> (1 1 1/2 1/6)",
    "generic",
)
def _taylor(f: Value, x: Value, n: Value) -> Value:
    return higher.taylor(f, x, _order("taylor", n))


@builtin(
    "(make-primitive f partial ...)",
    "f as a primitive: it sees plain numbers, and each partial is its derivative by one operand.",
    "((derivative (make-primitive round (lambda (x) 1))) 2.5) ===> 1",
    "generic",
)
def _make_primitive(f: Value, *partials: Value) -> Value:
    if not partials:
        raise DvlError("make-primitive: expected a partial for each operand of f, given none")
    return Declared(*[check_procedure("make-primitive", each) for each in (f, *partials)])
