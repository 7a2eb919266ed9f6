"""A perturbed number as a polynomial, for printing: 6 + 3ε₁ + 2ε₂ + 1ε₁ε₂."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from dvlpy.core.values import Tag, Value

_LOWERED, _RAISED = (str.maketrans("0123456789", each) for each in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def tag_numbers(value: Value) -> dict[Tag, int]:
    """The tags that printing a value shows, counted from 1 and from the oldest."""
    tags, seen, pending = set(), set(), [value]
    while pending:
        part = pending.pop()
        if (type(part) is tuple or hasattr(part, "primal")) and id(part) not in seen:
            seen.add(id(part))
            if type(part) is tuple:
                pending += part
            else:
                tags.add(part.tag)
                pending += part.coefficients().values() if is_polynomial(part) else [part.primal]
    return {tag: number for number, tag in enumerate(sorted(tags), 1)}


def is_perturbed(x: Value) -> bool:
    """But for a layer's number that prints in a way of its own. The printer is below `ad`."""
    return hasattr(x, "primal") and not hasattr(x, "pieces")


def is_polynomial(x: Value) -> bool:
    return is_perturbed(x) and hasattr(x, "coefficients")


def terms(x: Value, numbers: dict[Tag, int]) -> Iterator[tuple[Value, str]]:
    """Each coefficient, with its product of epsilons."""
    pending = [(x, "")]
    while pending:
        x, outer = pending.pop()
        if not is_polynomial(x):
            yield x, outer
            continue
        parts = [(x.monomial(key) if key else [], part) for key, part in x.coefficients().items()]
        for factors, part in sorted(parts, key=lambda term: _rank(term[0]), reverse=True):
            own = [_epsilon(numbers[x.tag], *factor) for factor in factors]
            pending.append((part, "".join(own) + outer))


def _rank(factors: list[tuple[int, int]]) -> tuple[int, list[int]]:
    directions = [direction for direction, power in factors for _ in range(power)]
    return len(directions), directions


def _epsilon(number: int, direction: int, power: int) -> str:
    index = f"{number},{direction}" if direction else str(number)
    text = "ε" + index.translate(_LOWERED) + str(power).translate(_RAISED) * (power > 1)
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return f" eps{index}" + f"^{power}" * (power > 1)
    return text
