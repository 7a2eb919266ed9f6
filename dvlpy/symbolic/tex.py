"""Formulas, numbers and lists of them as TeX, by SymPy's printer."""

from __future__ import annotations

import re

import sympy
from sympy.printing.latex import LatexPrinter

from dvlpy.core.ad.extension import shape_of
from dvlpy.core.ad.numbers import is_number, primal_star
from dvlpy.core.calls import call
from dvlpy.core.errors import expected
from dvlpy.core.library import LIBRARY
from dvlpy.core.values import NIL, Value, unlist
from dvlpy.symbolic.formulas import Formula, as_expr
from dvlpy.symbolic.functions import Expr, is_unknown_call, parts_of_call

_SPECIAL = {"\\": r"\backslash ", "^": r"\hat{}", "~": r"\sim ", "-": r"\text{-}"}
_MOST_PRIMES = 3


def _name(text: str) -> str:
    """SymPy reads Greek letters and subscripts in a name, but passes TeX's own marks through."""
    if re.fullmatch(r"[^\W_]+(_[^\W_]+)*", text):
        return str(sympy.latex(sympy.Symbol(text)))
    escaped = re.sub(r"[-\\^~#$%&_{} ]", lambda m: _SPECIAL.get(m[0], "\\" + m[0]), text)
    return rf"\mathit{{{escaped}}}"


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, x: Expr, style: str = "plain") -> str:
        return _name(x.name)

    def _print_AppliedUndef(self, x: Expr, exp: str | None = None) -> str:
        function, orders = parts_of_call(x)
        name = function.name
        name = _name(name) if is_unknown_call(x) else rf"\operatorname{{{name}}}"
        if len(orders) == 1 and orders[0]:
            name = f"{{{name}}}" + (
                "'" * orders[0] if orders[0] <= _MOST_PRIMES else f"^{{({orders[0]})}}"
            )
        elif any(orders):
            name = "".join([rf"\partial_{{{at}}} " * n for at, n in enumerate(orders)]) + name
        text = rf"{name}{{\left({', '.join(map(self._print, x.args))} \right)}}"
        return text if exp is None else f"{text}^{{{exp}}}"


def _as_sympy(value: Value) -> Expr:
    if shape_of(value):
        value = call(LIBRARY.find("array->list"), (value,))
    if is_number(value) or isinstance(value, Formula):
        value = primal_star(value)
        return sympy.sympify(value) if type(value) is complex else as_expr(value)
    if type(value) is not tuple and value is not NIL:
        raise expected("->tex", "a formula, a number, or a list of them", value)
    items, end = unlist(value)
    return sympy.Tuple(*map(_as_sympy, items if end is NIL else [*items, end]))


def tex(value: Value) -> str:
    """A list is a column, and a list of lists of one length is a matrix."""
    x = _as_sympy(value)
    if isinstance(x, sympy.Tuple) and x:
        rows = [row if isinstance(row, sympy.Tuple) else [row] for row in x]
        is_flat = not any(isinstance(entry, sympy.Tuple) for row in rows for entry in row)
        if is_flat and len({len(row) for row in rows}) == 1:
            cells = [" & ".join(map(_Printer().doprint, row)) for row in rows]
            return r"\begin{bmatrix}" + r" \\ ".join(cells) + r"\end{bmatrix}"
    return str(_Printer().doprint(x))
