"""The four ways to compute a problem, behind one interface."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dvlpy
from benchmarks.gradbench import with_cpp
from benchmarks.gradbench.problems import Answer, Operands

PROGRAMS = Path(__file__).with_name("programs")
DVL_STYLES = ("arrays", "loops")
METHODS = ("cpp", "jax", *DVL_STYLES)


def exists(name: str, method: str) -> bool:
    return method not in DVL_STYLES or (PROGRAMS / f"{name}-{method}.dvl").exists()


def prepare(name: str, method: str, part: str, operands: Operands) -> Callable[[], Any]:
    """A call of a problem's "objective" or "slopes". JAX and DVL compile when it is first made."""
    if method == "cpp":
        return with_cpp.prepare(name, part, operands)
    if method == "jax":
        from benchmarks.gradbench import with_jax

        return with_jax.prepare(name, part, operands)
    dvl = dvlpy.Interpreter()
    dvl.load(PROGRAMS / f"{name}-{method}.dvl")
    return functools.partial(dvl.eval(f"(jit {part})"), *operands)


def reference(name: str, operands: Operands) -> Answer:
    return Answer(*(with_cpp.prepare(name, part, operands)() for part in Answer._fields))
