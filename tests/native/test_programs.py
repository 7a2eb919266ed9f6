"""Every conformance file and example gives the same results under `--jit`."""

import warnings

import pytest

from dvlpy.core.errors import JitWarning
from dvlpy.core.syntax.files import read_source
from dvlpy.native.evaluator import JitEvaluator
from tests.support import PROGRAMS, check

WHOLLY_COMPILED = {"edges.dvl", "functions.dvl", "language.dvl", "loops.dvl"}


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.name)
def test_program(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error" if path.name in WHOLLY_COMPILED else "ignore", JitWarning)
        check(read_source(path), JitEvaluator)
