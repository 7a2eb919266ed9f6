import dvlpy
from tests.support import ROOT


def run(text):
    """The last value of a program, in Python's terms. It may use the standard problems."""
    dvl = dvlpy.Interpreter()
    dvl.load(ROOT / "benchmarks/programs/standard.dvl")
    return dvl.eval(text)


def quoted(numbers):
    return f"'({' '.join(map(repr, numbers))})"
