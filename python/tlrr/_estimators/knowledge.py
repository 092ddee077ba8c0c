"""From the arguments of `fit` or `partial_fit` to all that is known of the samples, and their count."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._engine.records import Earlier, Known
from .._notes import note
from .._numerics.types import Array
from .._supervision.circumstances import encode_batches, encode_rows, settled_unrelated
from .._supervision.constraints import Constraints
from .._supervision.encoding import encode
from . import validation as check


class Told(NamedTuple):
    """As the user gave them."""

    y: Any = None
    must_link: Any = None
    cannot_link: Any = None
    unrelated: Any = None
    batch: Any = None


def first_known(n: int, told: Told, n_clusters: int | str, *, soft: bool) -> tuple[Known, int | None]:
    given, k = check.check_supervision(n, told.y, told.must_link, told.cannot_link, n_clusters, soft=soft)
    known = Known(given, settled_unrelated(encode_rows(told.unrelated, n), given, k, soft=soft))
    if told.batch is None:
        return known, k
    batches, names = encode_batches(told.batch, n, [])
    return replace(known, batches=batches, batch_names=names), k


@dataclass(frozen=True)
class Past:
    """What was known of the samples so far, and what became of them."""

    known: Known
    labels: Array
    confidence: Array
    n_clusters: int
    class_numbers: Array  # the cluster of each class

    def grown(self, n_new: int, told: Told, n_clusters: int | str, *, soft: bool) -> tuple[Known, int | None]:
        """As `first_known`. New classes may raise a count that was given."""
        given, unrelated = self._answers(n_new, told)
        count = "auto" if n_clusters == "auto" else max(int(n_clusters), len(given.classes))
        k = check.checked_count(given, count, soft=soft)
        unrelated = settled_unrelated(unrelated, given, k, soft=soft)
        return Known(given, unrelated, *self._batches(n_new, told.batch), self._earlier(given.classes)), k

    def _answers(self, n_new: int, told: Told) -> tuple[Constraints, Array]:
        """All constraints, and the unrelated samples. What is newly said of a sample replaces the old."""
        old, n = self.known.given, len(self.labels) + n_new
        named = encode(n if isinstance(told.y, Sized) and len(told.y) == n else n_new, told.y)
        pairs, marked = encode(n, None, told.must_link, told.cannot_link), encode_rows(told.unrelated, n)
        classes, codes = _joined_classes(old.classes, named.classes)
        said = np.pad(np.append(codes, -1)[named.labels], (n - named.n_samples, 0), constant_values=-1)
        before = np.where(marked, -1, np.pad(old.labels, (0, n_new), constant_values=-1))
        labels = np.where(said >= 0, said, before).astype(np.int32)
        used, labels[labels >= 0] = np.unique(labels[labels >= 0], return_inverse=True)
        must = np.unique(np.vstack([old.must_link, pairs.must_link]), axis=0)
        cannot = np.unique(np.vstack([old.cannot_link, pairs.cannot_link]), axis=0)
        unrelated = marked | (np.pad(self.known.unrelated, (0, n_new)) & (said < 0))
        return Constraints(labels, classes[used], must, cannot), unrelated

    def _batches(self, n_new: int, batch: Any) -> tuple[Array | None, list[str]]:
        """Samples that come without a batch, now or at first, are one batch of their own."""
        old, names, n_old = self.known.batches, list(self.known.batch_names), len(self.labels)
        if not n_new or (batch is None and old is None):
            return old, names
        if batch is None:
            note(
                "the model has batches, so the new samples are taken as one more; name theirs if it is known"
            )
            batch = f"the rows from {n_old}"
        new, names = encode_batches(batch, n_new, names or ["the rows from 0"])
        return np.append(np.zeros(n_old, np.int32) if old is None else old, new), names

    def _earlier(self, classes: Array) -> Earlier:
        numbers = dict(zip(self.known.given.classes.tolist(), self.class_numbers.tolist(), strict=True))
        class_numbers = np.array([numbers.get(name, -1) for name in classes.tolist()], int)
        return Earlier(
            self.labels, self.confidence, np.ones(len(self.labels)), self.n_clusters, class_numbers
        )


def _joined_classes(old: Array, new: Array) -> tuple[Array, Array]:
    """The old classes and then the others, and the place of each new one among them."""
    if not len(old) or not len(new):
        return (new if len(new) else old), np.arange(len(new))
    if (old.dtype.kind in "iufb") != (new.dtype.kind in "iufb"):
        raise ValueError(
            f"the new labels, such as {new.tolist()[0]!r}, must be of the kind of the model's, such as "
            f"{old.tolist()[0]!r}"
        )
    places = {name: place for place, name in enumerate(old.tolist())}
    added = new[[name not in places for name in new.tolist()]]
    codes = [places.setdefault(name, len(places)) for name in new.tolist()]
    return np.concatenate([old, added]) if len(added) else old, np.array(codes)
