"""One tree of the graph's communities. It gives the count, the seeds of unnamed clusters and the regions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._graph.neighbours import find_neighbours
from .._numerics.graphs import usual_step
from .._numerics.linalg import principal_axes
from .._numerics.native import agglomerate, matmul
from .._numerics.scores import membership
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints, pair_matrix
from .config import CONFIG
from .weights import WEIGHTS

_STRAY = 0.25  # of the labels that a node should have; fewer do not name it
_WEIGHTLESS = np.float32(1e-12)  # an edge that only lets two clusters meet
_BRIDGES = 8


class Leaves(NamedTuple):
    """What a tree grows from."""

    edges: Sparse
    answers: Array  # on each edge: 1 for a must-link, -1 for a cannot-link
    points: Array
    labels: Array
    grain: float  # the usual squared distance between neighbours

    @classmethod
    def of(cls, edges: Sparse, points: Array, given: Constraints) -> Leaves:
        """The graph is made connected by weightless edges."""
        if points.shape[1] > CONFIG.tree_axes:
            some = points[:: 1 + len(points) // CONFIG.few_samples]
            points = matmul(points, principal_axes(some, CONFIG.tree_axes, np.random.default_rng(0))[1])
        edges = _connected(edges, points)
        answers = np.zeros(edges.nnz, np.float32)
        if given.pair_signs.nnz:
            both = edges + np.complex64(1j) * given.pair_signs  # one pattern for two kinds of values
            edges, answers = both.real, both.data.imag
        return cls(edges, answers, points, given.labels, usual_step(points) + 1e-9)

    def grown(self) -> Tree:
        return Tree(agglomerate(*self, WEIGHTS["linkage"]))


def _connected(edges: Sparse, points: Array) -> Sparse:
    """Each component is tied to those with the nearest centres, until there is only one (Borůvka)."""
    while (parts := connected_components(edges, directed=False))[0] > 1:
        nearest = find_neighbours(matmul(membership(parts[1], parts[0], mean=True), points), _BRIDGES).indices
        firsts = np.unique(parts[1], return_index=True)[1]
        bridges = np.column_stack([np.repeat(firsts, nearest.shape[1]), firsts[nearest.ravel()]])
        edges = edges + _WEIGHTLESS * pair_matrix(bridges, len(points))
    return edges


@dataclass(frozen=True)
class Tree:
    """Nodes 0 to n − 1 are the samples. Merge t makes node n + t, and level t is the cut before it."""

    nodes: Array  # the records of `cpp/tlrr/tree.hpp`

    @property
    def n_samples(self) -> int:
        return (len(self.nodes) + 1) // 2

    @property
    def positions(self) -> Array:
        """Of the samples, in an order in which those of every node are together."""
        return self.nodes["start"][: self.n_samples]

    @cached_property
    def _class_labels(self) -> Array:
        """For each node, how many labels its class has in all."""
        classes = self.nodes["majority"] + 1
        return np.bincount(classes[: self.n_samples])[classes]

    @cached_property
    def is_unnamed(self) -> Array:
        """Whether a node has no label, or only strays: few of their class's, and few for its size."""
        expected = self.nodes["size"] * (self.nodes["labels"][-1] / self.n_samples)
        return self.nodes["labels"] <= _STRAY * np.minimum(self._class_labels - 1, expected)

    def totals(self, values: Array) -> Array:
        """At each level, the sum of a value over the unnamed nodes."""
        n, values = self.n_samples, np.where(self.is_unnamed, values, 0).astype(np.float64)
        changes = values[n:] - np.bincount(self.nodes["parent"][:-1] - n, values[:-1], n - 1)
        return values[:n].sum() + np.append(0, np.cumsum(changes))

    def levels(self, counts: Array) -> Array:
        """For each count, the last level that has so many unnamed nodes."""
        at_least = np.maximum.accumulate(self.totals(np.ones(len(self.nodes)))[::-1])
        return np.maximum(self.n_samples - 1 - np.searchsorted(at_least, counts), 0)

    def clusters(self, n_known: int, n_clusters: int, *, soft: bool = False) -> Array:
        """A cut's unnamed nodes follow the classes. Other samples take their first named ancestor's class."""
        nodes, n_new = self.nodes, n_clusters - n_known
        end = self.n_samples + self.levels(np.array(n_new))
        cut = np.flatnonzero((self.is_unnamed & ((nodes["parent"] >= end) | (nodes["parent"] < 0)))[:end])
        is_lone = soft & (nodes["lead"] < np.minimum(self._class_labels, 2))  # a soft label needs a second
        clusters = np.where(self.is_unnamed | is_lone, -1, nodes["majority"])
        is_new = np.zeros(self.n_samples, np.int32)
        for number, node in enumerate(nodes[cut[np.argsort(-nodes["size"][cut], kind="stable")[:n_new]]]):
            is_new[node["start"] : node["start"] + node["size"]] = 1 + number
        heirs = np.where((clusters >= 0) | (nodes["parent"] < 0), np.arange(len(nodes)), nodes["parent"])
        while (heirs != (further := heirs[heirs])).any():
            heirs = further
        new, named = is_new[self.positions], clusters[heirs[: self.n_samples]]
        return np.where(
            (new > 0) & (nodes["labels"][: self.n_samples] == 0), n_known + new - 1, np.maximum(named, 0)
        )
