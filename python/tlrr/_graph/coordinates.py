"""Low-dimensional coordinates for the samples: their directions, or their standardised columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._numerics.linalg import dense, in_blocks, peaks, principal_axes, squared_lengths, unit_rows
from .._numerics.native import matmul
from .._numerics.types import MOST_COLUMNS, RANK, Array, Samples

_SAMPLE = 5000
_TRIMMED = 0.02  # of a column, at each end
_MISTYPED = 8  # times the usual wildest cell of a row
_MOST_MISTYPED = 100
_CLIP = 8  # standard deviations, so that one wild value cannot decide a distance


@dataclass(frozen=True)
class StandardFrame:
    """Standardised columns, on their principal axes if there are many."""

    centre: Array
    spread: Array
    axes: Array | None

    def coordinates(self, X: Samples) -> Array:
        def standardised(rows: slice) -> Array:
            with np.errstate(over="ignore"):
                standard = np.clip((dense(X[rows]) - self.centre) / self.spread, -_CLIP, _CLIP)
            standard = standard.astype(np.float32)
            return standard if self.axes is None else matmul(standard, self.axes)

        return in_blocks(standardised, *X.shape)

    def wildness(self, X: Array) -> Array:
        """How many spreads each sample's wildest cell lies from its column's centre."""

        def wildest(rows: slice) -> Array:
            with np.errstate(over="ignore"):
                return peaks((X[rows] - self.centre) / self.spread)

        return np.minimum(in_blocks(wildest, *X.shape), 1e300)

    def mended(self, X: Array, wildness: Array) -> Array:
        """X, with its neighbours' value in each cell that alone makes a row far wilder than the others."""
        rows = np.flatnonzero(wildness > _MISTYPED * usual_wildness(wildness))
        with np.errstate(over="ignore"):
            is_wild = np.abs(X[rows] - self.centre) > _CLIP * self.spread
        alone = is_wild.sum(axis=1) == 1
        rows, columns = rows[alone], is_wild[alone].argmax(axis=1)
        rare = (np.bincount(columns)[columns] < 3) & (len(rows) <= _MOST_MISTYPED)  # three may be a group
        if not rare.any():
            return X
        X = X.astype(np.result_type(X.dtype, np.float32))
        tame = X[np.argsort(wildness)[: len(X) - len(rows) : 1 + len(X) // _SAMPLE]]
        for row, column in zip(rows[rare], columns[rare], strict=True):
            gaps = np.delete(tame - X[row], column, axis=1) / np.delete(self.spread, column)
            X[row, column] = tame[np.argsort(squared_lengths(gaps))[:5], column].mean()
        return X


def usual_wildness(wildness: Array) -> float:
    return max(float(np.quantile(wildness, 0.9)), 1)


@dataclass(frozen=True)
class Frames:
    axes: Array  # the principal axes of the unit-length samples
    standard: StandardFrame | None

    @property
    def has_columns(self) -> bool:
        return self.standard is not None and self.standard.axes is None

    def coordinates(self, X: Samples, directions: Array | None = None) -> dict[str, Array]:
        """The coordinates for each family of metrics. The `directions` of X may be known already."""
        if directions is None:
            directions = matmul(unit_rows(X), self.axes)
        coordinates = {"direction": directions, "subspace": directions}
        return (
            coordinates if self.standard is None else coordinates | {"standard": self.standard.coordinates(X)}
        )


def standard_frame(X: Samples, rng: np.random.Generator) -> tuple[StandardFrame | None, float]:
    """The frame, and by how many powers of ten the columns differ. Centring would fill sparse X."""
    n, d = X.shape
    if sp.issparse(X):
        return None, 0.0
    sample = np.array(X if n <= _SAMPLE else X[rng.choice(n, _SAMPLE, replace=False)], np.float64, order="C")
    centre, spread, filled = _column_statistics(sample)
    frame = StandardFrame(centre, spread, None)
    if d > MOST_COLUMNS:
        frame = StandardFrame(centre, spread, principal_axes(frame.coordinates(sample), RANK, rng)[1])
    if not filled.any():
        return frame, 0.0
    # A column with a large offset takes up all of a row's length, as one in a large unit does.
    spreads, sizes = np.log10([spread[filled], np.hypot(centre[filled], spread[filled])])
    outstanding = max(spreads.max() - np.median(spreads), sizes.max() - np.median(sizes))
    return frame, float(max(outstanding, np.ptp(np.quantile(spreads, [0.1, 0.9]))))


def _column_statistics(sample: Array) -> tuple[Array, Array, Array]:
    """Centres and spreads that a few wild cells cannot move, and which columns vary and are mostly filled."""
    ordered = np.sort(sample.T, axis=1)
    n, peak = len(sample), np.maximum(-ordered[:, 0], ordered[:, -1])
    peak[peak == 0] = 1
    ordered /= peak[:, None]
    cut = min(max(1, round(_TRIMMED * n)), (n - 1) // 4)
    trimmed = np.clip(ordered, ordered[:, [cut]], ordered[:, [n - 1 - cut]])
    flat = trimmed[:, -1] - trimmed[:, 0] <= 1e-12 * np.abs(trimmed[:, 0])
    trimmed[flat] = ordered[flat]
    # A rare word or an image's border is measured by its size where present, or it would drown the rest.
    present = np.count_nonzero(trimmed, axis=1) / n
    centre, spread = trimmed.mean(axis=1), trimmed.std(axis=1) / np.sqrt(np.maximum(present, 1 / n))
    varies = spread > 1e-12 * np.abs(centre)
    return centre * peak, np.where(varies, spread, 1) * peak, varies & (present > 0.5)
