"""The tensor model's vote: which cluster's representations best explain a sample's own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.linalg import eigh, in_blocks
from .._numerics.native import matmul
from .._numerics.scores import members_of, membership
from .._numerics.threads import parallel_map
from .._numerics.types import Array

_RIDGE = 0.3


@dataclass(frozen=True)
class SubspaceVote:
    """For each cluster, a factor F such that 1 − ‖xF‖² is the cost of ridge regression on its members."""

    factors: list[Array]

    def residuals(self, points: Array) -> Array:
        stacked, widths = np.hstack(self.factors), [factor.shape[1] for factor in self.factors]
        sums = membership(np.repeat(np.arange(len(widths)), widths), len(widths))

        def explained(rows: slice) -> Array:
            return matmul(sums, np.square(matmul(stacked.T, points[rows].T))).T

        return 1 - in_blocks(explained, len(points), min(sum(widths), 2048))

    def scores(self, points: Array) -> Array:
        return _log_odds(self.residuals(points))


def fit_vote(points: Array, labels: Array, n_clusters: int) -> tuple[SubspaceVote, Array]:
    """The vote, and its scores (n, k) on these points, each left out of its own cluster."""
    members = members_of(labels + 1, n_clusters + 1)[1:]
    vote = SubspaceVote(parallel_map(lambda rows: _factor(points[rows]), members))
    residuals, sizes = vote.residuals(points), np.array([len(rows) for rows in members])
    rows = np.flatnonzero((labels >= 0) & (sizes[labels] > 1))
    own, ridges = residuals[rows, labels[rows]], _ridge(sizes[labels[rows]], points.shape[1])
    residuals[rows, labels[rows]] = np.minimum(1, own / np.maximum(1 - own / ridges, 1e-3))
    return vote, _log_odds(residuals)


def _ridge(size: Array | int, width: int) -> Array:
    return np.asarray(_RIDGE * (1 + size / max(width, 1)), np.float32)


def _factor(members: Array) -> Array:
    count, width = members.shape
    if members.size == 0:
        return np.zeros((width, 0), np.float32)
    if count >= width:
        squares, vectors = eigh(matmul(members.T, members))
        return vectors * np.sqrt(np.maximum(squares, 0) / (squares + _ridge(count, width)))
    squares, vectors = eigh(matmul(members, members.T))
    return matmul(members.T, vectors / np.sqrt(squares + _ridge(count, width)))


def _log_odds(residuals: Array) -> Array:
    scores = -np.log(np.maximum(residuals, 1e-4))
    return scores - scores.mean(axis=1, keepdims=True)
