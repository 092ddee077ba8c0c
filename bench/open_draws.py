"""The open-world benchmark's cases. The draws are those on which the peers' scores were recorded."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from problems import Array, place_in_class
from scenarios import load

_LABELS_EACH = 5
_GROUPS, _NAMED_GROUPS, _SMALLEST_GROUP = 15, 7, 10


class Draw(NamedTuple):
    """A shuffled set, and the generator from which a task makes its further choices."""

    X: Any
    truth: Array
    rng: np.random.Generator
    number: int
    batch: Array  # empty unless the set has batches


def draw_set(folder: Path, name: str, number: int) -> Draw:
    if (path := folder / "data" / "batches" / f"{name}.npz").exists():
        with np.load(path) as arrays:
            X, classes, batch = arrays["X"].astype(np.float32), arrays["y"], arrays["batch"]
    else:
        ([X], classes), batch = load(folder, name), np.empty(0)
    rng = np.random.default_rng([zlib.crc32(name.encode()), number])
    rows = rng.permutation(len(classes))
    truth = np.unique(classes, return_inverse=True)[1]
    return Draw(X[rows], truth[rows], rng, number, batch[rows] if len(batch) else batch)


def _few_labels(truth: Array) -> Array:
    """Five of each class, or half of a small one."""
    sizes = np.bincount(truth + 1)[truth + 1]
    return np.where(place_in_class(truth) < np.minimum(_LABELS_EACH, sizes / 2), truth, -1)


def with_strays(draw: Draw) -> tuple[Any, Array, Array]:
    """Samples, truth and labels. The classes that are not kept each give up to two strays, of truth -1."""
    sizes = np.bincount(draw.truth)
    groups = draw.rng.permutation(np.flatnonzero(sizes >= _SMALLEST_GROUP))[:_GROUPS]
    group_of = np.full(len(sizes), -1)
    group_of[groups] = np.arange(len(groups))
    truth = group_of[draw.truth]
    members, strays = (
        np.flatnonzero(truth >= 0),
        np.flatnonzero((truth < 0) & (place_in_class(draw.truth) < 2)),
    )
    strays = draw.rng.permutation(strays[np.argsort(draw.truth[strays], kind="stable")])
    rows = draw.rng.permutation(np.append(members, strays[: len(members) // 5]))
    truth = truth[rows]
    return draw.X[rows], truth, np.where(truth < _NAMED_GROUPS, _few_labels(truth), -1)


def two_weeks(draw: Draw) -> tuple[Array, Array, Array]:
    """The rows of each week, and the labels of the first, which lacks a quarter of the classes."""
    n, k = len(draw.truth), int(draw.truth.max()) + 1
    early_classes, is_late = draw.rng.permutation(k)[: 3 * k // 4], np.arange(n) >= 0.7 * n
    first = np.flatnonzero(~is_late & np.isin(draw.truth, early_classes))
    return first, np.flatnonzero(is_late), _few_labels(draw.truth[first])


def half_named_weeks(draw: Draw) -> tuple[Array, Array, Array]:
    """As `two_weeks`, with labels for every other class only."""
    first, second, y = two_weeks(draw)
    return first, second, np.where(y % 2 == 0, y, -1)


def with_wrong_labels(draw: Draw) -> Array:
    """Labels for a fifth of the samples. Each has a chance of 15% to name a random other class."""
    n, k = len(draw.truth), int(draw.truth.max()) + 1
    y = np.where(np.arange(n) < n // 5, draw.truth, -1)
    spoiled = np.flatnonzero((draw.rng.random(n) < 0.15) & (y >= 0))
    y[spoiled] = (y[spoiled] + draw.rng.integers(1, k, len(spoiled))) % k
    return y


def one_labelled_batch(draw: Draw) -> Array:
    """All labels of the batch with the draw's number, or of the first if that one has a single class."""
    is_mixed = len(np.unique(draw.truth[draw.batch == draw.number])) > 1
    return np.where(draw.batch == (draw.number if is_mixed else 0), draw.truth, -1)
