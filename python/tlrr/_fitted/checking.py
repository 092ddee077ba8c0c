"""How right a result is, from a person's verdicts on samples that were drawn at random."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import betaincinv

from .._numerics.types import Array

_RISK = 0.05  # that the interval, or the claim about the threshold, is untrue
_MOST_WRONG = 0.05  # above the threshold


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are a 95% interval for the accuracy on all the samples.

    Of the samples whose confidence is `threshold` or more, at most 5% are wrong, and `coverage` is their
    share of the data. Until the verdicts vouch for a threshold, which takes 59 or more, they are None and 0.
    """

    checked: int
    accuracy: float
    low: float
    high: float
    threshold: float | None
    coverage: float

    def __str__(self) -> str:
        interval = f"{np.floor(1000 * self.low) / 1000:.1%} to {np.ceil(1000 * self.high) / 1000:.1%}"
        return (
            f"{self.accuracy:.1%} of {self.checked} checked samples are right (95% interval: {interval}); "
        ) + (
            "these verdicts show no confidence above which at most 5% are wrong"
            if self.threshold is None
            else f"at a confidence of {self.threshold:g} or more, at most 5% are wrong, and that covers "
            f"{self.coverage:.1%} of the samples"
        )


@dataclass(frozen=True)
class Check:
    """Random `rows`, and the `clusters` that one fit gave them. A later fit needs a check of its own."""

    rows: Array
    clusters: Array
    _confidence: Array = field(repr=False)  # of all samples

    @classmethod
    def draw(cls, labels: Array, confidence: Array, count: int, rng: np.random.Generator) -> Check:
        rows = rng.permutation(len(labels))[:count]
        return cls(rows, labels[rows], confidence.copy())

    def estimate(self, verdicts: Iterable[Any]) -> Estimate:
        """From whether each of the first `rows` is in the right cluster. Stop anywhere, but skip none."""
        values = list(verdicts)
        if not 0 < len(values) <= len(self.rows):
            raise ValueError(
                f"give from 1 to {len(self.rows)} verdicts, in the order of rows, not {len(values)}"
            )
        for value in values:
            if not isinstance(value, int | float | np.number | np.bool_) or value not in (0, 1):
                raise ValueError(f"a verdict is True for right or False for wrong, not {value!r}")
        return estimate(self._confidence, self.rows[: len(values)], np.array(values, bool))


def digest_of(*parts: Any) -> int:
    """A seed, so that one result always gets the same draw, and another result a fresh one."""
    total = hashlib.sha256()
    for part in parts:
        total.update(part.astype("<i8").tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return int.from_bytes(total.digest()[:4], "big")


def estimate(confidence: Array, rows: Array, is_right: Array) -> Estimate:
    """The bounds are Clopper and Pearson's, which hold at any count and any accuracy."""
    checked, right = len(rows), int(is_right.sum())
    levels = np.floor(1000 * confidence[rows]) / 1000  # as a person would type them into a filter
    thresholds = np.unique(levels)
    above, wrong = (
        len(each) - np.searchsorted(np.sort(each), thresholds) for each in (levels, levels[~is_right])
    )
    vouched = thresholds[_upper_bound(wrong, above, _RISK) <= _MOST_WRONG]
    return Estimate(
        checked,
        right / checked,
        1 - float(_upper_bound(checked - right, checked, _RISK / 2)),
        float(_upper_bound(right, checked, _RISK / 2)),
        float(vouched[0]) if len(vouched) else None,
        float(np.mean(confidence >= vouched[0])) if len(vouched) else 0.0,
    )


def _upper_bound(hits: Any, trials: Any, risk: float) -> Array:
    """The rate above which so few hits would have a probability under `risk`."""
    return np.where(hits < trials, betaincinv(hits + 1, np.maximum(trials - hits, 1), 1 - risk), 1)
