"""Neighbour graphs under learned metrics, and their weighted sum."""

from __future__ import annotations

import numpy as np

from ._constraints import Constraints
from ._geometry import Candidate, Geometry, Metric
from ._graph import neighbour_count, symmetric_graph
from ._neighbours import Neighbours, find_neighbours
from ._types import Array, Sparse

_ONE_SIDED_WEIGHT = 0.3


def kernel_weights(distances: Array, usual: float) -> Array:
    """Gaussian weights, whose width leans from the usual squared distance toward each sample's own."""
    width = distances.mean(axis=1, keepdims=True) ** 0.25 * np.float32(usual**0.75) + 1e-12
    return np.exp(-np.minimum(distances / width, 7))  # the floor keeps outliers attached


def neighbour_graph(neighbours: Neighbours) -> Sparse:
    """A graph of mean degree 1. Edges that only one end chose count less: they often cross classes."""
    indices = neighbours.indices
    weights = kernel_weights(neighbours.distances, float(np.median(neighbours.distances.mean(axis=1))))
    mutual = (indices[indices] == np.arange(len(indices), dtype=np.int32)[:, None, None]).any(axis=2)
    weights[~mutual] *= _ONE_SIDED_WEIGHT
    return symmetric_graph(indices, weights / weights.sum(axis=1).mean())


def metric_graph(geometry: Geometry, metric: Metric) -> Sparse:
    points = metric.embed(geometry.coordinates)
    return neighbour_graph(find_neighbours(points, neighbour_count(len(points)), metric.unsigned))


class Mixture:
    """A weighted sum of candidates' graphs, which can be learned again from new constraints."""

    def __init__(self, geometry: Geometry, weights: dict[Candidate, float]) -> None:
        self.geometry, self.weights = geometry, weights
        self.metrics: list[Metric] = []
        self._graphs: dict[Candidate, Sparse] = {}

    def share(self, family: str) -> float:
        return sum(weight for candidate, weight in self.weights.items() if candidate.family == family)

    def learn(self, *sources: Constraints) -> Sparse:
        self.metrics = self.geometry.learn(list(self.weights), *sources)
        for candidate, metric in zip(self.weights, self.metrics, strict=True):
            if candidate.ridge is not None or candidate not in self._graphs:
                self._graphs[candidate] = self.weights[candidate] * metric_graph(self.geometry, metric)
        first, *others = self._graphs.values()
        return sum(others, first)
