"""What the clusters are called."""

from __future__ import annotations

from collections.abc import Collection
from itertools import count
from typing import Any

import numpy as np

from .._numerics.types import Array

NO_GROUP = "no group"


def cluster_labels(classes: Array, n_clusters: int) -> Array:
    """Each cluster's class, or else a made-up name that can be compared with the classes."""
    return carried_labels(classes, np.arange(len(classes)), classes[:0], n_clusters)


def carried_labels(classes: Array, class_numbers: Array, earlier: Array, n_clusters: int) -> Array:
    """As `cluster_labels`, where a cluster without a class keeps its `earlier` name if that is still free."""
    kind = (classes if len(classes) else earlier).dtype.kind
    are_numbers = kind in "iuf"
    if len(classes) == n_clusters:
        return classes[np.argsort(class_numbers)]
    if not len(classes) and (are_numbers or not len(earlier)):
        return np.arange(n_clusters)
    names: dict[int, Any] = dict(zip(class_numbers.tolist(), classes.tolist(), strict=True))
    taken = set(names.values())
    for number, name in enumerate(earlier.tolist() if are_numbers else map(str, earlier.tolist())):
        if number not in names and name not in taken and are_numbers != isinstance(name, str):
            names[number] = name
    taken |= set(names.values())
    negatives = (name for name in count(-2, -1) if name not in taken)
    for number in range(n_clusters):
        if number not in names:
            names[number] = next(negatives) if are_numbers else unused(f"cluster {number}", taken)
    dtype = {"i": np.int64, "u": np.int64, "f": np.float64, "U": str}.get(kind, object)
    return np.array([names[number] for number in range(n_clusters)], dtype)


def with_no_group(labels: Array) -> Array:
    """With a last entry, which the cluster -1 picks."""
    if labels.dtype.kind in "iuf":
        return np.append(labels.astype(np.int64) if labels.dtype.kind == "u" else labels, -1)
    names = labels.tolist()
    return np.array([*names, unused(NO_GROUP, names)], str if labels.dtype.kind == "U" else object)


def as_words(labels: Array, classes: Array) -> list[str]:
    """The clusters' labels for a person, to whom a made-up -2 says nothing."""
    names, known = labels.tolist(), set(classes.tolist())
    if not known or labels.dtype.kind not in "iuf":
        return list(map(str, names))
    return [str(name) if name in known else f"cluster {number}" for number, name in enumerate(names)]


def unused(name: str, taken: Collection[Any]) -> str:
    while name in taken:
        name += " (new)"
    return name
