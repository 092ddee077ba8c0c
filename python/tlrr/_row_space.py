"""The leading singular directions of the data, computed as far as a given λ needs them."""

from __future__ import annotations

import numpy as np

from ._linalg import orthonormal_span, principal_axes, squared_lengths
from ._native import matmul
from ._types import Array, Samples

_FIRST_RANK = 128
_SMALLEST_RANK = 40
_LARGEST_RANK = 1024
# Directions below the threshold of plain LRR still carry a little of the optimum.
_PRESSURE = 0.7


class RowSpace:
    def __init__(self, X: Samples, rng: np.random.Generator) -> None:
        self.X = X
        self._rng = rng
        self._energy = float(squared_lengths(X).sum(dtype=np.float64))
        self._extend(_FIRST_RANK)

    def _extend(self, rank: int) -> None:
        self._requested = rank
        self.values, self.axes = principal_axes(self.X, rank, self._rng)
        self.scores = matmul(self.X, self.axes)

    def components(self, lam: float, complete: bool = False) -> Array:
        """Orthonormal columns (n, r) that span what the model needs at this λ, or all there is."""
        while True:
            rank = len(self.values) if complete else max(_SMALLEST_RANK, self._active_rank(lam))
            if rank < self._requested or self._requested >= min(*self.X.shape, _LARGEST_RANK):
                break
            self._extend(2 * self._requested)
        if not self.values.any():
            return np.eye(self.X.shape[0], 1, dtype=self.X.dtype)
        return orthonormal_span(self.scores[:, :rank] / self.values[:rank].astype(self.X.dtype))

    def _active_rank(self, lam: float) -> int:
        """If all errors had one length e, LRR would keep the share 1 − e/(λσ²) of each direction."""
        squares = np.maximum(self.values**2, 1e-30)
        tail = max(self._energy - squares.sum(), 0)
        error = 1.0
        for _ in range(50):
            dropped = np.minimum(1, error / (lam * squares))
            error = max(np.sqrt((tail + squares @ dropped**2) / self.X.shape[0]), 1e-12)
        return int(np.count_nonzero(lam * squares > _PRESSURE * error))
