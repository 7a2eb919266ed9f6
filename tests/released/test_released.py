"""The promise to users: what was written against the release, commit 676bb23, keeps working.

The folder of that name holds the examples of its manual, its example programs, its DVL names with
their documented examples, its Python names, and its commands and flags. A digest pins them.
"""

import hashlib
import json
import operator
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import dvlpy
from dvlpy.core.library import LIBRARY
from dvlpy.core.syntax.files import read_source
from tests.release_corrections import CORRECTIONS
from tests.support import ROOT, check

FROZEN = Path(__file__).parent / "676bb23"
DIGEST = "e73f8d342f7786c58908c9102dbd3891c8b860fbf615db048af132ff3f09ff8b"
FILES = sorted(
    path for path in FROZEN.rglob("*.*") if path.is_file() and "__pycache__" not in path.parts
)


def text(path):
    return path.read_text("utf-8")


def corrected(program):
    for released, today in CORRECTIONS.items():
        program = program.replace(released, today)
    return program


def each_file(*patterns):
    paths = [path for path in FILES if any(map(path.match, patterns))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        command, capture_output=True, text=True, env=environment, timeout=300, **options
    )


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_frozen_files_are_as_released():
    contents = {path.relative_to(FROZEN).as_posix(): text(path) for path in FILES}
    assert hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest() == DIGEST, (
        f"{FROZEN} has changed. It stands for programs that users have already written, which we "
        "cannot edit. Restore it with git, and mend the product instead. If the release stated a "
        "wrong result, or a limit that is now lifted, say so in tests.release_corrections.py."
    )


def test_each_correction_is_of_a_released_line():
    released = "\n".join([*map(text, FILES), *json.loads(text(FROZEN / "dvl-names.json")).values()])
    assert [line for line in CORRECTIONS if line not in released] == []


@each_file("manual/*.dvl")
def test_the_manuals_dvl(path):
    check(corrected(text(path)))


@each_file("manual/*.py")
def test_the_manuals_python(path):
    exec(corrected(text(path)), {"__name__": "manual"})


@each_file("examples/*.dvl", "examples/*.py")
def test_the_example_programs(path):
    """They are slow, so those that examples/ still has word for word are left to its own tests."""
    data = [each.name for each in path.parent.glob("*.csv") if each.name in text(path)]
    twins = [ROOT / "examples" / name for name in [path.name, *data]]
    if all(twin.exists() and text(twin) == text(path.parent / twin.name) for twin in twins):
        pytest.skip(f"the same as examples/{path.name}, which runs elsewhere")
    if path.suffix == ".dvl":
        check(read_source(path))
    else:
        done = python(path)
        assert done.returncode == 0, done.stderr


def test_the_dvl_names():
    for name, example in json.loads(text(FROZEN / "dvl-names.json")).items():
        assert LIBRARY.doc(name), f"{name} was released, and is gone"
        check(corrected(example))


def test_the_python_names():
    for name in text(FROZEN / "python-names.txt").split():
        assert operator.attrgetter(name.removeprefix("dvlpy."))(dvlpy) is not None


@pytest.mark.parametrize(
    "case", json.loads(text(FROZEN / "commands.json")), ids=lambda case: " ".join(case["arguments"])
)
def test_the_commands_and_flags(case):
    done = python("-m", "dvlpy", *case["arguments"], input=case.get("input", ""), cwd=FROZEN)
    assert done.returncode == case.get("status", 0), done.stderr
    assert done.stdout.startswith(case.get("output", ""))
    if "complaint" in case:
        assert case["complaint"] in done.stderr
    else:
        assert not done.stderr or done.stderr.startswith("warning: ")


def test_the_command_is_installed_as_dvl():
    assert "dvl" in tomllib.loads(text(ROOT / "pyproject.toml"))["project"]["scripts"]
