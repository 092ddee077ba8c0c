"""Neighbour graphs under learned metrics, and their weighted sum."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._numerics.graphs import neighbour_count, symmetric_graph, with_masses
from .._numerics.linalg import squared_lengths
from .._numerics.types import LARGE, Array, Sparse
from .._supervision.constraints import Constraints
from .distances import Candidate, Geometry, Metric
from .neighbours import Neighbours, find_neighbours, rerank, strangers

_ONE_SIDED_WEIGHT = 0.3
_SHORTLIST = 4  # times the number of neighbours


def edge_count(n: int) -> int:
    """As in the paper, but among a handful not nearly all, and among very many no more than help."""
    return min(neighbour_count(min(n, LARGE)), max(n // 4, 1))


def kernel_weights(distances: Array, usual: float) -> Array:
    """Gaussian weights, whose width leans from the usual squared distance toward each sample's own."""
    width = distances.mean(axis=1, keepdims=True) ** 0.25 * np.float32(usual**0.75) + 1e-12
    return np.exp(-np.minimum(distances / width, 7))  # the floor keeps outliers attached


def neighbour_graph(points: Array, neighbours: Neighbours | None = None, unsigned: bool = False) -> Sparse:
    """A graph of mean degree 1. Edges that only one end chose count less: they often cross classes."""
    indices, distances = neighbours or find_neighbours(points, neighbour_count(len(points)), unsigned)
    weights = kernel_weights(distances, float(np.median(distances.mean(axis=1))))
    weights[distances > distances[:, -1][indices]] *= np.float32(_ONE_SIDED_WEIGHT)
    weights[strangers(points, distances)] *= 1e-6
    return symmetric_graph(indices, weights / weights.sum(axis=1).mean())


def joined_points(geometry: Geometry, weights: list[float], metrics: list[Metric]) -> Array:
    """The samples under the metrics that have a centre, side by side, at a variance of 1."""
    signed = [pair for pair in zip(weights, metrics, strict=True) if not pair[1].unsigned]
    signed = signed or [(1.0, geometry.learn([Candidate("direction")])[0])]
    parts, total = [], sum(weight for weight, _ in signed)
    for weight, metric in signed:
        points = metric.embed(geometry.coordinates)
        points -= points.mean(axis=0, dtype=np.float64).astype(np.float32)
        points *= np.float32(np.sqrt(weight / total / max(squared_lengths(points).mean(), 1e-20)))
        parts.append(points)
    return np.hstack(parts)


@dataclass(frozen=True)
class LearnedGraph:
    """A weighted sum of candidates' graphs."""

    geometry: Geometry
    weights: dict[Candidate, float]  # they sum to 1, the largest first
    metrics: list[Metric] = field(default_factory=list)
    parts: dict[Candidate, Sparse] = field(default_factory=dict)
    #: One wide search for each candidate serves every later fold and round.
    shortlists: dict[Candidate, Array] = field(default_factory=dict)

    def share(self, family: str) -> float:
        return sum(weight for candidate, weight in self.weights.items() if candidate.family == family)

    @cached_property
    def edges(self) -> Sparse:
        first, *others = (weight * self.parts[candidate] for candidate, weight in self.weights.items())
        return with_masses(sum(others, first), self.geometry.masses)

    @cached_property
    def points(self) -> Array:
        return joined_points(self.geometry, list(self.weights.values()), self.metrics)

    def relearned(self, *sources: Constraints) -> LearnedGraph:
        metrics = self.geometry.learn(list(self.weights), *sources)
        parts, shortlists = dict(self.parts), dict(self.shortlists)
        for candidate, metric in zip(self.weights, metrics, strict=True):
            if candidate.ridge is None and candidate in parts:
                continue
            points = metric.embed(self.geometry.coordinates)
            count = edge_count(len(points))
            if candidate not in shortlists:
                shortlists[candidate] = find_neighbours(
                    points, _SHORTLIST * count, metric.unsigned, LARGE
                ).indices
            neighbours = rerank(points, shortlists[candidate], count, metric.unsigned)
            parts[candidate] = neighbour_graph(points, neighbours)
        return LearnedGraph(self.geometry, self.weights, metrics, parts, shortlists)


def learn_graph(
    geometry: Geometry, weights: dict[Candidate, float], constraints: Constraints
) -> LearnedGraph:
    return LearnedGraph(geometry, weights).relearned(constraints)
