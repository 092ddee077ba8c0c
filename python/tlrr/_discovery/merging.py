"""Pieces of a graph merged down to a wanted count."""

from __future__ import annotations

import numpy as np

from .._numerics.graphs import usual_step
from .._numerics.linalg import squared_lengths
from .._numerics.native import kmeans, nearest
from .._numerics.scores import membership
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints

_WEAK = 0.6  # of the tie between random samples, where neighbours are as far apart as those
_MOST_MERGES = 300  # beyond, k-means does the first ones


class Merger:
    """Average linkage, with two more rules.

    Among pieces that barely touch, the small and near ones merge first, so a speck of outliers does not keep
    a cluster's place. And a piece may join the known classes, as far as chance could have left it unlabelled.
    """

    def __init__(self, ties: Sparse, points: Array, constraints: Constraints) -> None:
        self._ties, self._points = ties, points
        self._weak = _WEAK * max(usual_step(points), 1e-3) / len(points)
        self._label_rate = len(constraints.labelled) / len(points)
        self._known = max(len(constraints.classes), 1)

    def merged(self, pieces: Array, wanted: int, rng: np.random.Generator) -> Array:
        """Samples in no piece have -1. They are all that the labels account for."""
        if pieces.max() + 1 > wanted + _MOST_MERGES:
            centres = membership(pieces, pieces.max() + 1, mean=True) @ self._points
            coarser = nearest(centres, kmeans(centres, wanted + _MOST_MERGES, 1, rng), 1)[0][:, 0]
            pieces = np.append(np.unique(coarser, return_inverse=True)[1], -1)[pieces]
        if (count := pieces.max() + 1) <= wanted:
            return pieces
        members, owners = membership(pieces + 1, count + 1), np.arange(count + 1)  # the known classes are 0
        sizes = members.sum(axis=1, dtype=np.float64) + 1e-9
        centres = (members @ self._points / sizes[:, None]).astype(np.float32)
        strength = (members @ self._ties @ members.T).toarray().astype(np.float64)
        np.fill_diagonal(strength, -np.inf)
        class_size = max(sizes[0], 1) / self._known

        def closeness_to(piece: int) -> Array:
            if piece == 0:
                unlabelled = np.exp(-self._label_rate * sizes)
                row = unlabelled * (np.maximum(strength[0], 0) + 1e-3) / (sizes * class_size)
                return np.where(np.isfinite(strength[0]) & (self._label_rate > 0), row, -np.inf)
            row = self._linkage(
                strength[piece], sizes[piece] * sizes, squared_lengths(centres - centres[piece])
            )
            row[0] = closeness_to(0)[piece]
            return row

        closeness = np.array([closeness_to(piece) for piece in owners])
        for _ in range(count - wanted):
            first, second = sorted(divmod(int(closeness.argmax()), count + 1))
            sizes[first] += sizes[second]
            centres[first] += (centres[second] - centres[first]) * sizes[second] / sizes[first]
            strength[first] = strength[:, first] = strength[first] + strength[second]
            strength[second] = strength[:, second] = closeness[second] = closeness[:, second] = -np.inf
            closeness[first] = closeness[:, first] = closeness_to(first)
            owners[owners == second] = first
        return np.unique(owners, return_inverse=True)[1][pieces + 1] - 1

    def _linkage(self, strength: Array, pairs: Array, distances: Array) -> Array:
        """Strong ties rank first, weak ones by what their merge loses, and negative ones last."""
        mean = strength / pairs
        loss = (1 - np.clip(mean / self._weak, 0, 0.999)) * pairs * (1 + distances)
        return np.where((mean >= 0) & (mean < self._weak), 1e-3 * self._weak / (1 + loss), mean)
