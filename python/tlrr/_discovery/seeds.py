"""Clusters that have no label start as the communities of the graph that the labels cannot account for."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._assignment.numbering import renamed_like
from .._numerics.graphs import degrees
from .._numerics.native import communities
from .._numerics.scores import likeliest, membership
from .._numerics.threads import parallel_map, parallel_results
from .._numerics.types import LARGE, Array
from .._supervision.constraints import Constraints, pair_matrix
from .communities import COARSEST, Communities
from .merging import Merger
from .unlabelled import Layout, plain_places, unlabelled_pieces

# A pair's tie, against 1 for all of a sample's edges. One that may be wrong must not tear a sample away.
_PAIR_WEIGHT, _SOFT_PAIR_WEIGHT = 2, 0.4
_DRAWS, _LARGE_DRAWS = 16, 5
_OCTAVES = 2.5  # of resolution, over which the draws are spread


class Seeds(NamedTuple):
    clusters: Array  # each sample's new cluster, numbered after the known classes, or -1
    consensus: float  # the share of the draws that agree with a seed, in the mean


def discover(
    lay_out: Callable[[], Layout],
    constraints: Constraints,
    n_clusters: int,
    rng: np.random.Generator,
    *,
    soft: bool,
) -> Seeds:
    """What most of several draws agree on. One draw would change with the seed and the resolution.

    `lay_out` is called only if there is a cluster to find.
    """
    n, known, labels = constraints.n_samples, len(constraints.classes), constraints.implied_labels
    if n_clusters <= known:
        return Seeds(np.full(n, -1), 1)
    layout = lay_out()
    signs = pair_matrix(constraints.must_link, n) - pair_matrix(constraints.cannot_link, n)
    ties = layout.graph + (_SOFT_PAIR_WEIGHT if soft else _PAIR_WEIGHT) * signs
    masses, seed, wanted = degrees(layout.graph), int(rng.integers(2**31)), n_clusters - known
    quick = Communities(ties, masses, seed)

    def drawn_anew(level: float, draw: int) -> Array:
        """On the whole graph: draws from one contracted graph would all share its mistakes."""
        return unlabelled_pieces(communities(ties, masses, 2**level, seed + draw), layout.places, labels)

    # The coarsest resolution that gives enough pieces, by bisection. At worst, single samples are the pieces.
    coarse, fine = float(COARSEST), np.log2(n) + 2
    first = unlabelled_pieces(constraints.groups, plain_places(constraints), labels)
    for _ in range(7):
        middle = (coarse + fine) / 2
        attempt = unlabelled_pieces(quick.at(middle), layout.places, labels)
        if attempt.max() + 1 >= wanted:
            fine, first = middle, attempt
        else:
            coarse = middle
    count = _DRAWS if n <= LARGE else _LARGE_DRAWS
    others = parallel_results(lambda draw: drawn_anew(fine + _OCTAVES * draw / count, draw), range(1, count))
    draws = [first, *(draw for draw in others if draw.max() + 1 >= wanted)]
    merger = Merger(ties, layout.points, constraints)
    clusters, consensus = _majority([merger.merged(draw, wanted, rng) for draw in draws])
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
