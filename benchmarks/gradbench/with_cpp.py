"""Builds the programs in cpp/, and calls them in this process."""

import ctypes
import functools
import getpass
import hashlib
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import harness
from benchmarks.gradbench.problems import PROBLEMS, Answer, Operands, Vector

SOURCES = Path(__file__).with_name("cpp")
# No other method pays for setting errno, and dropping it leaves IEEE arithmetic intact.
COMPILE = ["g++", "-std=c++20", "-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]


class _Operand(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("rows", ctypes.c_long), ("columns", ctypes.c_long))


@functools.cache
def _library(name: str) -> ctypes.CDLL:
    source = SOURCES / f"{name}.cpp"
    recipe = [*COMPILE, harness.machine(), source.read_text(), (SOURCES / "operands.h").read_text()]
    cache = Path(tempfile.gettempdir(), f"dvlpy-gradbench-{getpass.getuser()}")
    cache.mkdir(mode=0o700, exist_ok=True)
    cache.chmod(0o700)  # Fails if the folder is another user's, whose code must not be loaded.
    binary = cache / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]}.so"
    if not binary.exists():
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            built = Path(folder, binary.name)
            subprocess.run([*COMPILE, source, "-o", built], check=True)
            built.replace(binary)
    return ctypes.CDLL(str(binary))


def prepare(name: str, part: str, operands: Operands) -> Callable[[], Vector]:
    """Each call writes over the result of the one before."""
    function = getattr(_library(name), part)
    arrays = [np.ascontiguousarray(operand, np.float64) for operand in operands]
    entries = [_Operand(a.ctypes.data, len(a), a.size // len(a)) for a in arrays]
    table = (_Operand * len(entries))(*entries)
    out = np.empty(PROBLEMS[name].counts(*operands)[Answer._fields.index(part)])
    address = ctypes.c_void_p(out.ctypes.data)

    def call(keep_alive: object = arrays) -> Vector:
        function(table, address)
        return out

    return call
