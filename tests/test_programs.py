"""The conformance programs, the examples, and the example of every public name."""

import importlib
import pkgutil

import pytest

import dvlpy
from dvlpy.core import layers
from dvlpy.core.builtin import BUILTINS
from dvlpy.core.library import LIBRARY
from dvlpy.core.runtime.running import run
from dvlpy.core.syntax.expander import FORMS
from dvlpy.core.syntax.files import read_source
from dvlpy.shell.manual import reference
from tests.support import PROGRAMS, ROOT, check

pytestmark = pytest.mark.filterwarnings("error::dvlpy.DvlWarning")


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.name)
def test_program(path):
    check(read_source(path))


def test_every_public_name_is_documented_by_a_right_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [*LIBRARY.names(), *FORMS]:
        doc = LIBRARY.doc(name)
        assert name in doc.signature and doc.summary.endswith("."), name
        check(doc.example)


def test_each_layer_lists_the_names_that_it_declares():
    for module in pkgutil.walk_packages(dvlpy.__path__, "dvlpy."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    homes = {name: builtin.function.__module__ for name, builtin in BUILTINS.items()}
    assert {n: m for n, m in homes.items() if not m.startswith("dvlpy.core")} == layers.modules()


def test_the_reference_is_current():
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    assert page == run(reference), "run: python -m dvlpy.shell.manual > docs/reference.md"
