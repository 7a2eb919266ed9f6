"""Helpers shared by the tests."""

from pathlib import Path

from dvlpy.core.errors import Source
from dvlpy.core.library import new_namespace
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.shell.checks import outcomes

ROOT = Path(__file__).parent.parent
PROGRAMS = sorted([*ROOT.glob("tests/conformance/*.dvl"), *ROOT.glob("examples/*.dvl")])


def evaluate(text, kind=Evaluator):
    """The last value of a program, as the runtime holds it: a pair is a 2-tuple."""
    *_, value = kind(new_namespace()).values(Source("test.dvl", text))
    return value


def check(program, kind=Evaluator):
    """Assert that a text or a Source states at least one result, and that all are right."""
    source = Source("test.dvl", program) if isinstance(program, str) else program
    results = list(outcomes(source, kind(new_namespace())))
    assert results, "the program states no result"
    failures = [str(failure) for failure in results if failure]
    assert not failures, "\n\n".join(failures)
