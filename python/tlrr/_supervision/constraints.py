"""Labels and pairs in one form. A class's labels are never expanded into pairs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._numerics.types import Array, Sparse


@dataclass(frozen=True)
class Constraints:
    labels: Array  # (n,): an index into `classes`, or -1
    classes: Array
    must_link: Array  # (pairs, 2): distinct rows (i, j) with i < j, sorted
    cannot_link: Array

    @classmethod
    def from_labels(cls, labels: Array) -> Constraints:
        no_pairs = np.empty((0, 2), np.int64)
        return cls(labels, np.arange(labels.max() + 1), no_pairs, no_pairs)

    @property
    def n_samples(self) -> int:
        return len(self.labels)

    @property
    def n_answers(self) -> int:
        return self.n_testable + len(self.cannot_link)

    @property
    def n_testable(self) -> int:
        """The answers that can judge a fit when held out: labels and must-links."""
        return len(self.labelled) + len(self.must_link)

    @cached_property
    def labelled(self) -> Array:
        return np.flatnonzero(self.labels >= 0)

    @cached_property
    def paired(self) -> Array:
        return np.unique(np.concatenate([self.must_link, self.cannot_link]))

    @cached_property
    def links(self) -> Sparse:
        """A graph of all that must stay together: the samples, then one hub for each class."""
        spokes = np.column_stack([self.labelled, self.n_samples + self.labels[self.labelled]])
        return pair_matrix(np.concatenate([self.must_link, spokes]), self.n_samples + len(self.classes))

    @cached_property
    def groups(self) -> Array:
        """The must-link component of each sample, numbered from 0."""
        return connected_components(self.links, directed=False)[1][: self.n_samples]

    @cached_property
    def implied_labels(self) -> Array:
        """The labels, passed on along must-links."""
        if not len(self.must_link):
            return self.labels
        of_group = np.full(self.n_samples, -1)
        of_group[self.groups[self.labelled]] = self.labels[self.labelled]
        return of_group[self.groups]

    @cached_property
    def pair_signs(self) -> Sparse:
        """Symmetric, +1 on must-links and -1 on cannot-links. Pairs of two labelled samples are left out."""
        must, cannot = (
            pairs[(self.labels[pairs] < 0).any(axis=1)] for pairs in (self.must_link, self.cannot_link)
        )
        return pair_matrix(must, self.n_samples) - pair_matrix(cannot, self.n_samples)

    def signs(self) -> Array:
        """All constraints as a dense n×n matrix of +1, -1 and 0, for the dense methods."""
        signs = self.pair_signs.toarray()
        known = self.labels[self.labelled]
        signs[np.ix_(self.labelled, self.labelled)] = np.where(known[:, None] == known, 1, -1)
        np.fill_diagonal(signs, 0)
        return signs

    def violated(self, clusters: Array) -> tuple[Array, Array, Array]:
        """Masks of the labels, must-links and cannot-links that these clusters break."""
        return (
            (self.labels >= 0) & (self.labels != clusters),
            np.not_equal(*clusters[self.must_link].T),
            np.equal(*clusters[self.cannot_link].T),
        )

    def select(self, labels: Array, must_link: Array, cannot_link: Array) -> Constraints:
        """The constraints that these masks keep."""
        kept = np.where(labels, self.labels, -1).astype(np.int32)
        return Constraints(kept, self.classes, self.must_link[must_link], self.cannot_link[cannot_link])


def pair_matrix(pairs: Array, n: int) -> Sparse:
    rows, columns = np.concatenate([pairs, pairs[:, ::-1]]).T
    return sp.csr_array((np.ones(len(rows), np.float32), (rows, columns)), shape=(n, n))
