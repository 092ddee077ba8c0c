"""What a fit keeps, to speed up the next one on the same samples and parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._numerics.types import Array
from .._supervision.constraints import Constraints

Value = TypeVar("Value")


class Memo:
    def __init__(self) -> None:
        self._rows, self._answers = np.empty(0), 0
        self._of_rows: dict[str, Any] = {}
        self._of_answers: dict[str, Any] = {}

    def until_rows_change(self, name: str, compute: Callable[[], Value]) -> Value:
        return _once(self._of_rows, name, compute)

    def until_answers_double(self, name: str, compute: Callable[[], Value]) -> Value:
        return _once(self._of_answers, name, compute)

    def forget_what_is_stale(self, rows: Array, given: Constraints) -> None:
        answers = given.n_answers
        has_other_rows = not np.array_equal(self._rows, rows)
        if has_other_rows:
            self._rows, self._of_rows = rows, {}
        if has_other_rows or answers > 2 * self._answers + 20:
            self._answers, self._of_answers = answers, {}


def _once(kept: dict[str, Any], name: str, compute: Callable[[], Value]) -> Value:
    if name not in kept:
        kept[name] = compute()
    return kept[name]
