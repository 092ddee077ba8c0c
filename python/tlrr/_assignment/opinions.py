"""Ways to carry labels to every sample. Each gives scores (n, k), in units of its own.

A label's `strength` is 1 if it was given, and less if it is one of many guesses that stand in for a few.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from .._numerics.graphs import degrees
from .._numerics.linalg import in_blocks, squared_distances
from .._numerics.native import matmul, smooth
from .._numerics.scores import one_hot, places
from .._numerics.types import Array, Sparse

_REACH = 0.95  # a walk of about twenty steps: across a cluster, seldom out of it
_HOLD, _LEAK = 30, 1e-3  # of a sample's degree: labels are all but fixed, and a walk all but never ends
_KERNEL_RIDGE, _GUESS_RIDGE = 0.02, 0.5  # the first does little more than keep the system well posed
_KERNEL_OFFSET = 0.3  # stands for an intercept
_MOST_KERNEL_LABELS = 800  # the cost is n times this


def diffuse(graph: Sparse, sources: Array) -> Array:
    """D^(-1/2) (I − reach·S)⁻¹ sources, up to a factor, for the normalised graph S (Zhou et al. 2004)."""
    degree = degrees(graph)
    return smooth(graph, sources / np.sqrt(degree)[:, None], (1 - _REACH) / _REACH * degree)


def heat(graph: Sparse, labels: Array, n_clusters: int) -> Array:
    """What reaches each sample when every cluster's labels give off one unit."""
    sources = one_hot(labels, n_clusters)
    return diffuse(graph, sources / np.maximum(sources.sum(axis=0), 1))


def remoteness(graph: Sparse, pairs: Array) -> Array:
    """For each pair, the share of the samples that heat from the first reaches no less than the second."""
    if not len(pairs):
        return np.empty(0)
    warmth = diffuse(graph, one_hot(pairs[:, 0], graph.shape[0]).T.copy())
    return (warmth >= warmth[pairs[:, 1], np.arange(len(pairs))]).mean(axis=0)


def diffusion_opinion(graph: Sparse, labels: Array, n_clusters: int) -> Array:
    return _logarithm(heat(graph, labels, n_clusters))


def harmonic_opinion(graph: Sparse, labels: Array, strength: Array, n_clusters: int) -> Array:
    """At whose label a random walk stops (Zhu et al. 2003). The strength is the chance that it does."""
    degree = degrees(graph)
    pull = np.where(labels >= 0, strength / (1 - strength + 1 / _HOLD), _LEAK) * degree
    return _logarithm(matmul(graph, smooth(graph, one_hot(labels, n_clusters), pull, 1e-4)) / degree[:, None])


def _logarithm(shares: Array) -> Array:
    """The floors keep the solver's rounding out, and leave a sample that nothing reaches undecided."""
    shares = np.maximum(shares, 0)
    return np.log(shares + 1e-3 * shares.mean(axis=1, keepdims=True) + np.float32(1e-8))


def kernel_opinion(points: Array, labels: Array, strength: Array, n_clusters: int) -> Array:
    """Gaussian kernel ridge regression, on points of unit variance. It needs no path to a label."""
    rows = np.flatnonzero(labels >= 0)
    totals = np.bincount(labels[rows], strength[rows])
    if len(rows) > _MOST_KERNEL_LABELS:  # every cluster keeps its share of the strength, and at least one
        turns = places(labels[rows], np.random.default_rng(0).random(len(rows)))
        rows = rows[turns < totals[labels[rows]] * _MOST_KERNEL_LABELS / totals.sum()]
    anchors, own = points[rows], labels[rows]
    copies = np.maximum(np.bincount(own)[own] / totals[own], 1)  # how many anchors make one label

    def kernel(samples: Array) -> Array:
        return np.exp(-squared_distances(samples, anchors)) + np.float32(_KERNEL_OFFSET)

    system = kernel(anchors) + np.diag(_KERNEL_RIDGE + _GUESS_RIDGE * (copies - 1))
    weights = scipy.linalg.cho_solve(scipy.linalg.cho_factor(system), one_hot(own, n_clusters))
    return in_blocks(lambda part: matmul(kernel(points[part]), weights), len(points), len(rows))
