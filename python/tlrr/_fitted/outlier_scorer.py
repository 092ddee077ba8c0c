"""A fitted model's outlier score."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from .._numerics.linalg import blocks
from .._numerics.types import Array
from .prediction import Predictor
from .strangeness import Members, at_rows

_BLOCK = 10_000
_STEEPNESS = 4


@dataclass(frozen=True)
class OutlierScorer:
    """A sample's outlier score is a linear sum of its signs: 0 for a usual member, and 1 at the border."""

    rows: Array  # of the members, in the predictor
    weights: Array
    offset: float

    def scores(self, members: Members, coordinates: dict[str, Array]) -> Array:
        return members.signs(coordinates) @ self.weights + self.offset

    def scores_of(self, predictor: Predictor, coordinates: dict[str, Array]) -> Array:
        """As `scores`, for any number of samples."""
        members = Members.of(predictor, self.rows)
        parts = blocks(len(coordinates["direction"]), 1, _BLOCK)
        return np.concatenate([self.scores(members, at_rows(coordinates, part)) for part in parts])


def junk_probability(scores: Array) -> Array:
    return expit(_STEEPNESS * (scores - 1))
