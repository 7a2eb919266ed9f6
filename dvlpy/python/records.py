"""A DVL record, as Python sees it."""

from __future__ import annotations

import keyword
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dvlpy.core.records import RecordType


def _attribute(field: str) -> str:
    name = field.replace("-", "_")
    return name + "_" if keyword.iskeyword(name) else name


@dataclass(frozen=True, repr=False)
class Record:
    """Its fields are attributes. As on a named tuple, its own names start with an underscore."""

    _kind: RecordType
    _values: tuple[Any, ...]

    def _position(self, name: str) -> int:
        fields = self._kind.fields
        spellings = fields if name in fields else tuple(map(_attribute, fields))
        if name not in spellings:
            known = ", ".join(spellings) or "none"
            raise AttributeError(f"{self._kind.name} has no field {name!r}; it has {known}")
        return spellings.index(name)

    def __getattr__(self, name: str) -> Any:
        return self._values[self._position(name)]

    def __dir__(self) -> list[str]:
        return [*self._asdict(), "_asdict", "_replace"]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __repr__(self) -> str:
        fields = zip(self._kind.fields, self, strict=True)
        return f"{self._kind.name}({', '.join(f'{_attribute(f)}={x!r}' for f, x in fields)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Record, (self._kind, self._values)

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(map(_attribute, self._kind.fields), self, strict=True))

    def _replace(self, /, **changes: Any) -> Record:
        values = list(self)
        for name, value in changes.items():
            values[self._position(name)] = value
        return Record(self._kind, tuple(values))
