"""DVL programs as Python functions, for timing."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import harness
from dvlpy.core.calls import call
from dvlpy.core.errors import Source
from dvlpy.core.library import new_namespace
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.core.runtime.running import run
from dvlpy.core.values import unlist

PROGRAMS = Path(__file__).parent / "programs"
PROBLEMS = {
    "particle": (harness.PARTICLE_START, harness.PARTICLE_RESULT),
    "saddle": (harness.SADDLE_START, harness.SADDLE_RESULT),
}
MODE_PAIRS = {
    "forward over forward": "gradient-f gradient-f",
    "forward over reverse": "gradient-f gradient-r",
    "reverse over forward": "gradient-r gradient-f",
    "reverse over reverse": "gradient-r gradient-r",
}


def procedure(text: str) -> Callable[..., Any]:
    """The last value of a program that may include the files of programs/."""
    *_, f = Evaluator(new_namespace()).values(Source("benchmark", text, PROGRAMS / "benchmark"))

    def function(*operands: Any) -> Any:
        result = run(lambda: call(f, operands))
        return unlist(result)[0] if type(result) is tuple else result

    return function


def nested_program(name: str, modes: str, wrapper: str = "identity") -> Callable[..., Any]:
    return procedure(f'(include "{name}") ({wrapper} ({name} {modes}))')
