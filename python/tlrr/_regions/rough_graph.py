"""The passes over all samples that come before the regions: for their basis, and for a rough graph."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._graph.coordinates import Frames
from .._graph.distances import Metric
from .._graph.learned import LearnedGraph, neighbour_graph
from .._graph.neighbours import Neighbours
from .._numerics.linalg import principal_axes, unit_rows
from .._numerics.native import matmul
from .._numerics.progress import shown
from .._numerics.types import RANK, Array, Samples, Sparse
from . import overlapping_cells as cells
from .store import Store

_SKETCH_WIDTH = 16
_BRIDGES = 0.03  # the weight of the sample's longer edges, which join what so few neighbours leave in pieces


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
    store: Store, frames: Frames, learned: LearnedGraph, placing: Sparse, rng: np.random.Generator
) -> tuple[Sparse, Array]:
    """The neighbours under the sample's best metric, and a narrow random projection at a variance of 1.

    `placing` (n, sample) takes the sample's rows to their places among all.
    """
    metric, n_samples = learned.metrics[0], placing.shape[0]
    sample = metric.embed(learned.geometry.coordinates)
    centres = cells.overlapping_centres(sample, n_samples, metric.unsigned)
    projection = np.linalg.qr(rng.standard_normal((sample.shape[1], _SKETCH_WIDTH), np.float32))[0]
    projection /= np.sqrt(matmul(sample, projection).var(axis=0).sum() + 1e-20)
    located = store.map_chunks(partial(_locate, frames, metric, centres, projection))
    homes, sketch = map(np.concatenate, zip(*located, strict=True))

    batches, tasks = cells.batches(homes, 4 * store.sample_size), []
    for batch in batches:
        members = [(places // homes.shape[1]).astype(np.int32) for places in batch]
        rows = np.unique(np.concatenate(members))
        tasks.append((rows, (rows, members)))
    found = Neighbours(*(np.empty((homes.size, cells.NEIGHBOURS), kind) for kind in (np.int32, np.float32)))
    results = store.map_rows(frames, partial(_search, metric), tasks)
    for batch, lists in zip(batches, shown(results, len(tasks), "neighbours"), strict=True):
        for places, (indices, distances) in zip(batch, lists, strict=True):
            found.indices[places], found.distances[places] = indices, distances
    found = cells.merged(Neighbours(*(array.reshape(n_samples, -1) for array in found)))
    return neighbour_graph(sample, found) + _BRIDGES * (placing @ learned.edges @ placing.T), sketch


def _locate(
    frames: Frames, metric: Metric, centres: Array, projection: Array, X: Samples
) -> tuple[Array, Array]:
    points = metric.embed(frames.coordinates(X))
    return cells.nearest_cells(points, centres, metric.unsigned), matmul(points, projection)


def _search(
    metric: Metric, coordinates: dict[str, Array], task: tuple[Array, list[Array]]
) -> list[Neighbours]:
    points, (rows, members) = metric.embed(coordinates), task
    return [cells.search_cell(points[np.searchsorted(rows, cell)], cell, metric.unsigned) for cell in members]
