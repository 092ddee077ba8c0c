"""The public, read-only view of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._numerics.types import Array
from .._supervision.constraints import Constraints


@dataclass(frozen=True, eq=False)
class FitResult:
    """A fit's groups, and the supervision that it was given. The arrays cannot be written to.

    Attributes
    ----------
    names : tuple of str
        A name to show for each cluster. If samples may be in no cluster, a last entry names those.
    groups : array (n,)
        Each sample's index in `names`. It is `labels_`, with `n_clusters_` in place of -1.
    known_clusters : array
        The clusters that stand for a given class.
    given_labels : array (n,)
        The cluster of each sample's given class, or -1 if it has no label.
    must_link, cannot_link : array (pairs, 2)
        The given pairs, sorted and without repeats, the lower row first.
    """

    names: tuple[str, ...]
    groups: Array
    known_clusters: Array
    given_labels: Array
    must_link: Array
    cannot_link: Array


def fit_result(names: Sequence[str], labels: Array, given: Constraints, class_numbers: Array) -> FitResult:
    """`class_numbers` holds the cluster of each class of `given`."""
    groups, given_labels = labels % len(names), np.append(class_numbers, -1)[given.labels]
    arrays = groups, class_numbers, given_labels, given.must_link, given.cannot_link
    return FitResult(tuple(names), *map(_read_only, arrays))


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
