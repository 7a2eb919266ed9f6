"""Compiled code gives what the interpreter gives."""

import pytest

from dvlpy.native.reverse import preaccumulation
from tests.random_programs.comparing import draw_case, find_fault
from tests.random_programs.generator import ARRAY_FAMILIES


def compare(seed, *families):
    """To shrink a failure: python -m tests.random_programs SEED SEED scalars FAMILY ..."""
    case = draw_case(seed, ["scalars", *families])
    fault = find_fault(case)
    assert not fault, f"{fault.kind}\n{case}\n{fault.detail}"


@pytest.mark.parametrize("seed", range(40))
def test_smooth_programs_compile_and_agree(seed, strict):
    compare(seed)


@pytest.mark.parametrize("seed", range(40, 80))
def test_so_they_do_on_run_time_tapes(seed, strict, monkeypatch):
    monkeypatch.setattr(preaccumulation, "_DIRECTION_LIMIT", 0)
    compare(seed)


@pytest.mark.filterwarnings("ignore::dvlpy.core.errors.JitWarning")
@pytest.mark.parametrize("seed", range(80, 140))
def test_poles_errors_and_exact_numbers_agree(seed):
    compare(seed, "risky")


@pytest.mark.filterwarnings("ignore::dvlpy.core.errors.JitWarning")
@pytest.mark.parametrize("seed", range(10))
def test_ratios_beside_floats_agree(seed):
    compare(seed, "ratios")


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("family", ARRAY_FAMILIES)
def test_programs_over_arrays_compile_and_agree(family, seed, strict):
    compare(seed, family)
