"""Means and scatter, by batch or by group."""

from __future__ import annotations

import numpy as np

from .._numerics.linalg import eigh
from .._numerics.native import matmul
from .._numerics.scores import membership
from .._numerics.types import Array

#: A squared distance that counts as none, among points whose variance is about 1.
TINY = 1e-9


def sums(points: Array, codes: Array, count: int) -> tuple[Array, Array]:
    """The sum of the points with each code, and their number as a column."""
    return matmul(membership(codes, count), points), np.bincount(codes, minlength=count).astype(np.float32)[
        :, None
    ]


def means(points: Array, codes: Array, count: int) -> Array:
    """Zero for a code that no point has."""
    totals, sizes = sums(points, codes, count)
    return totals / np.maximum(sizes, 1)


def scatter(steps: Array) -> Array:
    return matmul(steps.T, steps) / max(len(steps), 1)


def whitening(matrix: Array, ridge: float) -> Array:
    """The map that makes this scatter round, once `ridge` times its mean eigenvalue is added."""
    values, vectors = eigh(matrix)
    return vectors / np.sqrt(np.maximum(values, 0) + ridge * max(values.mean(), TINY))
