"""All the work on the graph of all samples: its tree gives the count, a first guess, and the regions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._graph.distances import masses_of
from .._numerics.scores import members_of, ranks_within
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import reordered, restricted
from .config import CONFIG
from .count import choose_count
from .records import Options
from .rough_graph import WholeGraph
from .tree import Leaves


@dataclass(frozen=True)
class Region:
    rows: Array  # sorted: its own samples, and a halo that stands for its surroundings
    is_own: Array
    seeds: Array  # the first guess of each row's cluster
    given: Constraints  # among its rows
    masses: Array | None = None


class Plan(NamedTuple):
    counts: list[int]  # the number of clusters, then under "auto" the other plausible ones
    count_doubt: float
    regions: list[Region]
    is_one_region: bool


class Budget(NamedTuple):
    """As in `Store`."""

    capacity: int
    sample_size: int


def make_plan(
    graph: WholeGraph,
    given: Constraints,
    masses: Array | None,
    options: Options,
    evident: int | None,
    budget: Budget,
) -> Plan:
    """An `evident` count goes before the tree's."""
    n, of_nodes = given.n_samples, reordered(given, graph.rows)
    tree = Leaves.of(graph.edges, graph.points, of_nodes).grown()
    counts, doubt = [options.n_clusters or 0], 0.0
    if options.n_clusters is None:
        counts, doubt = choose_count(tree, graph.points, of_nodes, options)
    if evident is not None:
        counts, doubt = list(dict.fromkeys([evident, *counts])), 0.0
    nodes = np.argsort(graph.rows)
    seeds = tree.clusters(len(given.classes), counts[0], soft=options.soft)
    if n <= budget.capacity and not CONFIG.needs_regions(n, counts[0]):
        return Plan(counts, doubt, [Region(np.arange(n), np.full(n, True), seeds[nodes], given)], True)

    size, regions = max(budget.sample_size // 2, CONFIG.least_region), []
    # Labelled members speak best for a cluster; the others are spread over it.
    turns = ranks_within(seeds, (tree.positions * 0.618034) % 1 - (of_nodes.labels >= 0))
    typical = np.flatnonzero(turns < CONFIG.halo_each)
    for own in members_of(_parts(seeds, tree.positions, size)):
        inside = np.union1d(own, _halo(graph.edges[own], own, seeds, typical, size // 2))
        inside = inside[np.argsort(graph.rows[inside])]
        rows = graph.rows[inside].astype(np.int32)
        is_own, guesses = np.isin(inside, own), seeds[inside].astype(np.int32)
        regions.append(Region(rows, is_own, guesses, restricted(given, rows), masses_of(masses, rows)))
    return Plan(counts, doubt, regions, False)


def _parts(seeds: Array, positions: Array, size: int) -> Array:
    """Runs of the tree's order, with about `size` samples and a bounded number of clusters in each."""
    sizes = np.bincount(seeds)
    loads = 1 / size + (len(sizes) > CONFIG.most_clusters) / (CONFIG.region_clusters * sizes[seeds])
    order = np.lexsort((positions, np.bincount(seeds, positions)[seeds] / sizes[seeds]))
    before = np.empty(len(seeds))
    before[order] = np.cumsum(loads[order]) - loads[order]
    is_divided = np.bincount(seeds, loads)[seeds] > 1  # any smaller cluster stays whole
    before = np.where(is_divided, before, np.bincount(seeds, before)[seeds] / sizes[seeds])
    total = loads.sum()
    return np.unique((before * np.ceil(total - 1e-6) / total).astype(int), return_inverse=True)[1]


def _halo(edges: Sparse, own: Array, seeds: Array, typical: Array, most: int) -> Array:
    """Of each near cluster: the members with the strongest ties, and typical ones if it has few here."""
    k, outside = seeds.max() + 1, ~np.isin(edges.indices, own)
    border, ends = np.unique(edges.indices[outside], return_inverse=True)
    ties, here = np.bincount(ends, edges.data[outside], len(border)), np.bincount(seeds[own], minlength=k)
    is_near = np.full(k, True)
    if k > CONFIG.most_clusters:
        pull = np.where(here > 0, 0, np.bincount(seeds[border], ties, k))
        is_near = (here > 0) | (pull > np.sort(pull)[-CONFIG.region_clusters // 3])
    each = np.clip(
        most // np.count_nonzero(is_near), 5, CONFIG.halo_each if k <= CONFIG.most_clusters else 10
    )
    border = border[is_near[seeds[border]] & (ranks_within(seeds[border], -ties) < each)]
    typical = typical[is_near[seeds[typical]] & (here[seeds[typical]] < each)]
    return np.concatenate([border, typical[ranks_within(seeds[typical], np.arange(len(typical))) < each]])
