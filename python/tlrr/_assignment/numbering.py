"""Cluster numbers: every cluster has a member, and known classes come first."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._numerics.types import Array
from .._supervision.constraints import Constraints


def fill_empty_clusters(labels: Array, n_clusters: int, groups: Array, sureness: Array) -> Array:
    """Give each empty cluster the least sure group from a cluster that has several."""
    empty = np.setdiff1d(np.arange(n_clusters), labels).tolist()
    if not empty:
        return labels
    labels = labels.copy()
    leaders = np.unique(groups, return_index=True)[1]
    sizes = np.bincount(labels[leaders], minlength=n_clusters)
    for leader in leaders[np.argsort(sureness[leaders], kind="stable")]:
        if empty and sizes[labels[leader]] > 1:
            sizes[labels[leader]] -= 1
            labels[groups == groups[leader]] = empty.pop()
    return labels


def cluster_order(labels: Array, n_clusters: int, constraints: Constraints) -> Array:
    """The cluster that best matches each class in turn, then the rest by falling size."""
    overlap = np.zeros((len(constraints.classes), n_clusters))
    np.add.at(overlap, (constraints.labels[constraints.labelled], labels[constraints.labelled]), 1)
    matched = linear_sum_assignment(overlap, maximize=True)[1]
    by_size = np.argsort(-np.bincount(labels, minlength=n_clusters), kind="stable")
    return np.concatenate([matched, by_size[~np.isin(by_size, matched)]])


def new_by_size(labels: Array, n_clusters: int, known: int) -> Array:
    """As `cluster_order`, where the known classes have their numbers already."""
    sizes = np.bincount(labels, minlength=n_clusters)[known:]
    return np.concatenate([np.arange(known), known + np.argsort(-sizes, kind="stable")])


def renamed_like(labels: Array, reference: Array) -> Array:
    """The labels, with their clusters numbered to match another partition. -1 stays."""
    k, both = max(labels.max(), reference.max()) + 1, (labels >= 0) & (reference >= 0)
    overlap = np.bincount(labels[both] * k + reference[both], minlength=k * k).reshape(k, k)
    return np.append(linear_sum_assignment(overlap, maximize=True)[1], -1)[labels]


def matched_share(first: Array, second: Array) -> float:
    """The share of samples on which two partitions agree, under the best one-to-one matching."""
    from sklearn.metrics.cluster import contingency_matrix  # slow to import, and no prediction needs it

    counts = contingency_matrix(first, second)
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / counts.sum())
