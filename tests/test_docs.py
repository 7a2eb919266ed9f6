"""The examples in the manual run, with the results that they state, and its links work."""

import re

import pytest

from tests.support import ROOT, check

pytestmark = pytest.mark.filterwarnings("error::dvlpy.DvlWarning")

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def pages_with(language):
    found = [
        (page.name, re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
        for page in PAGES
    ]
    return [pytest.param("\n".join(blocks), id=name) for name, blocks in found if blocks]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("program", pages_with("scheme"))
def test_dvl_examples(program):
    check(program)


@pytest.mark.parametrize("program", pages_with("python"))
def test_python_examples(program):
    assert "assert" in program
    exec(program, {"__name__": "manual"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"(?<!\")\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
