"""A rough neighbour graph in independent parts. Each sample joins a few cells, and is searched in each."""

from __future__ import annotations

import numpy as np

from .._graph.cell_index import cell_centres
from .._graph.neighbours import Neighbours, find_neighbours
from .._numerics.linalg import blocks
from .._numerics.native import nearest
from .._numerics.scores import members_of
from .._numerics.types import Array

NEIGHBOURS = 8
_OVERLAP = 3
_CELL_SIZE = 2000  # with the overlap; a search then costs about what moving the samples does


def overlapping_centres(sample: Array, n_samples: int, unsigned: bool) -> Array:
    count = min(_OVERLAP * n_samples // _CELL_SIZE, len(sample) // 10)
    return cell_centres(sample, count if count > _OVERLAP**2 else 1, unsigned)


def nearest_cells(points: Array, centres: Array, unsigned: bool) -> Array:
    return nearest(points, centres, _OVERLAP, unsigned, refine=False)[0]


def batches(cells: Array, size: int) -> list[list[Array]]:
    """The cells' members, as places in `cells.ravel()`, in batches of about `size` places."""
    members = [places for places in members_of(cells.ravel()) if len(places)]
    turns = np.cumsum([len(places) for places in members]) // size
    return [[members[cell] for cell in batch] for batch in members_of(turns) if len(batch)]


def search_cell(points: Array, rows: Array, unsigned: bool) -> Neighbours:
    """The neighbours of a cell's members, as `rows` numbers them. Unfilled places are infinitely far."""
    indices = np.repeat(rows.astype(np.int32)[:, None], NEIGHBOURS, axis=1)
    distances = np.full(indices.shape, np.inf, np.float32)
    found = find_neighbours(points, NEIGHBOURS, unsigned)
    count = found.indices.shape[1]
    indices[:, :count], distances[:, :count] = rows[found.indices], found.distances
    return Neighbours(indices, distances)


def merged(found: Neighbours) -> Neighbours:
    """Each sample's nearest, without repeats, from its lists side by side."""
    best = Neighbours(*(np.empty((len(array), NEIGHBOURS), array.dtype) for array in found))
    for rows in blocks(len(found.indices), found.indices.shape[1], 2**18):
        order = found.indices[rows].argsort(axis=1, kind="stable")
        indices, distances = (np.take_along_axis(array[rows], order, 1) for array in found)
        distances[:, 1:][indices[:, 1:] == indices[:, :-1]] = np.inf
        order = distances.argsort(axis=1, kind="stable")[:, :NEIGHBOURS]
        best.indices[rows], best.distances[rows] = (
            np.take_along_axis(a, order, 1) for a in (indices, distances)
        )
    filled = np.isfinite(best.distances)
    best.distances[~filled] = best.distances.max(where=filled, initial=0)
    return best
