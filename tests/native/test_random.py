"""Compiled code gives what the interpreter gives."""

import math

import pytest

from dvlpy.core.errors import DvlError, Source
from dvlpy.core.library import new_namespace
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.core.walks import leaves
from dvlpy.native.reverse import preaccumulation
from tests.random_programs import RandomPrograms

FROM_OUTSIDE = [
    "((gradient-r (lambda (a b) (F a b 3))) .31 -.83)",
    "((gradient-f (gradient-r (lambda (a b) (F a b 2)))) .31 -.83)",
    "((gradient-r (gradient-r (lambda (a) (F a (* a a) 2)))) .59)",
    "((gradient-r (derivative (lambda (a) (F a .3 1)))) .59)",
    "(taylor (lambda (a) (F a a 2)) .59 2)",
]


def outcome(evaluator, text):
    try:
        return leaves(list(evaluator.values(Source("random.dvl", text)))[-1])
    except DvlError as error:
        return [error.message]


def agree(interpreted, compiled):
    if type(interpreted) is str or type(compiled) is str:
        return interpreted == compiled
    if interpreted != interpreted:
        return compiled != compiled
    if type(interpreted) is float and type(compiled) is not float:
        return False
    return math.isclose(interpreted, compiled, rel_tol=1e-8, abs_tol=1e-10)


def compare(seed, risky):
    programs, evaluator = RandomPrograms(seed, risky), Evaluator(new_namespace())
    text = f"(define f {programs.procedure()}) (define compiled (jit f))"
    list(evaluator.values(Source("random.dvl", text)))
    calls = [f"(F {programs.operands()})" for _ in range(3)]
    for call in calls if risky else [*calls, FROM_OUTSIDE[seed % len(FROM_OUTSIDE)]]:
        wanted = outcome(evaluator, call.replace("F", "f"))
        given = outcome(evaluator, call.replace("F", "compiled"))
        assert len(given) == len(wanted), (text, call, wanted, given)
        assert all(map(agree, wanted, given)), (text, call, wanted, given)


@pytest.mark.parametrize("seed", range(40))
def test_smooth_programs_compile_and_agree(seed, strict):
    compare(seed, risky=False)


@pytest.mark.parametrize("seed", range(40, 80))
def test_so_they_do_on_run_time_tapes(seed, strict, monkeypatch):
    monkeypatch.setattr(preaccumulation, "_DIRECTION_LIMIT", 0)
    compare(seed, risky=False)


@pytest.mark.filterwarnings("ignore::dvlpy.core.errors.JitWarning")
@pytest.mark.parametrize("seed", range(80, 140))
def test_poles_errors_and_exact_numbers_agree(seed):
    compare(seed, risky=True)
