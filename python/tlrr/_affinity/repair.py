"""From the solver's Z and B to an affinity: the paper's rescaling and repair (its Eq. 5)."""

from __future__ import annotations

import numpy as np

from .._numerics import native
from .._numerics.factored import FactoredMatrix
from .._numerics.types import Array


def repair(similarity: Array, belief: Array) -> Array:
    """Raise a similarity in [0, 1] where the belief in a link is positive, and lower it where negative."""
    belief = np.clip(belief, -1, 1)
    result = 1 - np.abs(belief)  # 1 − (1 − B)(1 − Z) for B ≥ 0 and (1 + B)Z otherwise, in one expression
    result *= similarity
    result += np.maximum(belief, 0, out=belief)
    return result


def symmetric_magnitude(matrix: Array) -> Array:
    magnitude = np.abs(matrix)
    magnitude /= 2
    return magnitude + magnitude.T


def dense_affinity(representation: FactoredMatrix, constraints: FactoredMatrix | None, scale: float) -> Array:
    """The n×n affinity, repaired if the augmented constraints are given."""
    beliefs = None if constraints is None else _columns(constraints)
    return native.affinity(_columns(representation), beliefs, scale)


def _columns(matrix: FactoredMatrix) -> Array:
    """A new array that holds the transpose."""
    if matrix.left is None or matrix.correction is not None:
        return np.asarray(matrix).T
    return native.matmul(matrix.right, matrix.left.T)
