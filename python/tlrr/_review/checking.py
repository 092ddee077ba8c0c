"""The page's check. Verdicts never reach a fit, and hold only while no answer teaches it anything new."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._fitted.checking import Estimate, digest_of, estimate
from .results import Result

_FINGERPRINTS = 20  # samples by which other data is told apart


@dataclass(frozen=True)
class Checking:
    """The check of one result.

    What is stored has the `basis` of the draw, `verdicts` as a cluster's number and a truth value in the
    order of the draw, and the last `estimate`.
    """

    result: Result
    fingerprint: Callable[[int], str]

    @cached_property
    def _basis(self) -> int:
        answers, n = self.result.answers, len(self.result.numbers)
        contents = list(map(self.fingerprint, range(0, n, 1 + n // _FINGERPRINTS)))
        return digest_of(answers.supervision().meaning, answers.count, answers.count_change, n, contents)

    @cached_property
    def _drawn(self) -> list[tuple[int, int]]:
        """Rows, and the numbers of their clusters."""
        rows = np.random.default_rng(self._basis).permutation(len(self.result.numbers))
        return list(zip(rows.tolist(), self.result.numbers[rows].tolist(), strict=True))

    def verdicts(self, stored: dict[str, Any]) -> list[list[Any]]:
        return stored["verdicts"] if stored.get("basis") == self._basis else []

    def next(self, stored: dict[str, Any]) -> tuple[int, int] | None:
        """The sample to judge, and its cluster."""
        position = self._next_position(self.verdicts(stored))
        return self._drawn[position] if position < len(self._drawn) else None

    def judged(self, stored: dict[str, Any], row: int, number: int, right: bool) -> dict[str, Any]:
        if (row, number) != self.next(stored):
            raise ValueError("the result has changed since that sample was shown")
        verdicts = list(self.verdicts(stored))
        position = self._next_position(verdicts)
        verdicts[position : position + 1] = [[number, right]]
        return self._stored(verdicts)

    def taken_back(self, stored: dict[str, Any]) -> dict[str, Any]:
        if not (verdicts := self.verdicts(stored)):
            raise ValueError("there is no verdict to take back")
        return self._stored(verdicts[:-1])

    def estimate(self, stored: dict[str, Any]) -> tuple[Estimate | None, bool]:
        """The latest, and whether it is of this result."""
        if verdicts := self.verdicts(stored):
            return self._estimate(verdicts), True
        return (Estimate(**stored["estimate"]) if stored.get("estimate") else None), False

    def _next_position(self, verdicts: list[list[Any]]) -> int:
        """A restart fits anew, which can move a few samples. Those are judged again."""
        moved = (
            position for position, (number, _) in enumerate(verdicts) if number != self._drawn[position][1]
        )
        return next(moved, len(verdicts))

    def _estimate(self, verdicts: list[list[Any]]) -> Estimate:
        """Until then they count as wrong, since leaving the doubtful ones out would flatter."""
        (rows, numbers), (judged, right) = np.array(self._drawn[: len(verdicts)]).T, np.array(verdicts).T
        return estimate(self.result.model.confidence_, rows, (right > 0) & (judged == numbers))

    def _stored(self, verdicts: list[list[Any]]) -> dict[str, Any]:
        figures = asdict(self._estimate(verdicts)) if verdicts else None
        return {"basis": self._basis, "verdicts": verdicts, "estimate": figures}
