"""The array, as a leaf of the tower."""

from __future__ import annotations

from typing import Any

import numpy as np

from dvlpy.tower.numbers import Shaped
from dvlpy.values import Value


class Array(Shaped):
    __slots__ = ("data", "listed")

    def __init__(self, data: Any, listed: bool = False) -> None:
        data.setflags(write=False)
        self.data, self.listed = data, listed and data.ndim == 1

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    def is_list(self) -> bool:
        return self.listed


def from_numpy(data: Any, listed: bool = False) -> Value:
    copy = np.array(data, dtype=np.float64, order="C")
    return Array(copy, listed) if copy.ndim else float(copy)
