"""Imports point one way, as docs/architecture.md lists them."""

import re

from tests.support import ROOT

LAYERS = [
    "values",
    "printer",
    "errors",
    "calls",
    "tower",
    "syntax",
    "calculus",
    "runtime",
    "builtins",
    "arrays",
    "operators",
    "solvers",
    "inspection",
    "data",
    "native",
    "python",
    "math",
    "shell",
    "__main__",
    "__init__",
]


def test_no_module_imports_from_a_layer_above_it():
    upward = []
    for path in (ROOT / "dvlpy").rglob("*.py"):
        layer = path.relative_to(ROOT / "dvlpy").parts[0].removesuffix(".py")
        for name in re.findall(r"^ *(?:from|import) dvlpy\.(\w+)", path.read_text("utf-8"), re.M):
            if LAYERS.index(name) > LAYERS.index(layer):
                upward.append((layer, path.name, name))
    # The library declares the core builtins by importing them, and takes no name from them.
    assert upward == [("runtime", "library.py", "builtins")]
