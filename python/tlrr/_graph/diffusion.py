"""Labels spread over a graph."""

from __future__ import annotations

import numpy as np

from .._numerics.graphs import degrees
from .._numerics.native import floored_logarithm, matmul, smooth
from .._numerics.scores import one_hot
from .._numerics.types import Array, Sparse

_REACH = 0.95  # a walk of about twenty steps: across a cluster, seldom out of it
_HOLD, _LEAK = 30, 1e-3  # of a sample's degree: labels are all but fixed, and a walk all but never ends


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


def diffusion_scores(graph: Sparse, labels: Array, n_clusters: int) -> Array:
    return floored_logarithm(heat(graph, labels, n_clusters))


def harmonic_scores(graph: Sparse, labels: Array, n_clusters: int) -> Array:
    """At whose label a random walk stops (Zhu et al. 2003), less the walks that return at once."""
    degree, sources = degrees(graph), one_hot(labels, n_clusters)
    shares = smooth(graph, sources, np.where(labels >= 0, _HOLD, _LEAK) * degree, 1e-4)
    returns = graph.power(2) @ ((labels < 0) / degree) / degree
    return floored_logarithm(neighbours_mean(graph, shares) - returns[:, None].astype(np.float32) * sources)


def neighbours_mean(graph: Sparse, values: Array) -> Array:
    return matmul(graph, values) / degrees(graph)[:, None]
