"""Noting the tags that top-level definitions hold.

A derivative that is a procedure renames its tag in a copy of the closure. A top-level definition
is not part of that copy, so a tag that one holds must not be renamed.
"""

from __future__ import annotations

from dvlpy.core.ad.numbers import PLAIN, Perturbed
from dvlpy.core.ad.tags import PINNED, Projection, layers
from dvlpy.core.values import Gensym, Holder, Tag, Value


def free_tags(root: Value, of_gensyms: bool = True) -> set[Tag]:
    """The tags in a value, but for those that a Projection keeps to itself."""
    found, seen, pending = set[Tag](), set(), [(root, frozenset[Tag]())]
    while pending:
        value, private = pending.pop()
        while type(value) is tuple and type(value[0]) in PLAIN:  # Long lists of data are common.
            value = value[1]
        if isinstance(value, Perturbed) or (of_gensyms and type(value) is Gensym):
            found |= {each.tag for each in (value, *layers(value))} - private
        elif isinstance(value, tuple | Holder) and (visit := (id(value), private)) not in seen:
            seen.add(visit)
            if type(value) is Projection:
                private |= {value.captured[0].tag}
            parts = value.captured if isinstance(value, Holder) else value
            pending += [(part, private) for part in parts]
    return found


def pin(value: Value) -> None:
    """Note the tags of a top-level definition. A gensym that a closure holds is renamed with it."""
    PINNED.update(free_tags(value, of_gensyms=type(value) is Gensym))
