"""From probabilities to clusters that honour the answers, in their final numbering."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._assignment.enforcement import enforce
from .._assignment.numbering import fill_empty_clusters, new_by_size
from .._numerics.scores import favouring, likeliest
from .._numerics.types import Array, Samples
from .._supervision.constraints import Constraints


class Decision(NamedTuple):
    labels: Array
    confidence: Array
    probabilities: Samples
    order: Array  # each cluster's former number
    suspects: Array

    def keeping(self, rows: Array) -> Decision:
        """With only these rows' probabilities."""
        return (
            self if len(rows) == len(self.labels) else self._replace(probabilities=self.probabilities[rows])
        )


def decide(probabilities: Samples, given: Constraints, taught: Constraints, soft: bool) -> Decision:
    """`taught` is what was `given`, with the classes that its pairs imply."""
    (n, k), (labels, sureness) = probabilities.shape, likeliest(probabilities)
    labels = labels if soft else enforce(probabilities, taught)
    firmness = np.where(taught.implied_labels >= 0, 2 + sureness, sureness)
    labels = fill_empty_clusters(labels, k, np.arange(n) if soft else taught.groups, firmness)
    order, broken = new_by_size(labels, k, len(given.classes)), suspects(given, labels, sureness)
    labels = np.argsort(order)[labels]
    probabilities = favouring(probabilities[:, order], labels)
    return Decision(labels, likeliest(probabilities)[1], probabilities, order, broken)


def suspects(given: Constraints, clusters: Array, sureness: Array) -> Array:
    """The constraints that the clusters break, those of the surest samples first. A label is (i, i)."""
    labels, must, cannot = given.violated(clusters)
    rows = np.flatnonzero(labels)
    pairs = np.concatenate([np.column_stack([rows, rows]), given.must_link[must], given.cannot_link[cannot]])
    return pairs[np.argsort(-sureness[pairs].prod(axis=1), kind="stable")]
