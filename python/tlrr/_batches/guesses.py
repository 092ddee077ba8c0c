"""One guess at every sample's class, by self-training with class centres that drift in each batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.linalg import normalise, squared_distances, squared_lengths
from .._numerics.native import matmul
from .._numerics.scores import margins, members_of, ranks_within
from .._numerics.types import MANY_COLUMNS, Array
from .tallies import means, scatter, sums, whitening

_ROUNDS, _DRIFT_STEPS = 6, 3
_ANCHOR = 3  # the common centre counts as this many samples of a batch's own
_BATCH_WEIGHT = 3  # how much more than the scatter within classes that between batches is discounted
_LEAST_DRIFTING, _MOST_DRIFTING = 30, 40  # rows of a batch with centres of its own; such batches


class Style(NamedTuple):
    ridge: float  # of the whitening
    #: Compare with the centres by angle alone. A foreign batch shows its classes faintly, and by distance
    #: would crowd into the middle ones.
    by_angle: bool


def self_train(points: Array, batches: Array, labels: Array, local_scatter: Array, style: Style) -> Array:
    """Each round whitens by what is taught so far, and adds the surest of each class in each batch."""
    count, free = labels.max() + 1, np.flatnonzero(labels < 0)
    sizes = np.bincount(batches[free], minlength=batches.max() + 1)
    drifts = sizes >= max(_LEAST_DRIFTING, len(free) / _MOST_DRIFTING)
    # Batches too small for centres of their own share one set.
    pools = np.unique(np.where(drifts[batches], batches, -1), return_inverse=True)[1]
    members = [free[rows] for rows in members_of(pools[free]) if len(rows)]
    taught, guesses, sureness = labels, labels.copy(), np.zeros(len(labels), np.float32)
    for done in range(1, _ROUNDS + 1):
        rows = np.flatnonzero(taught >= 0)
        nuisance = _nuisance(points[rows], pools[rows], taught[rows], count)
        share = len(rows) / len(points)
        whitened = matmul(points, whitening(share * nuisance + (1 - share) * local_scatter, style.ridge))
        is_wide = points.shape[1] >= MANY_COLUMNS
        whitened = normalise(whitened) if is_wide else whitened
        centres = means(whitened[rows], taught[rows], count)
        for own in members:
            distances = drifted_distances(whitened[own], centres, by_angle=style.by_angle and is_wide)
            guesses[own], sureness[own] = distances.argmin(axis=1), margins(-distances)
        taught, cells = labels.copy(), pools[free] * count + guesses[free]
        surest = free[ranks_within(cells, -sureness[free]) < np.bincount(cells)[cells] * done / _ROUNDS]
        taught[surest] = guesses[surest]
    return guesses


def drifted_distances(points: Array, centres: Array, *, by_angle: bool = False) -> Array:
    """Squared distances to the centres, after a few steps of k-means that start at them."""
    start = normalise(centres) * np.sqrt(squared_lengths(centres)).mean() if by_angle else centres
    distances = squared_distances(points, start)
    for _ in range(_DRIFT_STEPS):
        totals, sizes = sums(points, distances.argmin(axis=1), len(centres))
        distances = squared_distances(points, (totals + _ANCHOR * centres) / (sizes + _ANCHOR))
    return distances


def _nuisance(points: Array, batches: Array, classes: Array, count: int) -> Array:
    """The scatter within classes, with more weight on how their centres differ between batches."""
    residuals = points - means(points, classes, count)[classes]
    totals, sizes = sums(residuals, batches * count + classes, (batches.max() + 1) * count)
    between = totals / np.sqrt(np.maximum(sizes, 1))
    return scatter(residuals) + _BATCH_WEIGHT * matmul(between.T, between) / len(points)
