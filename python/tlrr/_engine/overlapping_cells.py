"""A rough neighbour graph in independent parts. Each sample joins a few cells, and is searched in each."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._graph.cell_index import cell_averaging, cell_centres
from .._graph.neighbours import Neighbours, find_neighbours
from .._numerics.linalg import unit_rows
from .._numerics.native import matmul, nearest
from .._numerics.scores import members_of
from .._numerics.types import LARGE, Array

_NEIGHBOURS = 8
_OVERLAP = 3
_CELL_SIZE = 2000  # with the overlap; a search then costs about what moving the samples does
_CROWDED = 4 * _CELL_SIZE
_ROUNDS = 10  # of k-means


class CellLists(NamedTuple):
    rows: Array  # of a cell's members
    indices: Array  # of their neighbours in it
    distances: Array


def overlapping_centres(sample: Array, n_samples: int, unsigned: bool) -> Array:
    count = min(_OVERLAP * n_samples // _CELL_SIZE, len(sample) // 10)
    centres = cell_centres(sample, count if count > _OVERLAP**2 else 1, unsigned)
    cells = nearest_cells(sample, centres, unsigned)
    usual_size = np.bincount(cells.ravel())[cells].mean() * n_samples / len(sample)
    return _without_hubs(sample, count, unsigned) if usual_size > _CROWDED else centres


def _without_hubs(sample: Array, count: int, unsigned: bool) -> Array:
    """By k-means, but each centre stays as far from the middle as its members are.

    A plain mean of unlike clusters lies near the middle, where it is every sample's second nearest.
    Such a hub helps a rare cluster to find its members, but grows with the number of samples.
    """
    middle = 0 if unsigned else sample.mean(axis=0)
    points = sample - middle
    lengths = np.linalg.norm(points, axis=1)
    centres = np.random.default_rng(0).choice(points, count, replace=False)
    for _ in range(_ROUNDS):
        averaging = cell_averaging(points, centres, unsigned)
        averaging = averaging[np.diff(averaging.indptr) > 0]  # an empty cell would lie in the middle too
        centres = unit_rows(matmul(averaging, points)) * (abs(averaging) @ lengths)[:, None]
    return centres + middle


def nearest_cells(points: Array, centres: Array, unsigned: bool) -> Array:
    return nearest(points, centres, _OVERLAP, unsigned, refine=False)[0]


def batches(cells: Array, size: int) -> list[list[Array]]:
    """The cells' members, as indices into `cells.ravel()`, in batches of about `size`."""
    members = [cell.astype(np.int32) for cell in members_of(cells.ravel()) if len(cell)]
    turns = np.cumsum([len(cell) for cell in members]) // size
    return [[members[cell] for cell in batch] for batch in members_of(turns) if len(batch)]


def search_cell(points: Array, rows: Array, unsigned: bool) -> CellLists:
    """The neighbours of a cell's members, as `rows` numbers them."""
    found = find_neighbours(points, _NEIGHBOURS, unsigned, LARGE)
    return CellLists(rows, rows[found.indices], found.distances)


def merged(cells: Iterable[CellLists], n_samples: int) -> Neighbours:
    """Each sample's nearest in all of its cells. It fills its own list, if that is too short."""
    indices = np.repeat(np.arange(n_samples, dtype=np.int32)[:, None], _NEIGHBOURS, axis=1)
    distances = np.full(indices.shape, np.inf, np.float32)
    for cell in cells:
        known = indices[cell.rows]
        is_known = (cell.indices[:, :, None] == known[:, None]).any(axis=2)
        both = np.hstack([distances[cell.rows], np.where(is_known, np.inf, cell.distances)])
        best = both.argsort(axis=1, kind="stable")[:, :_NEIGHBOURS]
        indices[cell.rows] = np.take_along_axis(np.hstack([known, cell.indices]), best, 1)
        distances[cell.rows] = np.take_along_axis(both, best, 1)
    filled = np.isfinite(distances)
    distances[~filled] = distances.max(where=filled, initial=0)
    return Neighbours(indices, distances)
