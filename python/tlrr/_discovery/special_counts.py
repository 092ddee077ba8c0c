"""Two counts that communities cannot tell: that of noise-free subspaces, and one."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._graph.distances import Candidate, Geometry
from .._graph.learned import LearnedGraph, metric_graph, neighbour_graph
from .._numerics.graphs import agreement
from .._numerics.linalg import eigh, normalise, right_singular_pairs, squared_lengths
from .._numerics.native import matmul
from .._numerics.scores import members_of
from .._numerics.types import LARGE, Array
from .partitions import at_count, ladder, silhouettes

# As points, and as lines. Gaussian samples seldom pass these; overlapping topics or subspaces do.
_CLEARER_THAN_NOISE = (0.55, 0.8)
_CLEAN_CUT = 0.01  # cuts below this share of the graph count alike
_SAMPLE = 1500


def exact_count(geometry: Geometry) -> int:
    """How many subspaces hold the samples, if those are free of noise and the graph parts them; else 0."""
    geometry = geometry.subset(
        np.random.default_rng(0).permutation(len(geometry.coordinates["subspace"]))[:LARGE]
    )
    points = geometry.coordinates["subspace"].astype(np.float64)
    for metric in geometry.learn([Candidate("subspace", low_rank=True), Candidate("subspace")]):
        graph = metric_graph(geometry, metric)
        spans: list[Array] = []
        for rows in members_of(connected_components(graph > 1e-3 * graph.data.mean())[1]):
            values, axes = right_singular_pairs(points[rows])
            span = axes[:, values > 1e-4 * values[:1].sum()]
            if not 0 < span.shape[1] < min(points[rows].shape):
                break
            # A graph can break one subspace into pieces.
            if not any(squared_lengths(span.T @ other).min() > 1 - 1e-6 for other in spans):
                spans.append(span)
        else:
            if len(spans) > 1:
                return len(spans)
    return 0


def is_one_cloud(learned: LearnedGraph, count: int, rng: np.random.Generator) -> bool:
    """Whether the samples split into `count` parts no more cleanly than a Gaussian of their shape does."""
    points = learned.geometry.coordinates["standard" if learned.share("standard") > 0.5 else "direction"]
    if len(points) > LARGE and count > LARGE / 50:  # a sample would thin such clusters out
        return False
    points = points[rng.permutation(len(points))[:LARGE]]
    points = points - points.mean(axis=0)
    spreads = np.sqrt(np.maximum(eigh(matmul(points.T, points) / len(points))[0], 0))

    def clarity(cloud: Array, unsigned: bool) -> float:
        graph = neighbour_graph(normalise(cloud), unsigned=True) if unsigned else neighbour_graph(cloud)
        partitions = ladder(graph, 2, rng) or [np.arange(len(cloud))]
        rows = np.arange(min(len(cloud), _SAMPLE))
        values = [
            3 * silhouettes(cloud, pieces, rows).mean() - np.log(1 - agreement(graph, pieces) + _CLEAN_CUT)
            for pieces in partitions
        ]
        return float(at_count(np.array(values), partitions, count))

    noise = spreads * rng.standard_normal(points.shape, np.float32)
    return all(
        clarity(points, unsigned) - clarity(noise, unsigned) < margin
        for unsigned, margin in zip((False, True), _CLEARER_THAN_NOISE, strict=True)
    )
