"""Parts of the constraints: folds to hold out, and subsamples that bound the cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._numerics.types import Array
from .constraints import Constraints


def _shuffled_by_class(constraints: Constraints, rng: np.random.Generator) -> Array:
    shuffled = rng.permutation(constraints.labelled)
    return shuffled[np.argsort(constraints.labels[shuffled], kind="stable")]


def folds(constraints: Constraints, count: int, keys: Array) -> Iterator[tuple[Constraints, Constraints]]:
    """Splits into kept and held-out constraints. A class's only label is never held out.

    The answers are dealt out in the order of their samples' keys, so that the folds are alike.
    """
    members = constraints.labelled
    members = members[np.lexsort((keys[members], constraints.labels[members]))]
    known = constraints.labels[members]
    label_folds = np.full(constraints.n_samples, -1)
    label_folds[members] = np.where(np.bincount(known)[known] > 1, np.arange(len(members)) % count, -1)
    pair_folds = (
        np.argsort(np.argsort(keys[pairs].sum(axis=1), kind="stable")) % count
        for pairs in (constraints.must_link, constraints.cannot_link)
    )
    parts = (label_folds, *pair_folds)
    for fold in range(count):
        held = constraints.select(*(part == fold for part in parts))
        if held.n_testable:
            yield constraints.select(*(part != fold for part in parts)), held


def supervised_sample(constraints: Constraints, size: int, rng: np.random.Generator) -> Array:
    """Sorted random rows, of which up to two thirds are chosen for their supervision."""
    members = _shuffled_by_class(constraints, rng)
    known = constraints.labels[members]
    turn = np.arange(len(members)) - np.searchsorted(known, known)
    wanted = [
        members[np.argsort(turn, kind="stable")[: size // 3]],  # the classes take turns
        rng.permutation(constraints.must_link)[: size // 8].ravel(),
        rng.permutation(constraints.cannot_link)[: size // 24].ravel(),
    ]
    priority = rng.random(constraints.n_samples)
    priority[np.concatenate(wanted)] = -1
    return np.sort(np.argsort(priority)[:size])


def restricted(constraints: Constraints, rows: Array) -> Constraints:
    """The constraints among these sorted rows, renumbered."""
    must, cannot = (
        np.searchsorted(rows, pairs[np.isin(pairs, rows).all(axis=1)])
        for pairs in (constraints.must_link, constraints.cannot_link)
    )
    return Constraints(constraints.labels[rows], constraints.classes, must, cannot)


def reordered(constraints: Constraints, order: Array) -> Constraints:
    """The same constraints, with sample `order[i]` as number i."""
    numbers = np.argsort(order)
    must, cannot = (
        np.unique(np.sort(numbers[pairs], axis=1), axis=0)
        for pairs in (constraints.must_link, constraints.cannot_link)
    )
    return Constraints(constraints.labels[order], constraints.classes, must, cannot)


def few_classes(constraints: Constraints, most: int, rng: np.random.Generator) -> Constraints:
    """The labels of at most this many random classes, renumbered, and all pairs."""
    if len(constraints.classes) <= most:
        return constraints
    chosen = np.sort(rng.choice(len(constraints.classes), most, replace=False))
    labels = np.where(np.isin(constraints.labels, chosen), np.searchsorted(chosen, constraints.labels), -1)
    return replace(constraints, labels=labels.astype(np.int32), classes=constraints.classes[chosen])
