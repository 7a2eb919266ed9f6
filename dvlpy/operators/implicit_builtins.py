"""The private parts of fixed points, and of the other solvers that differentiate implicitly."""

from __future__ import annotations

from dvlpy.calculus.implicit import linear_solve, total_order
from dvlpy.calculus.inputs import Inputs
from dvlpy.errors import expected
from dvlpy.printer import display
from dvlpy.runtime.builtin import builtin, items_of
from dvlpy.tower.arithmetic import negate, sub
from dvlpy.tower.numbers import is_exact_zero, shape_of
from dvlpy.tower.vectors import combine, leaves, mismatch
from dvlpy.values import Value, make_list


@builtin("(%scalars who value)", "The numbers in pairs and arrays, as a list.", "", "generic")
def _scalars(who: Value, value: Value) -> Value:
    inputs = Inputs(display(who), value)
    if inputs.has_procedures:
        raise expected(display(who), "numbers, in pairs or arrays", value)
    return make_list(inputs.scalars())


@builtin("(%with-scalars template scalars)", "The inverse of %scalars.", "", "generic")
def _with_scalars(template: Value, scalars: Value) -> Value:
    inputs, items = Inputs("%with-scalars", template), items_of("%with-scalars", scalars)
    if len(items) != inputs.count:
        raise expected("%with-scalars", f"{inputs.count} numbers", scalars)
    return inputs.fill(inputs.gather(items))


@builtin("(%total-order value)", "The summed orders of the perturbations present.", "", "generic")
def _total_order(value: Value) -> int:
    return total_order(leaves(value))


@builtin("(%linear-solve rows right)", "The pair (is-regular . solution).", "", "generic")
def _linear_solve(rows: Value, right: Value) -> Value:
    matrix = [items_of("%linear-solve", row) for row in items_of("%linear-solve", rows)]
    is_regular, solution = linear_solve(matrix, items_of("%linear-solve", right))
    return is_regular, make_list(solution)


@builtin("(%difference who a b)", "a - b, for values of exactly one shape.", "", "generic")
def _difference(who: Value, a: Value, b: Value) -> Value:
    def numbers(p: Value, q: Value) -> Value:
        if shape_of(p) != shape_of(q) and not is_exact_zero(p) and not is_exact_zero(q):
            raise mismatch(display(who), a, b)
        return sub(p, q)

    return combine(display(who), numbers, negate, a, b)
