"""Weighted sums, of which a Runge-Kutta step is made."""

from __future__ import annotations

from dvlpy.core.ad.arithmetic import add, mul
from dvlpy.core.ad.numbers import is_exact_zero, is_number
from dvlpy.core.builtin import builtin
from dvlpy.core.runtime.operands import items_of
from dvlpy.core.values import NIL, Value, make_list, unlist


def _weighted_sum(weights: list[Value], values: list[Value]) -> Value:
    total: Value = 0
    for weight, value in zip(weights, values, strict=True):
        if type(weight) is type(value) is type(total) is float:
            total += weight * value
        elif not is_exact_zero(weight):
            total = mul(weight, value) if is_exact_zero(total) else add(total, mul(weight, value))
    return total


def _weighted_sums(rows: list[Value], values: list[Value]) -> list[Value]:
    """Lists of numbers are summed item by item, which spares building one for each term."""
    matrix = [unlist(row)[0] for row in rows]
    if type(values[0]) is tuple:
        items, ends = zip(*map(unlist, values), strict=True)
        are_alike = all([end is NIL for end in ends]) and len(set(map(len, items))) == 1
        if are_alike and all(map(is_number, items[0])):
            columns = [list(column) for column in zip(*items, strict=True)]
            return [make_list([_weighted_sum(row, each) for each in columns]) for row in matrix]
    return [_weighted_sum(row, values) for row in matrix]


@builtin("(%combination weights values)", "The sum of each value times its weight.", "", "generic")
def _combination(weights: Value, values: Value) -> Value:
    return _weighted_sums([weights], items_of("%combination", values))[0]


@builtin("(%combinations rows values)", "%combination for each row of weights.", "", "generic")
def _combinations(rows: Value, values: Value) -> Value:
    return make_list(_weighted_sums(unlist(rows)[0], items_of("%combinations", values)))
