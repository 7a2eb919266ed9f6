"""The core runs with every other package deleted."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.fixture
def run_alone(tmp_path):
    shutil.copytree(ROOT / "dvlpy/core", tmp_path / "dvlpy/core")
    shutil.copy(ROOT / "dvlpy/__init__.py", tmp_path / "dvlpy")

    def run(script):
        (tmp_path / "script.dvl").write_text(script)
        command = [sys.executable, "-m", "dvlpy.core", "script.dvl"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


def test_nested_derivatives_over_pairs_and_closures(run_alone):
    done = run_alone("""
        ((gradient-r (lambda ((list x y)) (* x ((derivative (lambda (z) (* y z z))) x)))) '(3 5))
        (define slope ((derivative (lambda (by) (lambda (f) (lambda (x) (f (+ x by)))))) 0))
        ((slope (slope cube)) 2)
        ((gradient (compose sum (lambda (v) (map square v)))) '(1 2))""")
    assert (done.stdout, done.stderr, done.returncode) == ("(60 18)\n12\n(2 4)\n", "", 0)


@pytest.mark.parametrize(("script", "message"), [("jit", "unknown name"), ("(exp +i)", "layer")])
def test_what_a_layer_adds_is_a_clear_error(run_alone, script, message):
    done = run_alone(script)
    assert done.returncode == 1 and message in done.stderr and "Traceback" not in done.stderr
