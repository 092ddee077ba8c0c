"""What a fit keeps, to speed up the next one with the same parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from typing import Any, TypeVar

import numpy as np

from .._evidence.contest import Verdict
from .._graph.distances import Candidate
from .._numerics.types import Array
from .._supervision.constraints import Constraints

Value = TypeVar("Value")


@dataclass
class Lessons:
    """What held-out answers have shown. It holds for other rows too, until those or the answers double."""

    n_samples: int = 0
    n_answers: int = 0
    distances: dict[Candidate, float] | None = None
    verdict: Verdict | None = None

    def stored(self) -> dict[str, Any]:
        """In plain values, under names that never change."""
        return {
            "samples": self.n_samples,
            "answers": self.n_answers,
            "distances": [[*astuple(each), weight] for each, weight in (self.distances or {}).items()],
            "verdict": list(self.verdict or ()),
        }

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Lessons:
        distances = {Candidate(*each): weight for *each, weight in stored["distances"]}
        verdict = Verdict(*stored["verdict"]) if stored["verdict"] else None
        return cls(stored["samples"], stored["answers"], distances or None, verdict)


class Memo:
    def __init__(self, lessons: Lessons | None = None) -> None:
        self.lessons, self._rows = lessons or Lessons(), np.empty(0)
        self._of_samples: dict[str, Any] = {}
        self._of_answers: dict[str, Any] = {}

    def until_samples_change(self, name: str, compute: Callable[[], Value]) -> Value:
        return _once(self._of_samples, name, compute)

    def until_answers_double(self, name: str, compute: Callable[[], Value]) -> Value:
        return _once(self._of_answers, name, compute)

    def forget_what_is_stale(self, rows: Array, given: Constraints, *, is_shaped: bool) -> None:
        """`is_shaped` says that the samples which are fitted depend on the answers."""
        has_doubled = (
            len(rows) > 2 * self.lessons.n_samples or given.n_answers > 2 * self.lessons.n_answers + 20
        )
        if has_doubled:
            self.lessons, self._of_answers = Lessons(len(rows), given.n_answers), {}
        if (has_doubled and is_shaped) or not np.array_equal(self._rows, rows):
            self._rows, self._of_samples, self._of_answers = rows, {}, {}


def _once(kept: dict[str, Any], name: str, compute: Callable[[], Value]) -> Value:
    if name not in kept:
        kept[name] = compute()
    return kept[name]
