"""Numbers that last. Each stays with the samples that first had it, and never passes to another group."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._numerics.scores import members_of
from .._numerics.types import Array

_CORE_SIZE = 30
_LEAST_OVERLAP = 1 / 3  # of their union; two groups of one size then share over half of their members


class Core(NamedTuple):
    """A cluster as it was when it got its number."""

    rows: list[int]  # some of its members, at random
    share: float | None  # of all the samples; format 1 kept none


def lasting_numbers(
    labels: Array,
    n_clusters: int,
    cores: dict[int, Core],
    claimed: Mapping[int, int],
    barred: Collection[int],
) -> list[int]:
    """Each cluster's number. Those that are `claimed` stand, and no other cluster gets a `barred` one.

    A cluster that is like none of the `cores` gets the next number, and its own core is added to them.
    """
    numbers, shares = dict(claimed), np.bincount(labels + 1, minlength=n_clusters + 1)[1:] / len(labels)
    open_numbers = [number for number in cores if number not in barred]
    overlaps = np.array([_overlaps(cores[number], labels, shares) for number in open_numbers]).reshape(
        -1, n_clusters
    )
    overlaps[overlaps <= _LEAST_OVERLAP] = overlaps[:, list(claimed)] = 0
    for index, cluster in zip(*linear_sum_assignment(overlaps, maximize=True), strict=True):
        if overlaps[index, cluster]:
            numbers[int(cluster)] = open_numbers[index]
    fresh = (number for number in count(max(cores, default=-1) + 1) if number not in barred)
    for cluster, rows in enumerate(members_of(labels + 1, n_clusters + 1)[1:]):
        number = numbers[cluster] = numbers[cluster] if cluster in numbers else next(fresh)
        if number not in cores or cores[number].share is None:
            sampled = np.random.default_rng(0).permutation(rows)[:_CORE_SIZE]
            cores[number] = Core(sampled.tolist(), float(shares[cluster]))
    return [numbers[cluster] for cluster in range(n_clusters)]


def count_new_clusters(labels: Array, n_clusters: int, cores: Mapping[int, Core]) -> int:
    """How many clusters hold no member of any core."""
    return len(
        np.setdiff1d(np.arange(n_clusters), labels[[row for core in cores.values() for row in core.rows]])
    )


def _overlaps(core: Core, labels: Array, shares: Array) -> Array:
    """Jaccard's index with each cluster, as estimated from the core's rows."""
    kept = np.bincount(labels[core.rows] + 1, minlength=len(shares) + 1)[1:] / max(len(core.rows), 1)
    if core.share is None:
        return kept
    common = np.minimum(kept * core.share, shares)
    return common / np.maximum(core.share + shares - common, 1e-12)
