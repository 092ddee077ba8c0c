"""Which pieces of a partition lack the labels that a known class would have."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.learned import LearnedGraph
from .._graph.neighbours import searcher
from .._numerics.linalg import squared_lengths
from .._numerics.native import matmul
from .._numerics.scores import membership
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds

STRAY_LABELS = 0.25  # of those that a known class's piece of its size would have
_PRODUCTS = 128


class Layout(NamedTuple):
    """What discovery sees of the samples."""

    graph: Sparse
    points: Array  # at a variance of 1
    places: Sparse  # where the labels lie (n, classes)

    @classmethod
    def of(cls, learned: LearnedGraph, constraints: Constraints) -> Layout:
        return cls(learned.edges, _points(learned), _held_out_places(learned, constraints))


def _points(learned: LearnedGraph) -> Array:
    """As far as the graph takes x for -x, so do these: they include random products of two projections."""
    metric, share = next((each for each in learned.metrics if each.unsigned), None), learned.share("subspace")
    if metric is None:
        return learned.points
    lines = metric.embed(learned.geometry.coordinates)
    first, second = np.random.default_rng(0).standard_normal((2, lines.shape[1], _PRODUCTS), np.float32)
    products = matmul(lines, first) * matmul(lines, second)
    products -= products.mean(axis=0)
    products *= np.sqrt(share / max(squared_lengths(products).mean(), 1e-20), dtype=np.float32)
    return np.hstack([np.sqrt(max(1 - share, 0), dtype=np.float32) * learned.points, products])


def _held_out_places(learned: LearnedGraph, constraints: Constraints) -> Sparse:
    """Half of each label lies on its sample, and half on its nearest free one.

    A learned metric draws a class's labels into a clump, and the rest of the class would look unlabelled.
    So that neighbour is found under a metric that has not seen the label.
    """
    labels, geometry = constraints.implied_labels, learned.geometry
    places, free = np.arange(len(labels)), np.flatnonzero(labels < 0)
    for kept, held in folds(constraints, 3, geometry.oddness) if len(free) and (labels >= 0).any() else ():
        if len(rows := held.labelled):
            [metric] = geometry.learn(list(learned.weights)[:1], kept)
            points = metric.embed(geometry.coordinates)
            places[rows] = free[searcher(points[free], 1, metric.unsigned)(points[rows])[0][:, 0]]
    own = plain_places(constraints)
    return (own + membership(places, len(labels)) @ own) / 2


def plain_places(constraints: Constraints) -> Sparse:
    """Each label on its own sample, which suits a graph that the labels have hardly shaped."""
    return membership(constraints.implied_labels, len(constraints.classes)).T.tocsr()


def unlabelled_pieces(pieces: Array, places: Sparse, labels: Array) -> Array:
    """The pieces that hold next to no labels, renumbered. Other samples get -1."""
    sizes, hits = np.bincount(pieces, labels < 0), np.bincount(pieces, places.sum(axis=1))
    is_free = np.zeros(len(sizes), bool)
    for _ in range(3):  # the rate is that of the other pieces
        rate = hits[~is_free].sum() / max(sizes[~is_free].sum(), 1)
        is_free = (hits <= STRAY_LABELS * rate * sizes) & (sizes > 0)
    return np.where(is_free[pieces] & (labels < 0), np.cumsum(is_free)[pieces] - 1, -1)
