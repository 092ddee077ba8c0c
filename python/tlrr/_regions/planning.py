"""A large problem cut, where its graph is weak, into regions with few samples and few clusters each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._discovery.communities import contracted
from .._numerics.native import communities
from .._numerics.scores import members_of, places
from .._numerics.types import MANY_CLUSTERS, Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import reordered, restricted
from .first_guess import anchored

_CLUSTERS = 60  # in a region, about
_GUEST_CLUSTERS = 20
_GUESTS = 60  # of each cluster: enough to span its subspace
_ANCHOR_SHARE = 0.05
_SURE = 0.7


@dataclass(frozen=True)
class Region:
    rows: Array  # sorted; its own, and guests that stand for its surroundings
    is_own: Array
    clusters: Array  # those that its samples may join, sorted
    given: Constraints  # numbered within the rows and the clusters
    anchors: Array  # the given labels, and sure guesses that stand in for more

    def renumbered(self, samples: Array) -> Region:
        """For a plan that was made on nodes, of which these are the samples."""
        order = np.argsort(rows := samples[self.rows])
        given = reordered(self.given, order)
        return Region(rows[order], self.is_own[order], self.clusters, given, self.anchors[order])


def plan_regions(
    graph: Sparse, guess: Array, sureness: Array, given: Constraints, size: int, rng: np.random.Generator
) -> list[Region]:
    """Regions of about `size` own samples. Every sample is the own of one."""
    sizes = np.bincount(guess)
    loads = 1 / size + (len(sizes) > MANY_CLUSTERS) / (_CLUSTERS * sizes[guess])
    # Random among the sure, so that anchors spread over a cluster.
    priority = np.minimum(sureness, _SURE) + 0.01 * rng.random(len(guess)) + 1e-6
    envoys = np.flatnonzero(places(guess, -priority - (given.labels >= 0)) < _GUESTS)
    priority[given.paired] = 0  # a guess must not contradict a pair
    regions = []
    seed = int(rng.integers(2**31))
    # Many clusters may mingle in every community, and a region's cost grows with its clusters.
    pieces = guess if len(sizes) > MANY_CLUSTERS else communities(graph, loads, 4 * graph.sum(), seed)
    for own in members_of(_parts(graph, loads, np.unique(pieces, return_inverse=True)[1], seed)):
        rows = np.union1d(own, _guests(graph[own], own, guess, len(sizes), envoys, size // 2)).astype(
            np.int32
        )
        clusters = np.unique(guess[rows])
        local_guess = np.searchsorted(clusters, guess[rows]).astype(np.int32)
        local = restricted(given, rows)
        labels = np.where(local.labels >= 0, local_guess, -1)
        regions.append(
            Region(
                rows,
                np.isin(rows, own),
                clusters,
                Constraints(labels, clusters, local.must_link, local.cannot_link),
                anchored(labels, local_guess, priority[rows], _ANCHOR_SHARE),
            )
        )
    return regions


def _parts(graph: Sparse, loads: Array, pieces: Array, seed: int) -> Array:
    """Each sample's part. Pieces stay whole up to a load of 1, and tied ones go together."""
    total = float(loads.sum())
    ties, masses = contracted(graph, loads, pieces)
    levels = [communities(ties, masses, graph.sum() / 4**level, seed) for level in range(4)]
    ranks = np.argsort(np.lexsort([*levels, connected_components(ties, directed=False)[1]]))
    order = np.argsort(ranks[pieces], kind="stable")
    before = np.empty(len(loads))
    before[order] = np.cumsum(loads[order]) - loads[order]
    middles = np.bincount(pieces, before) / np.bincount(pieces)
    positions = np.where(masses[pieces] > 1, before, middles[pieces])
    return np.unique((positions * np.ceil(total - 1e-6) / total).astype(int), return_inverse=True)[1]


def _guests(edges: Sparse, own: Array, guess: Array, k: int, envoys: Array, most: int) -> Array:
    """Of each cluster that is near: its members with the strongest ties, and sure ones if it has few here."""
    outside = ~np.isin(edges.indices, own)
    border, ends = np.unique(edges.indices[outside], return_inverse=True)
    ties, here = np.bincount(ends, edges.data[outside], len(border)), np.bincount(guess[own], minlength=k)
    is_near = np.full(k, True)
    if k > MANY_CLUSTERS:
        pull = np.where(here > 0, 0, np.bincount(guess[border], ties, k))
        is_near = (here > 0) | (pull > np.sort(pull)[-_GUEST_CLUSTERS - 1])
    each = np.clip(most // np.count_nonzero(is_near), 5, _GUESTS if k <= MANY_CLUSTERS else 10)
    border = border[is_near[guess[border]] & (places(guess[border], -ties) < each)]
    envoys = envoys[is_near[guess[envoys]] & (here[guess[envoys]] < each)]
    return np.concatenate([border, envoys[places(guess[envoys], np.arange(len(envoys))) < each]])
