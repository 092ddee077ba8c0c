"""The workbook's second sheet: each group in a line, and what a check has found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._fitted.checking import Estimate
from .._numerics.types import Array

_TYPICAL = 3
_LONGEST = 300  # characters of a typical member


def summary_rows(
    names: Mapping[str, Sequence[str]], members: Sequence[Array], confidence: Array, shown: Sequence[str]
) -> list[list[Any]]:
    """A header, and the groups by size. `names` has a column or two, and `members` has the typical first."""
    rows: list[list[Any]] = [
        [*names, "size", "share", "confidence", *(f"typical {rank + 1}" for rank in range(_TYPICAL))]
    ]
    for cluster in np.argsort([-len(each) for each in members], kind="stable").tolist():
        if size := len(own := members[cluster]):
            figures = [size, round(size / len(confidence), 4), round(float(confidence[own].mean()), 4)]
            typical = [shown[row][:_LONGEST] for row in own[:_TYPICAL]]
            rows.append([*(column[cluster] for column in names.values()), *figures, *typical])
    return rows


def check_rows(estimate: Estimate, *, is_current: bool) -> list[list[Any]]:
    threshold = "none found" if estimate.threshold is None else estimate.threshold
    return [
        [],
        [
            "Random check of this result"
            if is_current
            else "Random check of an earlier result, not of this one"
        ],
        ["samples checked", estimate.checked],
        ["accuracy", round(estimate.accuracy, 4)],
        ["95% interval, from", round(estimate.low, 4)],
        ["95% interval, to", round(estimate.high, 4)],
        ["at most 5% wrong from confidence", threshold],
        ["share of the samples that covers", round(estimate.coverage, 4)],
    ]
