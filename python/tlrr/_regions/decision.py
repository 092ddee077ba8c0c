"""From the regions' probabilities to clusters that honour the answers, in their final numbering."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._assignment.enforcement import enforce_sparsely
from .._assignment.numbering import fill_empty_clusters, new_by_size
from .._evidence.screening import suspects_by_probability
from .._numerics.scores import favouring_sparsely, likeliest
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints


class Decided(NamedTuple):
    labels: Array
    probabilities: Sparse
    order: Array  # each cluster's former number
    suspects: Array

    def abridged(self, rows: Array) -> tuple[Decided, Array]:
        """With only these rows' probabilities, and beside it the confidence of every sample."""
        return self._replace(probabilities=self.probabilities[rows]), likeliest(self.probabilities)[1]


def decide(probabilities: Sparse, given: Constraints, soft: bool) -> Decided:
    (n, k), (labels, sureness) = probabilities.shape, likeliest(probabilities)
    labels = labels if soft else enforce_sparsely(probabilities, given)
    firmness = np.where(given.implied_labels >= 0, np.inf, sureness)
    labels = fill_empty_clusters(labels, k, np.arange(n) if soft else given.groups, firmness)
    order = new_by_size(labels, k, len(given.classes))
    suspects = suspects_by_probability(given, probabilities, labels)
    labels = np.argsort(order)[labels]
    return Decided(labels, favouring_sparsely(probabilities[:, order], labels), order, suspects)
