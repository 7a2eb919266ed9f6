"""Listing a tape, for the operators that keep or cut one."""

from __future__ import annotations

from dvlpy.core.ad.numbers import Cell


def ancestors(outputs: list[Cell], first_id: int = 0) -> list[Cell]:
    """The cells that a sweep from the outputs would reach, themselves included, oldest first."""
    found, pending = set(outputs), list(outputs)
    while pending:
        child = pending.pop()
        for parent in child.parents if child.id >= first_id else ():
            if parent not in found:
                found.add(parent)
                pending.append(parent)
    return sorted(found, key=lambda each: each.id)
