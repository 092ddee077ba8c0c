"""The passes over all samples that come before the regions: for their basis, and for a rough graph."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._graph.coordinates import Frames
from .._graph.distances import Metric, masses_of
from .._graph.learned import LearnedGraph, neighbour_graph
from .._numerics.graphs import with_masses
from .._numerics.linalg import principal_axes, unit_rows
from .._numerics.native import matmul
from .._numerics.progress import shown
from .._numerics.types import RANK, Array, Samples, Sparse
from . import overlapping_cells as cells
from .config import CONFIG
from .store import Held, Store

_BRIDGES = 0.03  # the weight of the sample's longer edges, which join what so few neighbours leave in pieces


class WholeGraph(NamedTuple):
    """The graph of all samples. A rough one has its nodes cell by cell, for the cache's sake."""

    rows: Array  # each node's sample
    edges: Sparse
    points: Array  # of the nodes, at a variance of 1

    @classmethod
    def of(cls, graph: LearnedGraph) -> WholeGraph:
        return cls(np.arange(len(graph.points)), graph.edges, graph.points)

    def by_sample(self) -> Sparse:
        """The edges, in the samples' own order."""
        nodes = np.argsort(self.rows)
        return self.edges[nodes][:, nodes].sorted_indices()


class _Searched(NamedTuple):
    """A batch of cells."""

    lists: list[cells.CellLists]
    at_home: Array  # the rows whose nearest cell is among these
    sketch: Array  # of those rows


def leading_span(store: Store, sample: Samples, rng: np.random.Generator) -> Array | None:
    """The sample's axes after a step of subspace iteration on all the samples. None if all are kept."""
    if sample.shape[1] <= RANK:
        return None
    axes = principal_axes(unit_rows(sample), RANK, rng)[1]
    image = sum(store.map_chunks(partial(_gram_product, axes)), np.zeros(axes.shape))
    return np.linalg.qr(image)[0]  # a Gram matrix would round away what is faint beside a baseline


def _gram_product(axes: Array, X: Samples) -> Array:
    X = unit_rows(X, np.float64)
    return matmul(X.T, matmul(X, axes))


def rough_graph(
    store: Store,
    frames: Frames,
    learned: LearnedGraph,
    rows: Array,
    n_samples: int,
    masses: Array | None,
    rng: np.random.Generator,
) -> Held:
    """A `WholeGraph`, from what was `learned` on these rows."""
    metric = learned.metrics[0]
    sample = metric.embed(learned.geometry.coordinates)
    centres = cells.overlapping_centres(sample, n_samples, metric.unsigned)
    projection = principal_axes(sample, CONFIG.tree_axes, rng)[1]
    projection /= np.sqrt(matmul(sample, projection).var(axis=0).sum() + 1e-20)
    homes = np.concatenate(list(store.map_chunks(partial(_locate, frames, metric, centres))))

    overlap, batches = homes.shape[1], cells.batches(homes, 4 * store.sample_size)
    tasks = [(_rows_of(batch, overlap), batch) for batch in batches]
    searches = store.map_rows(frames, partial(_search, metric, projection, overlap), tasks)
    found = list(shown(searches, len(tasks), "neighbours"))
    return store.hold(_assembled, found, sample, rows, learned.edges, masses)


def _rows_of(batch: list[Array], overlap: int) -> Array:
    return np.unique(np.concatenate(batch) // overlap)


def _locate(frames: Frames, metric: Metric, centres: Array, X: Samples) -> Array:
    return cells.nearest_cells(metric.embed(frames.coordinates(X)), centres, metric.unsigned)


def _search(
    metric: Metric, projection: Array, overlap: int, coordinates: dict[str, Array], batch: list[Array]
) -> _Searched:
    points, rows, entries = metric.embed(coordinates), _rows_of(batch, overlap), np.concatenate(batch)
    members = (cell // overlap for cell in batch)
    lists = [
        cells.search_cell(points[np.searchsorted(rows, each)], each, metric.unsigned) for each in members
    ]
    at_home = entries[entries % overlap == 0] // overlap
    return _Searched(lists, at_home, matmul(points[np.searchsorted(rows, at_home)], projection))


def _assembled(
    found: list[_Searched], sample: Array, rows: Array, bridges: Sparse, masses: Array | None
) -> WholeGraph:
    order = np.concatenate([batch.at_home for batch in found])
    nodes = np.argsort(order).astype(np.int32)
    lists = (
        cells.CellLists(nodes[cell.rows], nodes[cell.indices], cell.distances)
        for batch in found
        for cell in batch.lists
    )
    graph = with_masses(neighbour_graph(sample, cells.merged(lists, len(order))), masses_of(masses, order))
    bridges, ends = bridges.tocoo(), nodes[rows]
    bridges = sp.csr_array((_BRIDGES * bridges.data, (ends[bridges.row], ends[bridges.col])), graph.shape)
    return WholeGraph(order, graph + bridges, np.concatenate([batch.sketch for batch in found]))
