"""Labels carried through a graph at a cost that does not grow with the number of clusters."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .._numerics.graphs import degrees
from .._numerics.native import nearest
from .._numerics.scores import likeliest, places
from .._numerics.types import Array, Sparse

_STEPS = 15  # about the reach of the full diffusion
_LEAST_SHARE = 0.06  # of a sample's scores; so it keeps at most sixteen
_MOST_SOURCES = 20_000  # searched for the samples that no walk reaches
_FEWEST_ANCHORS = 3


def first_guess(
    graph: Sparse, points: Array, labels: Array, hints: list[Array], n_clusters: int
) -> tuple[Array, Array]:
    """Each sample's cluster, and that cluster's share of what reached it. Each hint is a partial guess."""
    n, total = len(labels), np.count_nonzero(labels >= 0) + 1
    sources = sp.csr_array((n, n_clusters), dtype=np.float32)
    for clusters in (labels, *hints):  # a whole hint says as much as all the labels
        rows = np.flatnonzero(clusters >= 0)
        weights = np.full(len(rows), total / (len(rows) + 1), np.float32)
        sources += sp.csr_array((weights, (rows, clusters[rows])), sources.shape)
    walk, scores = sp.csr_array(sp.diags_array(1 / degrees(graph)) @ graph), sources
    for _ in range(_STEPS):
        scores = _pruned(walk @ scores + sources)
    guess, peak = likeliest(scores)
    sums = scores.sum(axis=1)
    lost, found = np.flatnonzero(sums == 0), np.flatnonzero(np.diff(sources.indptr))
    if len(lost) and len(found):
        found = found[:: 1 + len(found) // _MOST_SOURCES]
        guess[lost] = guess[found[nearest(points[lost], points[found], 1)[0][:, 0]]]
    return np.where(labels >= 0, labels, guess), peak / np.maximum(sums, 1e-30)


def _pruned(scores: Sparse) -> Sparse:
    floors = np.minimum(_LEAST_SHARE * scores.sum(axis=1), likeliest(scores)[1])
    scores.data[scores.data < np.repeat(floors, np.diff(scores.indptr))] = 0
    scores.eliminate_zeros()
    return scores


def anchored(labels: Array, guess: Array, priority: Array, share: float) -> Array:
    """The labels, and guesses in order of priority until this share of each cluster has one."""
    clusters = np.where(labels >= 0, labels, guess) + 1
    turns = places(clusters, np.where(labels >= 0, -np.inf, -priority))
    is_anchor = (turns < np.maximum(share * np.bincount(clusters), _FEWEST_ANCHORS)[clusters]) & (
        priority > 0
    )
    return np.where((labels >= 0) | is_anchor, clusters - 1, -1)
