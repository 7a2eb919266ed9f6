"""Builds and runs duals.cpp."""

import subprocess
import tempfile
from pathlib import Path

from ..harness import Timing

SOURCE = Path(__file__).with_name("duals.cpp")
# Setting errno is a side effect that keeps g++ from sharing equal square roots. No other peer
# pays for it, and dropping it leaves IEEE arithmetic intact.
COMPILE = ["g++", "-std=c++20", "-O3", "-march=native", "-fno-math-errno"]


def measure(name: str, start: float, runs: int = 200) -> Timing:
    """The result of "particle" or "saddle", and its best time as measured inside the process."""
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder, "duals")
        subprocess.run([*COMPILE, SOURCE, "-o", binary], check=True)
        output = subprocess.check_output([binary, name, repr(start), str(runs)], text=True)
    seconds, *result = map(float, output.split())
    return Timing(result[0] if name == "particle" else result, seconds)
