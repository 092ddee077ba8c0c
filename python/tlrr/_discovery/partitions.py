"""A graph's communities at every resolution, and measures of how good a partition is."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from .._numerics.graphs import degrees
from .._numerics.linalg import squared_lengths
from .._numerics.native import matmul, nearest
from .._numerics.scores import membership
from .._numerics.threads import parallel_results
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .communities import Communities

_PAIR_SURPLUS = 10  # how many more of one kind of pair count than of the other
_MOST_PARTS = 100


def ladder(graph: Sparse, per_octave: int, rng: np.random.Generator) -> list[Array]:
    """Partitions from coarse to fine, until the communities are mere pairs. Slow levels get one an octave."""
    n, found = graph.shape[0], Communities(graph, degrees(graph), int(rng.integers(2**31)))
    levels = [
        each
        for each in np.arange(-6, np.log2(n / 2), 1 / per_octave)
        if found.is_quick(each) or each % 1 == 0
    ]
    partitions = parallel_results(lambda rung: found.at(levels[rung], rung), range(len(levels)))
    return [pieces for pieces in partitions if 1 < pieces.max() + 1 <= max(2, n / 2.5)]


def coarser(pieces: Array, points: Array) -> list[Array]:
    """The pieces merged by the distance of their centres, which a graph that is in parts cannot do.

    Along a single column, even one round group falls into parts.
    """
    count = pieces.max() + 1
    if not 2 < count <= _MOST_PARTS:
        return []
    tree = linkage(matmul(membership(pieces, count, mean=True), points), "average")
    return [merged[pieces] for merged in cut_tree(tree, range(2, count)).T]


def at_count(values: Array, partitions: list[Array], counts: Array | int) -> Array:
    """Values along a ladder, interpolated at these numbers of communities."""
    reached = np.maximum.accumulate([pieces.max() + 1 for pieces in partitions]) + 1e-6 * np.arange(
        len(values)
    )
    return np.interp(np.log(counts), np.log(reached), values)


def silhouettes(points: Array, pieces: Array, rows: Array) -> Array:
    """Those of these rows. Root-mean-square distances make the cost linear in the samples."""
    sizes = np.bincount(pieces)
    averaging = membership(pieces, len(sizes), mean=True)
    centres = matmul(averaging, points)
    spreads = np.maximum(averaging @ squared_lengths(points) - squared_lengths(centres), 0)
    some, own = points[rows], pieces[rows]
    squares = squared_lengths(some - centres[own]) + spreads[own]
    inside = np.sqrt(squares * sizes[own] / np.maximum(sizes[own] - 1, 1))
    # A piece's spread adds to every distance from it, as one more coordinate would.
    found, squares = nearest(np.pad(some, [(0, 0), (0, 1)]), np.c_[centres, np.sqrt(spreads)], 2)
    outside = np.sqrt(np.where(found[:, 0] == own, squares[:, -1], squares[:, 0]))
    return (sizes[own] > 1) * (outside - inside) / np.maximum(np.maximum(inside, outside), 1e-12)


def supervision_errors(pieces: Array, constraints: Constraints) -> tuple[float, float]:
    """How many answers the pieces split or mix, and out of how many. A pair is half an answer."""
    rows, must, cannot = constraints.labelled, constraints.must_link, constraints.cannot_link
    # The two kinds of pair weigh about alike, or many cannot-links would favour the finest partition.
    musts, cannots = min(len(must), len(cannot) + _PAIR_SURPLUS), min(len(cannot), len(must) + _PAIR_SURPLUS)
    # Cannot-links inside a piece are measured against chance. Where chance expects none, they prove nothing.
    by_chance = len(cannot) * np.square(np.bincount(pieces) / len(pieces)).sum()
    errors = musts * np.not_equal(*pieces[must].T).sum() / max(len(must), 1)
    errors += cannots * min((np.equal(*pieces[cannot].T).sum() + 1) / (by_chance + 1), 1)
    if len(rows):
        classes = membership(constraints.labels[rows], len(constraints.classes))
        table = membership(pieces[rows], pieces.max() + 1) @ classes.T
        errors += 2 * len(rows) - table.max(axis=0).sum() - table.max(axis=1).sum()
    return float(errors / 2), len(rows) + (musts + cannots) / 2
