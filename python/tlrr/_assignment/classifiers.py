"""Plain classifiers, which hear only the labels. Each gives scores (n, classes)."""

from __future__ import annotations

import numpy as np

from .._graph.neighbours import searcher
from .._numerics.native import forest_votes
from .._numerics.scores import logarithm
from .._numerics.types import Array

_RIVALS = 16  # labels that are searched; a class with none among them counts as no nearer than the last
_TREES = 100
_MOST_FOREST_LABELS = 30_000


def nearest_label(points: Array, labels: Array, n_classes: int) -> Array:
    """Less the log of the squared distance to each class's nearest label."""
    rows = np.flatnonzero(labels >= 0)
    found, distances = searcher(points[rows], _RIVALS, False)(points)
    scores = -np.log(distances + np.float32(1e-6))
    best = np.repeat(scores[:, -1:] - 1e-3, n_classes, axis=1)
    for place in reversed(range(found.shape[1])):
        best[np.arange(len(points)), labels[rows[found[:, place]]]] = scores[:, place]
    return best


def forest(columns: Array, labels: Array, n_classes: int, rng: np.random.Generator) -> Array:
    """The log of the votes of extremely randomised trees (Geurts et al. 2006), which are not kept."""
    rows = rng.permutation(np.flatnonzero(labels >= 0))[:_MOST_FOREST_LABELS]
    return logarithm(forest_votes(columns[rows], labels[rows], n_classes, columns, _TREES, rng), 1)
