"""Nearest neighbours among the samples themselves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._numerics.linalg import blocks, squared_lengths
from .._numerics.native import nearest
from .._numerics.types import Array, Samples, Sparse
from .cell_index import EXACT_SEARCH_LIMIT, CellIndex

# A stranger lies well beyond the second neighbour, and nearer to a random sample's distance than to a usual
# second neighbour's, within these shares of the former (all squared).
_STRANGER, _GAP = (0.25, 0.6), 1.7


class Neighbours(NamedTuple):
    indices: Array  # (n, k), nearest first
    distances: Array  # squared


def find_neighbours(
    points: Samples, count: int, unsigned: bool = False, exact_limit: int = EXACT_SEARCH_LIMIT
) -> Neighbours:
    """The `count` nearest other samples of each. If `unsigned`, x and -x are the same point.

    The search is exact up to `exact_limit` samples, and approximate beyond.
    """
    n = points.shape[0]
    count = min(count + 1, n)
    if sp.issparse(points):
        return _without_self(*_sparse_nearest(points, count))
    return _without_self(*searcher(points, count, unsigned, exact_limit)(points))


def searcher(
    points: Array, count: int, unsigned: bool, exact_limit: int = EXACT_SEARCH_LIMIT
) -> Callable[[Array], tuple[Array, Array]]:
    """From queries to the indices and squared distances of their nearest points."""
    if len(points) > exact_limit:
        return partial(CellIndex(points, unsigned).search, count=count)
    return partial(nearest, points=points, count=count, unsigned=unsigned)


def rerank(points: Array, candidates: Array, count: int, unsigned: bool) -> Neighbours:
    """The nearest of each sample's candidates."""
    return Neighbours(*nearest(points, points, count, unsigned, candidates))


def strangers(points: Array, distances: Array) -> Array:
    """Which neighbours only fill up the list of a sample whose group is smaller than that list."""
    random_distance = 2 * points[:: max(1, len(points) // 2000)].var(axis=0).sum()
    second = distances[:, :2].max(axis=1, keepdims=True)
    far = np.clip(np.sqrt(np.median(second) * random_distance), *np.multiply(_STRANGER, random_distance))
    return distances > np.maximum(far, _GAP * second)


def _without_self(indices: Array, distances: Array) -> Neighbours:
    n, count = indices.shape
    is_self = indices == np.arange(n)[:, None]
    is_self[~is_self.any(axis=1), -1] = True  # duplicates can crowd a sample out of its own list
    return Neighbours(indices[~is_self].reshape(n, count - 1), distances[~is_self].reshape(n, count - 1))


def _sparse_nearest(points: Sparse, count: int) -> tuple[Array, Array]:
    n = points.shape[0]
    squares, transposed = squared_lengths(points), points.T.tocsr()
    indices, distances = np.empty((n, count), np.int32), np.empty((n, count), np.float32)
    for rows in blocks(n, n):
        block = squares[rows, None] + squares - 2 * (points[rows] @ transposed).toarray()
        best = np.argpartition(block, count - 1, axis=1)[:, :count]
        indices[rows] = np.take_along_axis(best, np.take_along_axis(block, best, 1).argsort(axis=1), 1)
        distances[rows] = np.maximum(np.take_along_axis(block, indices[rows], 1), 0)
    return indices, distances
