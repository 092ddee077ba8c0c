"""Groups of samples that are alike but for their batch: the labelled classes, and cells for the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.linalg import squared_distances
from .._numerics.native import kmeans, matmul, nearest
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .committee import vote
from .effects import damping, fit_effects
from .shifts import first_shifts
from .tallies import means

_MOST_CELLS, _CELL_SIZE = 30, 30
_ROUNDS = 4
_SAMPLE = 4000
_NOVEL = 0.5  # of the usual squared gap between neighbouring classes


class Grouping(NamedTuple):
    groups: Array  # numbered from 0
    shifts: Array  # where the batches' shifts start
    agreement: Array  # for each sample, from 0 to 1: how little its group depends on the way to it


def find_groups(
    forms: list[Array],
    points: Array,
    batches: Array,
    given: Constraints,
    n_clusters: int | None,
    rng: np.random.Generator,
) -> Grouping:
    """`points` are all the `forms` in one."""
    labels = given.implied_labels.astype(np.intp)
    classes, labels[labels >= 0] = np.unique(labels[labels >= 0], return_inverse=True)
    known = np.arange(len(points))
    if len(classes) > 1 and n_clusters is not None and n_clusters <= len(classes):
        groups, agreement = np.zeros_like(known), np.ones(len(points))
        shifts = np.zeros((batches.max() + 1, points.shape[1]), np.float32)
    else:
        shifts = first_shifts(points, batches, given, rng)
        groups, corrected, agreement = _cells(points, batches, shifts, n_clusters or len(classes), rng)
        if len(classes) < 2:
            return Grouping(groups, shifts, agreement)
        known = np.flatnonzero(~_are_novel(corrected, groups, labels)[groups])
        groups = groups + len(classes)
    first = [first_shifts(form, batches, given, rng) for form in forms]
    groups[known], agreement[known] = vote(
        [form[known] for form in forms], first, batches[known], labels[known]
    )
    return Grouping(np.unique(groups, return_inverse=True)[1], shifts, agreement)


def _cells(
    points: Array, batches: Array, shifts: Array, n_clusters: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """k-means and the correction in turn. With more cells than classes, one batch's class keeps its own."""
    count = min(max(min(len(points) // _CELL_SIZE, _MOST_CELLS), 2 * n_clusters, 2), len(points), _SAMPLE)
    corrected = shifted = points - shifts[batches]
    for _ in range(_ROUNDS):
        centres = kmeans(corrected[rng.permutation(len(points))[:_SAMPLE]], count, 1, rng)
        cells = np.unique(nearest(corrected, centres, 1)[0][:, 0], return_inverse=True)[1]
        effects = fit_effects(points, batches, cells, shifts)
        corrected = matmul(points - effects.offsets(batches, cells), damping(points, batches, cells, effects))
    unaided = nearest(shifted, means(shifted, cells, cells.max() + 1), 2)[0]
    return cells, corrected, (unaided == cells[:, None]).any(axis=1).astype(float)


def _are_novel(points: Array, cells: Array, labels: Array) -> Array:
    """Which cells hold no label, and lie about as far from all that do as classes lie from each other."""
    labelled = labels >= 0
    classes = means(points[labelled], labels[labelled], labels.max() + 1)
    gap = np.median(np.partition(squared_distances(classes, classes), 1)[:, 1])
    centres = means(points, cells, cells.max() + 1)
    return nearest(centres, centres[np.unique(cells[labelled])], 1)[1][:, 0] > _NOVEL * gap
