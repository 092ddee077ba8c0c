"""Neighbour graphs under learned metrics, and their weighted sum."""

from __future__ import annotations

import numpy as np

from ._constraints import Constraints
from ._geometry import Candidate, Geometry, Metric
from ._graph import neighbour_count, symmetric_graph
from ._neighbours import Neighbours, find_neighbours, rerank
from ._threads import parallel_map
from ._types import Array, Sparse

_ONE_SIDED_WEIGHT = 0.3
LARGE = 4000  # samples
_MOST_LARGE_GRAPHS = 2


def kernel_weights(distances: Array, usual: float) -> Array:
    """Gaussian weights, whose width leans from the usual squared distance toward each sample's own."""
    width = distances.mean(axis=1, keepdims=True) ** 0.25 * np.float32(usual**0.75) + 1e-12
    return np.exp(-np.minimum(distances / width, 7))  # the floor keeps outliers attached


def neighbour_graph(neighbours: Neighbours) -> Sparse:
    """A graph of mean degree 1. Edges that only one end chose count less: they often cross classes."""
    indices = neighbours.indices
    weights = kernel_weights(neighbours.distances, float(np.median(neighbours.distances.mean(axis=1))))
    one_sided = neighbours.distances > neighbours.distances[:, -1][indices]
    weights *= np.where(one_sided, np.float32(_ONE_SIDED_WEIGHT), np.float32(1))
    return symmetric_graph(indices, weights / weights.sum(axis=1).mean())


def metric_graph(geometry: Geometry, metric: Metric) -> Sparse:
    points = metric.embed(geometry.coordinates)
    return neighbour_graph(find_neighbours(points, neighbour_count(len(points)), metric.unsigned))


class Mixture:
    """A weighted sum of candidates' graphs, which can be learned again from new constraints."""

    def __init__(self, geometry: Geometry, weights: dict[Candidate, float]) -> None:
        best = sorted(weights, key=weights.__getitem__, reverse=True)
        if len(geometry.coordinates["direction"]) > LARGE:
            best = best[:_MOST_LARGE_GRAPHS]
        self.geometry = geometry
        self.weights = {
            candidate: weights[candidate] / sum(weights[kept] for kept in best) for candidate in best
        }
        self._wide_lists: dict[str, Array] = {}
        self.metrics: list[Metric] = []
        self._graphs: dict[Candidate, Sparse] = {}

    def share(self, family: str) -> float:
        return sum(weight for candidate, weight in self.weights.items() if candidate.family == family)

    def learn(self, *sources: Constraints) -> Sparse:
        self.metrics = self.geometry.learn(list(self.weights), *sources)
        stale = [
            (candidate, metric)
            for candidate, metric in zip(self.weights, self.metrics, strict=True)
            if candidate.ridge is not None or candidate not in self._graphs
        ]
        graphs = parallel_map(neighbour_graph, [self._neighbours(metric) for _, metric in stale])
        for (candidate, _), graph in zip(stale, graphs, strict=True):
            self._graphs[candidate] = self.weights[candidate] * graph
        first, *others = self._graphs.values()
        return sum(others, first)

    def _neighbours(self, metric: Metric) -> Neighbours:
        points = metric.embed(self.geometry.coordinates)
        count = neighbour_count(len(points))
        if len(points) <= LARGE:
            return find_neighbours(points, count, metric.unsigned)
        # One wide search, under the family's best metric, serves its others and every later round.
        if metric.family not in self._wide_lists:
            self._wide_lists[metric.family] = find_neighbours(points, 3 * count, metric.unsigned).indices
        return rerank(points, self._wide_lists[metric.family], count, metric.unsigned)
