"""Two counts that no tree tells: that of noise-free subspaces, and one."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._assignment.enforcement import fewest_clusters
from .._graph.distances import Geometry
from .._graph.learned import LearnedGraph, neighbour_graph
from .._numerics.linalg import eigh, normalise, right_singular_pairs, squared_lengths
from .._numerics.native import kmeans, matmul, nearest
from .._numerics.scores import members_of
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .config import CONFIG
from .distances import evenly
from .weights import Signs, weighted


def evident_count(graph: LearnedGraph, given: Constraints, fewest: int) -> int | None:
    count = _subspace_count(graph)
    if count > 1 and count >= fewest and fewest_clusters(given, count) == count <= given.groups.max() + 1:
        return count
    is_cloud = (
        fewest == 1
        and not (len(given.labelled) or len(given.cannot_link))
        and weighted("one cloud", cloud_signs(graph.geometry)) > 0
    )
    return 1 if is_cloud else None


def _subspace_count(graph: LearnedGraph) -> int:
    """How many subspaces hold the samples, if each piece of a graph of lines has too low a rank; else 0."""
    points = graph.geometry.coordinates["subspace"]
    graphs = [part for candidate, part in graph.parts.items() if candidate.family == "subspace"]
    if not graphs:
        points = points[evenly(graph.geometry.oddness, CONFIG.shape_samples)]
        graphs = [neighbour_graph(normalise(points), unsigned=True)]
    for edges in graphs:
        spans: list[Array] = []
        for rows in members_of(connected_components(edges > 1e-3 * edges.data.mean())[1]):
            values, axes = right_singular_pairs(points[rows[: CONFIG.few_samples]].astype(np.float64))
            span = axes[:, values > 1e-4 * values[:1].sum()]
            if not 0 < span.shape[1] < min(len(rows), points.shape[1]):
                break
            # A graph can break one subspace into pieces.
            if not any(squared_lengths(span.T @ other).min() > 1 - 1e-6 for other in spans):
                spans.append(span)
        else:
            if len(spans) > 1:
                return len(spans)
    return 0


def cloud_signs(geometry: Geometry) -> Signs:
    """Gap statistics: the log of how many times tighter the samples lie than a Gaussian of their shape."""
    points = geometry.coordinates.get("standard", geometry.coordinates["direction"])
    points, rng = points[evenly(geometry.oddness, CONFIG.few_samples)], np.random.default_rng(0)
    points = rng.permutation(points - points.mean(axis=0))
    spreads = np.sqrt(np.maximum(eigh(matmul(points.T, points) / len(points))[0], 0))
    noise = rng.standard_normal(points.shape, np.float32)
    noise = spreads * (noise - noise.mean(axis=0)) / noise.std(axis=0)
    neighbours, lines, *centres = _looseness(noise) - _looseness(points)
    gaps = {"neighbours": neighbours, "lines": lines, "centres": max(centres)}
    # A gap of any size may be chance among few samples, and among many a tiny one is not.
    scale = np.sqrt(min(len(points), CONFIG.shape_samples) * points.shape[1])
    return {"constant": 1} | {name: np.arcsinh(max(gap, 0) * scale / 10) for name, gap in gaps.items()}


def _looseness(points: Array) -> Array:
    """Mean log squared distances: to neighbours, to neighbours as lines, and to a few k-means centres."""
    some, lines = points[: CONFIG.shape_samples], normalise(points)
    to_neighbours = nearest(some, points, 3)[1][:, 1:]
    to_lines = nearest(lines[: len(some)], lines, 3, unsigned=True)[1][:, 1:]
    to_centres = [
        nearest(some, kmeans(some, min(count, len(some) - 1), 2, np.random.default_rng(0)), 1)[1].mean()
        for count in (2, 4, 8)
    ]
    return np.array([np.log(each + 1e-9).mean() for each in (to_neighbours, to_lines, *to_centres)])
