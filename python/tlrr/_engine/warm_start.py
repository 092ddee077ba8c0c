"""What a fit keeps, to speed up the next one of the same samples and parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._numerics.types import Array

Value = TypeVar("Value")


class WarmStart:
    def __init__(self) -> None:
        self._rows, self._n_answers = np.empty(0), 0
        self._kept: dict[str, Any] = {}

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    def forget_if_stale(self, rows: Array, n_answers: int) -> None:
        """`n_answers` counts those that shape the fitted samples. Their work holds until they double."""
        if n_answers > 2 * self._n_answers + 20 or not np.array_equal(self._rows, rows):
            self._rows, self._n_answers, self._kept = rows, n_answers, {}
