"""The paper's neighbour graph, and constraints written into a graph."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ._constraints import Constraints
from ._neighbours import Neighbours, find_neighbours
from ._types import Array, Samples, Sparse


def neighbour_count(n: int) -> int:
    return int(np.log2(n)) + 1


def symmetric_graph(indices: Array, weights: Array) -> Sparse:
    """(W + Wᵀ) / 2, where row i of W has weights[i] at indices[i]."""
    n, count = indices.shape
    half = sp.csr_array((weights.ravel() / 2, indices.ravel(), np.arange(n + 1) * count), shape=(n, n))
    return half + half.T


def gaussian_graph(neighbours: Neighbours) -> Sparse:
    n, count = neighbours.indices.shape
    # The paper's mean distance counts each sample's zero distance to itself.
    width = np.sqrt(neighbours.distances).sum(dtype=np.float64) / (n * (count + 1))
    return symmetric_graph(
        neighbours.indices, np.exp(-neighbours.distances / np.float32(max(width**2, 1e-30)))
    )


def euclidean_graph(points: Samples) -> Sparse:
    return gaussian_graph(find_neighbours(points, neighbour_count(points.shape[0])))


def constrained_edges(graph: Sparse, constraints: Constraints) -> Sparse:
    """Weight 1 on must-links and 0 on cannot-links. The core adds the classes, as cliques."""
    edges = graph.tocoo()
    keep = (constraints.labels[edges.row] < 0) | (constraints.labels[edges.col] < 0)
    graph = sp.csr_array((edges.data[keep], (edges.row[keep], edges.col[keep])), shape=graph.shape)
    signs = constraints.pair_signs
    return graph - graph.multiply(abs(signs)) + (signs > 0) if signs.nnz else graph
