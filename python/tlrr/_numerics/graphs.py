"""Weighted graphs: building one from neighbour lists, its degrees and steps, and its eigenvectors."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable

import numpy as np
import scipy.sparse as sp
from sklearn.exceptions import ConvergenceWarning

from .linalg import dense, eigh, normalise, orthonormal_span
from .native import matmul, nearest, weight_inside
from .types import LARGE, Array, Samples, Sparse

_MOST_ROUNDS = 60


def neighbour_count(n: int) -> int:
    return int(np.log2(n)) + 1


def usual_step(points: Array) -> float:
    """The median, over some samples, of the mean squared distance to their neighbours."""
    some = points[np.random.default_rng(0).permutation(len(points))[:300]]
    return float(np.median(nearest(some, points, neighbour_count(len(points)) + 1)[1][:, 1:].mean(axis=1)))


def listed_graph(indices: Array, weights: Array, width: int) -> Sparse:
    """The matrix whose row i has weights[i] at indices[i]."""
    n, count = indices.shape
    starts = np.arange(n + 1, dtype=np.int32 if indices.size < 2**30 else np.int64) * count
    return sp.csr_array((weights.ravel(), indices.ravel(), starts), shape=(n, width))


def symmetric_graph(indices: Array, weights: Array) -> Sparse:
    """(W + Wᵀ) / 2, for the listed graph W."""
    half = listed_graph(indices, weights / 2, len(indices))
    return half + half.T


def with_masses(graph: Sparse, masses: Array | None) -> Sparse:
    """Each edge times the masses of its ends, at a mean degree of 1."""
    if masses is None:
        return graph
    scaling = sp.diags_array(masses)
    graph = sp.csr_array(scaling @ graph @ scaling)
    return graph * np.float32(len(masses) / graph.sum())


def degrees(affinity: Samples) -> Array:
    """Row sums, kept above zero for isolated samples."""
    sums = np.asarray(affinity.sum(axis=1)).ravel()
    return np.maximum(sums, 1e-6 * sums.mean() + 1e-20).astype(np.float32)


def agreements(graph: Sparse, labels: Iterable[Array]) -> Array:
    """For each labelling, the share of the graph's weight that stays inside clusters."""
    return np.divide(weight_inside(graph, labels), max(graph.data.sum(dtype=np.float64), 1e-20)).clip(max=1)


def agreement(graph: Sparse, labels: Array) -> float:
    return float(agreements(graph, [labels])[0])


def leading_eigenpairs(
    affinity: Samples, count: int, rng: np.random.Generator, tolerance: float = 0.01
) -> tuple[Array, Array]:
    """The largest eigenvalues of D^(-1/2) · affinity · D^(-1/2), and their vectors."""
    n = affinity.shape[0]
    weights = degrees(affinity)[:, None] ** -0.5
    width = count + max(10, count // 4)
    if n > max(200, 4 * width):
        start = rng.standard_normal((n, width), dtype=np.float32)
        values, vectors, converged = _filtered_iteration(
            lambda block: weights * matmul(affinity, weights * block), start, count, tolerance
        )
        if converged:
            return values, vectors
        if n > LARGE:
            warnings.warn(
                "the affinity's eigenvectors did not fully converge", ConvergenceWarning, stacklevel=2
            )
            return values, vectors
    values, vectors = eigh(weights * dense(affinity) * weights.T)
    return values[:count], vectors[:, :count]


def _filtered_iteration(
    apply: Callable[[Array], Array], block: Array, count: int, tolerance: float
) -> tuple[Array, Array, bool]:
    """Subspace iteration with a Chebyshev filter. A block finds every copy of a repeated eigenvalue."""
    lowest = 0.0
    for _ in range(_MOST_ROUNDS):
        block = _full_rank_span(block)
        image = apply(block)
        values, rotation = eigh(matmul(block.T, image))
        block, image = matmul(block, rotation), matmul(image, rotation)
        residual = np.linalg.norm(image[:, :count] - block[:, :count] * values[:count], axis=0).max()
        if residual <= tolerance * (values[count - 1] - values[-1]) + 1e-5:
            return values[:count], block[:, :count], True
        # Damp [lowest, cut]. An eigenvalue below that grows, shows among the values and widens the range.
        cut = float(np.clip(values[-1], 0.01, 0.999))
        lowest = max(-1.0, min(lowest, -cut, 1.5 * float(values[-1])))
        centre, radius = (cut + lowest) / 2, (cut - lowest) / 2
        degree = int(np.clip(8 / np.arccosh((1 - centre) / radius), 1, 40))  # within single precision's range
        previous, block = block, (image - centre * block) / radius
        for _ in range(degree - 1):
            previous, block = block, (apply(block) - centre * block) * (2 / radius) - previous
    return values[:count], _full_rank_span(block)[:, :count], False


def _full_rank_span(block: Array) -> Array:
    span = orthonormal_span(normalise(block.T).T)
    return span if span.shape == block.shape else np.linalg.qr(block)[0]
