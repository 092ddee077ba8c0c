"""Approximate neighbours for many samples: exact, blocked search inside the few nearest of many cells."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .._numerics.native import matmul, nearest, nearest_in_cells
from .._numerics.types import Array, Sparse

EXACT_SEARCH_LIMIT = 20_000
_PROBES = 24


class CellIndex:
    """An inverted file of 2√n cells."""

    def __init__(self, points: Array, unsigned: bool) -> None:
        centres = cell_centres(points, max(_PROBES, int(2 * len(points) ** 0.5)), unsigned)
        homes = nearest(points, centres, 1, unsigned, refine=False)[0][:, 0]
        occupied, self._sizes = np.unique(homes, return_counts=True)
        self._order = np.argsort(homes, kind="stable").astype(np.int32)
        self._points, self._centres, self._unsigned = points[self._order], centres[occupied], unsigned

    def search(self, queries: Array, count: int) -> tuple[Array, Array]:
        """Indices and squared distances, as from `nearest`."""
        points, unsigned, starts = self._points, self._unsigned, np.append(0, np.cumsum(self._sizes))
        probes = nearest(queries, self._centres, _PROBES, unsigned, refine=False)[0]
        found, distances = nearest_in_cells(queries, points, count, unsigned, starts, probes)
        short = self._sizes[probes].sum(axis=1) < count  # its cells are all tiny
        found[short], distances[short] = nearest(queries[short], points, count, unsigned)
        return self._order[found], distances


def cell_centres(points: Array, count: int, unsigned: bool) -> Array:
    """A few steps of k-means on a sample."""
    rng = np.random.default_rng(0)
    sample = rng.choice(points, min(len(points), 40 * count), replace=False)
    centres = sample[:count]
    for _ in range(4):
        centres = matmul(cell_averaging(sample, centres, unsigned), sample)
    return centres


def cell_averaging(points: Array, centres: Array, unsigned: bool) -> Sparse:
    """The matrix that averages the points nearest to each centre. Unsigned ones are turned toward it."""
    cells = nearest(points, centres, 1, unsigned)[0][:, 0]
    signs = np.sign(np.einsum("ij,ij->i", points, centres[cells])) if unsigned else 1
    weights, shape = signs / np.bincount(cells)[cells], (len(centres), len(points))
    return sp.csr_array((weights, (cells, np.arange(len(points)))), shape, np.float32)
