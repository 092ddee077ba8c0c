"""Clusters that have no label start as the communities of the graph that the labels cannot account for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._assignment.numbering import renamed_like
from .._numerics.graphs import degrees, usual_step
from .._numerics.linalg import squared_distances
from .._numerics.native import communities, kmeans, nearest
from .._numerics.scores import likeliest, membership
from .._numerics.threads import parallel_map, parallel_results
from .._numerics.types import LARGE, Array, Sparse
from .._supervision.constraints import Constraints, pair_matrix
from .unlabelled import Layout, plain_places, unlabelled_pieces

# A pair's tie, against 1 for all of a sample's edges. One that may be wrong must not tear a sample away.
_PAIR_WEIGHT, _SOFT_PAIR_WEIGHT = 2, 0.4
_DRAWS, _LARGE_DRAWS = 16, 5
_OCTAVES = 2.5  # of resolution, over which the draws are spread
_WEAK = 0.6  # of the tie between random samples, where neighbours are as far apart as those
_MOST_MERGES = 300


class Seeds(NamedTuple):
    clusters: Array  # each sample's new cluster, numbered after the known classes, or -1
    consensus: float  # the share of the draws that agree with a seed, in the mean


def discover(
    layout: Layout, constraints: Constraints, n_clusters: int, rng: np.random.Generator, *, soft: bool
) -> Seeds:
    """What most of several draws agree on. One draw would change with the seed and the resolution."""
    n, known, labels = constraints.n_samples, len(constraints.classes), constraints.implied_labels
    if n_clusters <= known:
        return Seeds(np.full(n, -1), 1)
    signs = pair_matrix(constraints.must_link, n) - pair_matrix(constraints.cannot_link, n)
    ties = layout.graph + (_SOFT_PAIR_WEIGHT if soft else _PAIR_WEIGHT) * signs
    masses, wanted, seed = degrees(layout.graph), n_clusters - known, int(rng.integers(2**31))

    def pieces(level: float, draw: int = 0) -> Array:
        return unlabelled_pieces(communities(ties, masses, 2**level, seed + draw), layout.places, labels)

    # The coarsest resolution that gives enough pieces, by bisection. At worst, single samples are the pieces.
    coarse, fine = -7.0, np.log2(n) + 2
    first = unlabelled_pieces(constraints.groups, plain_places(constraints), labels)
    for _ in range(7):
        middle = (coarse + fine) / 2
        if (attempt := pieces(middle)).max() + 1 >= wanted:
            fine, first = middle, attempt
        else:
            coarse = middle
    count = _DRAWS if n <= LARGE else _LARGE_DRAWS
    others = parallel_results(lambda draw: pieces(fine + _OCTAVES * draw / count, draw), range(1, count))
    draws = [first, *(draw for draw in others if draw.max() + 1 >= wanted)]
    weak = _WEAK * max(usual_step(layout.points), 1e-3) / n
    clusters, consensus = _majority(
        [_merged(draw, wanted, ties, weak, layout.points, constraints, rng) for draw in draws]
    )
    return Seeds(np.where(clusters >= 0, clusters + known, -1), consensus)


def _majority(draws: list[Array]) -> tuple[Array, float]:
    """The draws vote, each numbered like the one that is nearest to all. No cluster is voted away."""

    def support(reference: Array) -> int:
        return int(np.sum([renamed_like(draw, reference) == reference for draw in draws]))

    medoid = draws[int(np.argmax(parallel_map(support, draws)))]
    first, *others = (membership(renamed_like(draw, medoid) + 1, medoid.max() + 2) for draw in draws)
    winners, votes = likeliest(sum(others, first).T.tocsr())
    clusters = np.where(2 * votes >= len(draws), winners - 1, -1)
    while len(lost := np.setdiff1d(medoid[medoid >= 0], clusters)):
        clusters = np.where(np.isin(medoid, lost), medoid, clusters)
    return clusters, float(np.mean(votes[medoid >= 0])) / len(draws) if medoid.max() >= 0 else 1


def _merged(
    pieces: Array,
    wanted: int,
    ties: Sparse,
    weak: float,
    points: Array,
    constraints: Constraints,
    rng: np.random.Generator,
) -> Array:
    """Average linkage down to the wanted count.

    Among pieces whose ties are below `weak`, the small and near ones merge first. So a speck of outliers
    joins a neighbour before two large pieces that barely touch become one.
    A piece may also join the known classes, as far as chance could have left it without a label.
    """
    count = pieces.max() + 1
    if count <= wanted:
        return pieces
    members = membership(pieces + 1, count + 1)  # piece 0 is all that the labels account for
    sizes = members.sum(axis=1, dtype=np.float64)
    centres = members @ points / np.maximum(sizes, 1)[:, None]
    if count > wanted + _MOST_MERGES:
        coarser = nearest(centres[1:], kmeans(centres[1:], wanted + _MOST_MERGES, 1, rng), 1)[0][:, 0]
        coarser = np.unique(coarser, return_inverse=True)[1]
        return _merged(
            np.where(pieces >= 0, coarser[pieces], -1), wanted, ties, weak, points, constraints, rng
        )
    strength, owners = (members @ ties @ members.T).toarray().astype(np.float64), np.arange(count + 1)
    np.fill_diagonal(strength, -np.inf)
    distances, rate = squared_distances(centres, centres), len(constraints.labelled) / len(pieces)
    class_size = max(sizes[0], 1) / max(len(constraints.classes), 1)
    for _ in range(count - wanted):
        pair_sizes = np.outer(sizes, sizes) + 1e-9
        closeness = strength / pair_sizes
        loss = (1 - np.clip(closeness / weak, 0, 0.999)) * pair_sizes * (1 + distances)
        closeness = np.where((closeness >= 0) & (closeness < weak), 1e-3 * weak / (1 + loss), closeness)
        missed = np.exp(-rate * sizes) * (np.maximum(strength[0], 0) + 1e-3) / (sizes * class_size + 1e-9)
        closeness[0] = closeness[:, 0] = np.where(np.isfinite(strength[0]) & (rate > 0), missed, -np.inf)
        first, second = sorted(np.unravel_index(closeness.argmax(), closeness.shape))
        centres[first] += (
            (centres[second] - centres[first]) * sizes[second] / (sizes[first] + sizes[second] + 1e-9)
        )
        distances[first] = distances[:, first] = np.square(centres - centres[first]).sum(axis=1)
        strength[first] = strength[:, first] = strength[first] + strength[second]
        strength[second] = strength[:, second] = -np.inf
        sizes[first] += sizes[second]
        owners[owners == second] = first
    return np.unique(owners, return_inverse=True)[1][pieces + 1] - 1
