"""The tensor model's vote: which cluster's representations best explain a sample's own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.native import ridge_costs, ridge_factors
from .._numerics.types import Array

_RIDGE = 0.3


@dataclass(frozen=True)
class SubspaceVote:
    """For each cluster, a factor F such that 1 − ‖xF‖² is the cost of ridge regression on its members."""

    factors: list[Array]

    def residuals(self, points: Array) -> Array:
        return ridge_costs(self.factors, points)

    def scores(self, points: Array) -> Array:
        return _log_odds(self.residuals(points))


def fit_vote(points: Array, labels: Array, n_clusters: int) -> tuple[SubspaceVote, Array]:
    """The vote, and its scores (n, k) on these points, each left out of its own cluster."""
    sizes = np.bincount(labels[labels >= 0], minlength=n_clusters)
    ridges = (_RIDGE * (1 + sizes / max(points.shape[1], 1))).astype(np.float32)
    vote = SubspaceVote(ridge_factors(points, labels, ridges))
    residuals = vote.residuals(points)
    rows = np.flatnonzero((labels >= 0) & (sizes[labels] > 1))
    own = residuals[rows, labels[rows]]
    residuals[rows, labels[rows]] = np.minimum(1, own / np.maximum(1 - own / ridges[labels[rows]], 1e-3))
    return vote, _log_odds(residuals)


def _log_odds(residuals: Array) -> Array:
    scores = -np.log(np.maximum(residuals, 1e-4))
    return scores - scores.mean(axis=1, keepdims=True)
