"""The steps that batches add, before and after a fit."""

from __future__ import annotations

import numpy as np

from .._batches.alignment import Alignment
from .._batches.learning import learn_alignment
from .._numerics.scores import ranks_within
from .._numerics.types import Array
from .._supervision.sampling import restricted, supervised_sample
from .config import CONFIG
from .records import Known
from .store import Store


def align(
    store: Store, known: Known, batches: Array, n_clusters: int | None, rng: np.random.Generator
) -> Alignment:
    """Learned from a sample, to which every batch adds an even share."""
    given, count = known.given, int(batches.max()) + 1
    shares = np.flatnonzero(ranks_within(batches, rng.random(len(batches))) <= CONFIG.sample_size // count)
    rows = np.union1d(supervised_sample(given, CONFIG.sample_size, rng), shares)
    guesses = _earlier_classes(known, batches)[rows]
    return learn_alignment(
        store.take(rows)[0], batches[rows], restricted(given, rows), guesses, count, n_clusters, rng
    )


def _earlier_classes(known: Known, batches: Array) -> Array:
    """The classes of the surer half of each batch's old samples, so that an update pairs the groups alike."""
    classes = np.full(len(batches), -1)
    if (earlier := known.earlier) is not None:
        old = batches[: len(earlier.labels)]
        is_sure = ranks_within(old, -earlier.confidence) < np.bincount(old)[old] / 2
        for label in np.flatnonzero(earlier.class_numbers >= 0):
            classes[np.flatnonzero(is_sure & (earlier.labels == earlier.class_numbers[label]))] = label
    return classes


def trust_in(alignment: Alignment, known: Known) -> Array:
    """For each sample. Held-out answers cannot show how far the batches without any are off."""
    return np.where(known.given.implied_labels >= 0, 1, alignment.trust[known.batches])
