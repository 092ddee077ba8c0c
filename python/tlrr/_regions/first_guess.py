"""Labels and seeds carried through the rough graph of all samples."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .._assignment.opinions import diffusion_opinion
from .._assignment.pooling import balanced, estimate_sizes, levelled
from .._assignment.self_training import surest
from .._numerics.graphs import degrees
from .._numerics.native import nearest
from .._numerics.scores import likeliest, logarithm, membership, places, softmax
from .._numerics.types import MANY_CLUSTERS, Array, Samples, Sparse

_ROUNDS = (0.5, 0.9, 0.9)
_LARGEST_TABLE = 2**25  # scores
_STEPS, _LATER_STEPS = 15, 5  # about the reach of the full diffusion; enough once half are anchors
_LEAST_SHARE = 0.06  # of a sample's scores; so it keeps at most sixteen
_MOST_SOURCES = 20_000  # searched for the samples that no walk reaches
_FEWEST_ANCHORS = 3


def first_guess(
    graph: Sparse, points: Array, labels: Array, seeds: Array, n_clusters: int
) -> tuple[Array, Array]:
    """Each sample's cluster, and that cluster's share of what reached it."""
    anchors = np.where(labels >= 0, labels, seeds)
    if n_clusters <= MANY_CLUSTERS and len(labels) * n_clusters <= _LARGEST_TABLE:
        scores = _self_trained(graph, labels, anchors, n_clusters)
    else:
        first = _leaders(_walked(graph, anchors, n_clusters, _STEPS))
        scores = _walked(graph, anchored(anchors, *first, _ROUNDS[0]), n_clusters, _LATER_STEPS)
    guess, sureness = _leaders(scores)
    lost, found = np.flatnonzero(sureness == 0), np.flatnonzero(anchors >= 0)
    if len(lost) and len(found):
        found = found[:: 1 + len(found) // _MOST_SOURCES]
        guess[lost] = anchors[found[nearest(points[lost], points[found], 1)[0][:, 0]]]
    return np.where(labels >= 0, labels, guess), sureness


def _leaders(scores: Samples) -> tuple[Array, Array]:
    guess, peak = likeliest(scores)
    return guess, peak / np.maximum(scores.sum(axis=1), 1e-30)


def _self_trained(graph: Sparse, labels: Array, anchors: Array, k: int) -> Array:
    """As in a whole fit, but by the diffusion alone. It is what few labels among many samples need."""
    scores = diffusion_opinion(graph, anchors, k)
    shares = estimate_sizes(np.bincount(scores.argmax(axis=1), minlength=k), max(np.sum(anchors >= 0) / k, 1))
    for share in _ROUNDS:
        odds = logarithm(balanced(levelled(scores), shares, labels))
        scores = diffusion_opinion(graph, surest(odds, labels, share), k)
    return softmax(scores)


def _walked(graph: Sparse, anchors: Array, k: int, steps: int) -> Sparse:
    """A diffusion that keeps each sample's leading clusters, at a cost that does not grow with k."""
    scores = sources = membership(anchors, k).T.tocsr()
    walk = sp.csr_array(sp.diags_array(1 / degrees(graph)) @ graph)
    for _ in range(steps):
        scores = _pruned(walk @ scores + sources)
    return scores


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
