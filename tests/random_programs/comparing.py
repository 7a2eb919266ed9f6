"""A case is a procedure and some calls of it. Each must give the same with `jit` as without."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import dvlpy
from tests.random_programs.forms import NUMBER, Expression
from tests.random_programs.generator import ARRAY_FAMILIES, RISKY_LITERALS, Place, RandomPrograms
from tests.random_programs.scalar_forms import DEFINITIONS

POINTS = [".31", "-.83", "1.27", ".59", "-1.41"]
FROM_OUTSIDE = [
    "((gradient-r (lambda (a b) (F a b 3))) .31 -.83)",
    "((gradient-f (gradient-r (lambda (a b) (F a b 2)))) .31 -.83)",
    "((gradient-r (gradient-r (lambda (a) (F a (* a a) 2)))) .59)",
    "((gradient-r (derivative (lambda (a) (F a .3 1)))) .59)",
    "(taylor (lambda (a) (F a a 2)) .59 2)",
]
ARRAYS_FROM_OUTSIDE = [
    "((gradient-r (lambda (a v w) (array-sum (sin (F a -.83 3 v w))))) .31 {v} {w})",
    "(jvp (lambda (v) (F .31 -.83 2 v {w})) {v} (cos {v}))",
    "(hessian-vector-product (lambda (w) (array-sum (F .59 .31 2 {v} w))) {w} (cos {w}))",
]
RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-8, 1e-10
# A small entry of an array may be what is left of terms as large as its largest.
CANCELLATION = 1e-12
# Scalings of the operands, by not much more than rounding.
NUDGES = (1 + 2**-46, 1 - 2**-47, 1 + 2**-49)


@dataclass(frozen=True)
class Case:
    # The name and kind of each operand but the count n.
    variables: tuple
    body: Expression
    # F stands for the procedure.
    calls: tuple
    may_fail: bool

    def definitions(self):
        a, b, *arrays = (name for name, _ in self.variables)
        used = [text for name, text in DEFINITIONS.items() if name in self.body.words()]
        return "\n".join([*used, f"(define (f {' '.join([a, b, 'n', *arrays])}) {self.body})"])

    def __str__(self):
        return "\n".join([self.definitions(), *(c.replace("F", "(jit f)") for c in self.calls)])


class Fault(NamedTuple):
    # "disagreement", "refusal", "error", "crash" or "timeout"
    kind: str
    detail: str


def draw_case(seed, families):
    programs = RandomPrograms(seed, families)
    choice, risky = programs.random.choice, "risky" in families
    variables, kind, outermost = (("a", NUMBER), ("b", NUMBER)), NUMBER, None
    if ARRAY_FAMILIES.keys() & families:
        v, w = programs.shape(1), programs.shape(2)
        variables += (("v", v), ("w", w))
        kind = choice([NUMBER, NUMBER, v, v, w, w, programs.shape(3)])
        outermost = choice([["modes"], None]) if "modes" in families else None
    place = Place(variables, depth=4, passes=3 if "modes" in families else 2)
    body = programs.expression(kind, place, outermost)

    def operands():
        numbers = [choice(RISKY_LITERALS if risky else POINTS) for _ in "ab"]
        arrays = [programs.constant(shape) for _, shape in variables[2:]]
        return " ".join([*numbers, str(programs.random.randint(0, 4)), *arrays])

    calls = [f"(F {operands()})" for _ in range(3)]
    if not risky:
        arrays = {name: programs.constant(shape) for name, shape in variables[2:]}
        outside = ARRAYS_FROM_OUTSIDE if arrays else FROM_OUTSIDE
        calls.append(outside[seed % len(outside)].format(**arrays))
    return Case(variables, body, tuple(calls), may_fail=risky)


def find_fault(case):
    """The first fault, or None. Under DVL_JIT=strict, a refusal to compile is one."""
    dvl = dvlpy.Interpreter()
    dvl.eval(f"{case.definitions()} (define compiled (jit f))")

    def outcome(call, procedure):
        try:
            return dvl.eval(call.replace("F", procedure))
        except dvlpy.DvlError as error:
            return error.message

    for call in case.calls:
        wanted = outcome(call, "f")
        if isinstance(wanted, str) and not case.may_fail:
            return Fault("error", wanted)
        given = outcome(call, "compiled")
        if isinstance(given, str) and given.startswith("jit: cannot compile"):
            return Fault("refusal", given)
        # Where rounding decides the answer, as at a tie, either one is right.
        if not agree(wanted, given) and all(agree(wanted, outcome(c, "f")) for c in _nudged(call)):
            return Fault("disagreement", f"interpreted: {wanted!r}\ncompiled:    {given!r}")
    return None


def _nudged(call):
    if "random-normal" not in call:  # Without arrays, no sum is reordered.
        return []
    operand = r"\(random-normal [\d ]+\)|-?\d*\.\d+"
    return [re.sub(operand, rf"(* {by!r} \g<0>)", call) for by in NUDGES]


def agree(interpreted, compiled):
    """An exact number may come back as the equal float, but nothing else may change its type."""
    if type(interpreted) in (str, list, tuple, float, np.ndarray):
        if type(compiled) is not type(interpreted):
            return False
    elif type(compiled) not in (type(interpreted), float):
        return False
    if isinstance(interpreted, str):
        return interpreted == compiled
    if isinstance(interpreted, list | tuple):
        return len(interpreted) == len(compiled) and all(map(agree, interpreted, compiled))
    wanted, given = np.asarray(interpreted, float), np.asarray(compiled, float)
    allowed = ABSOLUTE_ERROR + CANCELLATION * abs(wanted[np.isfinite(wanted)]).max(initial=0)
    return wanted.shape == given.shape and np.allclose(
        given, wanted, RELATIVE_ERROR, allowed, equal_nan=True
    )
