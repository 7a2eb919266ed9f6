"""The core of the library, written in Python. Importing a module declares its procedures."""

from dvlpy.core.builtins import calculus, control, lists, numbers, predicates, text, vectors

__all__ = ["calculus", "control", "lists", "numbers", "predicates", "text", "vectors"]
