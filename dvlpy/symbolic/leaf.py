"""What symbolic and precise numbers share: finding each rule's counterpart in a library."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from typing import ClassVar, NoReturn

from dvlpy.calculus.wide import Wide
from dvlpy.core.ad.arithmetic import Primitive, Rule
from dvlpy.core.ad.extension import promoted, widest
from dvlpy.core.ad.numbers import PLAIN, primal_star
from dvlpy.core.errors import DvlError
from dvlpy.core.printer import abridge
from dvlpy.core.values import Operands, Value


class Scalar(Wide):
    kind: ClassVar[str]
    advice: ClassVar[str]  # How to get a double.
    # By the name of a rule. One of a numbered family, such as %digamma-2, takes its number first.
    counterparts: ClassVar[Mapping[str, Callable[..., Value]]]

    def compute(self, rule: Rule, counterpart: Callable[..., Value], operands: Operands) -> Value:
        raise NotImplementedError

    def lift(self, primitive: Primitive, operands: Operands) -> Value:
        if (top := self.in_charge(operands)) is not self:
            return top.lift(primitive, operands)
        if not isinstance(primitive, Rule):  # One that is meant for arrays may do for an entry.
            return getattr(primitive, "entry", primitive.evaluate)(*operands)
        family, *number = re.split(r"-(\d+)$", primitive.name)
        if counterpart := self.counterparts.get(family):
            numbered = functools.partial(counterpart, *map(int, number[:1]))
            return self.compute(primitive, numbered, operands)
        if not primitive.formula:
            raise DvlError(f"{primitive.name}: not defined on {self.kind} numbers")
        return self.promote(primitive.formula(*promoted(operands)))

    def in_charge(self, operands: Operands) -> Value:
        for x in operands:
            if type(x) is complex:
                raise DvlError(f"{self.kind} numbers are real, and do not mix with {abridge(x)}")
            if type(x) not in PLAIN and not isinstance(x, Scalar):
                self.refuse_double()
        return widest((self, *operands))

    def refuse_double(self) -> NoReturn:
        raise DvlError(
            f"arrays, solvers, complex numbers and compiled code work in doubles, "
            f"given the {self.kind} number {abridge(self)}",
            hint=f"use lists in place of arrays, or {self.advice}",
        )

    def absorb(self, result: Value) -> Value:
        return primal_star(result) if self.is_zero else result

    @property
    def is_zero(self) -> bool:
        raise NotImplementedError
