"""Arrays (n, k) with a score for each sample and cluster."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from . import native
from .types import Array, Samples, Sparse

_FEW = 8


def one_hot(labels: Array, n_clusters: int) -> Array:
    return (labels[:, None] == np.arange(n_clusters)).astype(np.float32)


def membership(labels: Array, n_clusters: int, *, mean: bool = False) -> Sparse:
    """Sparse (k, n), so that a product with it sums or averages over each cluster. -1 is left out."""
    rows = np.flatnonzero(labels >= 0)
    weights = 1 / np.bincount(labels[rows])[labels[rows]] if mean else np.ones(len(rows))
    return sp.csr_array((weights.astype(np.float32), (labels[rows], rows)), (n_clusters, len(labels)))


def ranks_within(labels: Array, keys: Array) -> Array:
    """Each sample's rank, from 0, among those with its label, by rising key."""
    order = np.lexsort((keys, labels))
    result = np.empty(len(order), np.int64)
    result[order] = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return result


def members_of(labels: Array, count: int = 0) -> list[Array]:
    """The rows with each label."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])


def likeliest(scores: Samples) -> tuple[Array, Array]:
    """Each row's best column and its score. Sparse scores must be positive."""
    if not sp.issparse(scores):
        return scores.argmax(axis=1), scores.max(axis=1)
    counts = np.diff(scores.indptr)
    rows, columns, peaks = (
        np.flatnonzero(counts),
        np.zeros(len(counts), np.int64),
        np.zeros(len(counts), scores.dtype),
    )
    if len(rows):
        peaks[rows] = np.maximum.reduceat(scores.data, scores.indptr[rows])
        best = np.where(scores.data == np.repeat(peaks, counts), scores.indices, scores.shape[1])
        columns[rows] = np.minimum.reduceat(best, scores.indptr[rows])
    return columns, peaks


def best_few(probabilities: Array) -> Sparse:
    """Each row's largest values."""
    n, k = probabilities.shape
    count = min(_FEW, k)
    columns = np.sort(np.argpartition(-probabilities, count - 1, axis=1)[:, :count]).astype(np.int32)
    values = np.take_along_axis(probabilities, columns, 1).astype(np.float32)
    return sp.csr_array((values.ravel(), columns.ravel(), np.arange(n + 1, dtype=np.int32) * count), (n, k))


def softmax(scores: Array) -> Array:
    """Of each row, in the scores' precision. The large tables are in single, and go to the core."""
    if scores.dtype == np.float32:
        return native.softmax(scores)
    weights = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -60))
    return weights / weights.sum(axis=1, keepdims=True)


def logarithm(probabilities: Array, floor: float = 1e-9) -> Array:
    return np.log(probabilities + np.float32(floor))


def margins(scores: Array) -> Array:
    """How far each row's best score leads its second."""
    return native.leaders(scores)[1]


def less_sure(probabilities: Samples, factors: Array) -> Samples:
    """Each row flattened until its largest is this share of what it was, as far as it can be."""
    if sp.issparse(probabilities):  # what a row lacks belongs to all clusters
        return sp.csr_array(sp.diags_array(np.maximum(factors, 1e-3).astype(np.float32)) @ probabilities)
    even, top = 1 / probabilities.shape[1], probabilities.max(axis=1)
    kept = np.clip(1 - (1 - factors) * top / np.maximum(top - even, 1e-9), 1e-3, 1)[:, None]
    return (kept * probabilities + (1 - kept) * even).astype(probabilities.dtype)


def sharpness(scores: Array, confidence: float) -> float:
    """The factor on the scores at which the mean top probability is this one."""
    gaps = scores - scores.max(axis=1, keepdims=True)
    gaps = gaps[np.argsort(gaps.sum(axis=1))[:: max(1, len(gaps) // 400)]]
    usual = float(margins(gaps).mean()) + 1e-12
    low, high = 1e-2 / usual, 1e3 / usual
    for _ in range(11):
        middle = (low * high) ** 0.5
        reached = np.mean(1 / np.exp(np.maximum(middle * gaps, -60)).sum(axis=1))
        low, high = (middle, high) if reached < confidence else (low, middle)
    return high


def favouring(probabilities: Samples, labels: Array) -> Samples:
    """Where a constraint overruled the scores, tie the chosen cluster with the favourite, just ahead."""
    if not sp.issparse(probabilities):
        rows = np.flatnonzero(probabilities.argmax(axis=1) != labels)
        probabilities[rows, labels[rows]] = 1.001 * probabilities[rows].max(axis=1)
        probabilities[rows] /= probabilities[rows].sum(axis=1, keepdims=True)
        return probabilities
    favourites, peaks = likeliest(probabilities)
    rows = np.flatnonzero(favourites != labels).astype(np.int32)  # or all indices would be widened
    lift = sp.csr_array((1.001 * peaks[rows], (rows, labels[rows].astype(np.int32))), probabilities.shape)
    lifted = probabilities.maximum(lift)
    return sp.csr_array(sp.diags_array(probabilities.sum(axis=1) / lifted.sum(axis=1)) @ lifted)
