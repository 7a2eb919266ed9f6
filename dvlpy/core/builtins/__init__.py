"""The core of the library, written in Python. Importing a module declares its procedures."""

from dvlpy.core.ad import forward, reverse
from dvlpy.core.builtins import bundles, control, lists, numbers, predicates, text, vectors

__all__ = [
    "bundles",
    "control",
    "forward",
    "lists",
    "numbers",
    "predicates",
    "reverse",
    "text",
    "vectors",
]
