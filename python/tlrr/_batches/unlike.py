"""Whether samples keep to their own kind: the labelled ones, or those of each batch."""

from __future__ import annotations

import numpy as np

from .._graph.neighbours import find_neighbours
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints

_SAMPLE, _NEIGHBOURS = 4000, 10
_SHUFFLES, _STANDARD_ERRORS = 50, 4
_SLIGHT = 0.02  # of the way from chance to batches that never meet
_APART = 0.6  # of the way from chance to labelled samples that meet no others
_LEAST_ROWS = 20  # labelled, and unlabelled


def batches_differ(points: Array, batches: Array, rng: np.random.Generator) -> bool:
    """Whether neighbours share a batch more often than chance allows, and more than slightly so."""
    rows = rng.permutation(len(points))[:_SAMPLE]
    batches, sizes, n = batches[rows], np.bincount(batches[rows]), len(rows)
    if sizes.max() in (1, n):
        return False
    near = find_neighbours(points[rows], _NEIGHBOURS).indices
    # Shuffles give the error, since no formula knows how often each sample is a neighbour.
    orders = [batches] + [rng.permutation(batches) for _ in range(_SHUFFLES)]
    found, *shuffled = (np.mean(each[near] == each[:, None]) for each in orders)
    chance = np.mean(shuffled)
    return bool(found - chance > max(_SLIGHT * (1 - chance), _STANDARD_ERRORS * np.std(shuffled)))


def labels_stand_apart(graph: Sparse, given: Constraints) -> bool:
    """Whether the labelled samples are nearly only each other's neighbours, as one batch's would be."""
    labelled = given.labels >= 0
    if min(np.count_nonzero(labelled), np.count_nonzero(~labelled)) < _LEAST_ROWS:
        return False
    degrees = graph @ np.ones(len(labelled))
    crossing = (graph @ (~labelled).astype(np.float64))[labelled].sum()
    by_chance = degrees[labelled].sum() * degrees[~labelled].sum() / max(degrees.sum(), 1e-20)
    return bool(crossing < (1 - _APART) * by_chance)
