"""The base models. Each gives scores (n, k) in its own units, and leaves out a labelled sample's own label.

Graph models do that only nearly: they give a labelled sample the mean of its neighbours' scores.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from .._graph.diffusion import neighbours_mean
from .._graph.neighbours import searcher
from .._numerics import native
from .._numerics.factored import FactoredMatrix
from .._numerics.linalg import squared_distances
from .._numerics.native import forest_votes, matmul
from .._numerics.scores import logarithm, membership, one_hot, ranks_within
from .._numerics.types import LARGE, Array, Sparse
from .config import CONFIG

_KERNEL_RIDGE = 0.02  # it does little more than keep the system well posed
_RIVALS = 16  # labels that are searched; a class with none among them counts as no nearer than the last
_FOLDS = 5


def along_labelled_rows(b: FactoredMatrix, graph: Sparse, labels: Array, n_clusters: int) -> Array:
    """B[labelled, :]ᵀ Y over the counts of labels: how strongly B links each sample to a cluster's labels."""
    means = membership(labels, n_clusters, mean=True)
    on_the_basis = means.toarray() if b.left is None else matmul(means, b.left)
    return without_own_label(matmul(b.right, on_the_basis.T).astype(np.float32), graph, labels)


def without_own_label(scores: Array, graph: Sparse, labels: Array) -> Array:
    return np.where(labels[:, None] >= 0, neighbours_mean(graph, scores), scores)


def kernel_ridge(
    points: Array, labels: Array, n_clusters: int, keys: Array, ridge: float = _KERNEL_RIDGE
) -> Array:
    """Gaussian kernel ridge regression, on points of unit variance. It needs no path to a label."""
    rows = np.flatnonzero(labels >= 0)
    if len(rows) > CONFIG.kernel_labels:  # every cluster keeps its share, evenly along the keys
        turns, step = ranks_within(labels[rows], keys[rows]), len(rows) / CONFIG.kernel_labels
        rows = rows[turns % step < 1]
    return native.kernel_ridge(points, rows, one_hot(labels[rows], n_clusters), ridge)


def linear_ridge(points: Array, labels: Array, n_clusters: int) -> Array:
    """Ridge regression on points of unit variance, in which every cluster weighs alike."""
    rows = np.flatnonzero(labels >= 0)
    counts = np.bincount(labels[rows])
    roots = np.sqrt(len(rows) / np.count_nonzero(counts) / counts[labels[rows]], dtype=np.float32)[:, None]
    design = roots * np.column_stack([points[rows], np.ones_like(roots)])
    targets = one_hot(labels[rows], n_clusters)
    solved = matmul(design, _inverse(matmul(design.T, design) + np.eye(design.shape[1])))
    weights = matmul(solved.T, roots * targets)
    scores = matmul(points, weights[:-1]) + weights[-1]
    leverage = np.einsum("ij,ij->i", solved, design)[:, None].clip(max=0.999)
    scores[rows] = (scores[rows] - leverage * targets) / (1 - leverage)
    return scores


def _inverse(matrix: Array) -> Array:
    """Of a positive definite matrix."""
    upper = scipy.linalg.lapack.dpotri(scipy.linalg.cholesky(matrix, check_finite=False))[0]
    return upper + np.triu(upper, 1).T


def nearest_centre(points: Array, labels: Array, n_clusters: int) -> Array:
    """Less the squared distance to each cluster's mean. On whitened points, this is discriminant analysis."""
    distances = squared_distances(points, matmul(membership(labels, n_clusters, mean=True), points))
    rows = np.flatnonzero(labels >= 0)
    sizes = np.bincount(labels[rows], minlength=n_clusters)
    distances[rows, labels[rows]] *= np.square(sizes / np.maximum(sizes - 1, 1))[labels[rows]]
    distances[:, sizes == 0] = distances.max(axis=1, keepdims=True)
    return -distances


def nearest_label(points: Array, labels: Array, n_clusters: int) -> Array:
    """Less the log of the squared distance to each cluster's nearest label."""
    rows, everyone = np.flatnonzero(labels >= 0), np.arange(len(points))
    found, distances = searcher(points[rows], _RIVALS, False, LARGE)(points)
    scores = -np.log(distances + np.float32(1e-6))
    best = np.repeat(scores[:, -1:] - 1e-3, n_clusters, axis=1)
    for neighbour, score in zip(rows[found.T[::-1]], scores.T[::-1], strict=True):
        others = everyone[neighbour != everyone]
        best[others, labels[neighbour[others]]] = score[others]
    return best


def forest(columns: Array, labels: Array, n_clusters: int, keys: Array, rng: np.random.Generator) -> Array:
    """The log votes of extremely randomised trees (Geurts et al. 2006). Each lacks a fold of the labels."""
    rows = np.flatnonzero(labels >= 0)
    rows = rows[np.lexsort((keys[rows], labels[rows]))][:: 1 + len(rows) // CONFIG.forest_labels]
    folds = np.where(np.bincount(labels[rows])[labels[rows]] > 1, np.arange(len(rows)) % _FOLDS, -1)
    votes, held_out = np.zeros((2, len(columns), n_clusters), np.float32)
    for fold in range(_FOLDS):
        kept, held = rows[folds != fold], rows[folds == fold]
        found = forest_votes(columns[kept], labels[kept], n_clusters, columns, CONFIG.trees // _FOLDS, rng)
        votes += found
        held_out[held] = _FOLDS * found[held]
    votes[rows[folds >= 0]] = held_out[rows[folds >= 0]]
    return logarithm(votes, 1)
