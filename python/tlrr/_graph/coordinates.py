"""Low-dimensional coordinates for the samples: directions, standardised or ranked columns, and TF-IDF."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from .._numerics.linalg import blocks, dense, normalise, principal_axes, squared_lengths, unit_rows
from .._numerics.native import matmul, standardise, summarise_columns
from .._numerics.types import MOST_COLUMNS, RANK, Array, Samples

_OPTIONAL_FAMILIES = ("standard", "rank", "terms")
_SAMPLE = 5000
_KNOTS = 65
_FULLEST_TERMS = 0.15  # the share of entries that are not zero; fuller columns are pixels or codes, not terms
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
        parts = (standard for standard, _ in self._standardised(X))
        return np.concatenate([each if self.axes is None else matmul(each, self.axes) for each in parts])

    def wildness(self, X: Array) -> Array:
        """How many spreads each sample's wildest cell lies from its column's centre."""
        return np.minimum(np.concatenate([wildness for _, wildness in self._standardised(X)]), 1e300)

    def _standardised(self, X: Samples) -> Iterator[tuple[Array, Array]]:
        return (standardise(dense(X[rows]), self.centre, self.spread, _CLIP) for rows in blocks(*X.shape))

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
class RankFrame:
    """Each value's rank in its column, from 0 to 1, so that no unit or skew matters."""

    quantiles: Array  # (knots, d), evenly spaced

    def coordinates(self, X: Samples) -> Array:
        X, ranks = dense(X), np.empty(X.shape, np.float32)
        for column, knots in enumerate(self.quantiles.T):
            values, firsts, ties = np.unique(knots, return_index=True, return_counts=True)
            ranks[:, column] = np.interp(X[:, column], values, (firsts + ties / 2) / len(knots))
        return ranks


@dataclass(frozen=True)
class TermFrame:
    """The directions of counts under TF-IDF, with the square root for a term's frequency."""

    rarity: Array  # the inverse document frequency of each column
    axes: Array

    def coordinates(self, X: Samples) -> Array:
        return matmul(_weighted_terms(X, self.rarity), self.axes)


def _weighted_terms(X: Samples, rarity: Array) -> Samples:
    roots = abs(unit_rows(X)) ** 0.5
    if not sp.issparse(roots):
        return normalise(roots * rarity)
    roots = roots @ sp.diags_array(rarity)
    roots.eliminate_zeros()
    return unit_rows(roots)


@dataclass(frozen=True)
class Frames:
    """How samples get their coordinates in each family of distances."""

    axes: Array  # the principal axes of the unit-length samples
    standard: StandardFrame | None
    rank: RankFrame | None = None
    terms: TermFrame | None = None

    @property
    def has_columns(self) -> bool:
        return self.standard is not None and self.standard.axes is None

    def coordinates(self, X: Samples, known: dict[str, Array] | None = None) -> dict[str, Array]:
        """By family. Those that are `known` already are not computed again."""
        known = known or {}
        directions = known["direction"] if "direction" in known else matmul(unit_rows(X), self.axes)
        return {"direction": directions, "subspace": directions} | {
            family: known[family] if family in known else frame.coordinates(X)
            for family in _OPTIONAL_FAMILIES
            if (frame := getattr(self, family))
        }

    def keeping(self, families: Collection[str]) -> Frames:
        kept = (getattr(self, family) if family in families else None for family in _OPTIONAL_FAMILIES)
        return Frames(self.axes, *kept)


def with_ranks_or_terms(frames: Frames, X: Samples, rng: np.random.Generator) -> Frames:
    """Few columns get ranks. Many get TF-IDF if they could be counts: never negative, and mostly zero."""
    n = X.shape[0]
    sample = X if n <= _SAMPLE else X[rng.choice(n, _SAMPLE, replace=False)]
    if frames.has_columns:
        knots = np.linspace(0, len(sample) - 1, _KNOTS).round().astype(int)
        return replace(frames, rank=RankFrame(np.sort(sample, axis=0)[knots].astype(np.float64)))
    present = np.asarray((sample != 0).sum(axis=0)).ravel()
    if sample.min() < 0 or present.mean() > _FULLEST_TERMS * sample.shape[0]:
        return frames
    rarity = (1 + np.log((1 + sample.shape[0]) / (1 + present))).astype(np.float32)
    axes = principal_axes(_weighted_terms(sample, rarity), RANK, rng)[1]
    return replace(frames, terms=TermFrame(rarity, axes.astype(np.float32)))


def standard_frame(X: Samples, rng: np.random.Generator) -> tuple[StandardFrame | None, float]:
    """The frame, and by how many powers of ten the columns differ. Centring would fill sparse X."""
    n, d = X.shape
    if sp.issparse(X):
        return None, 0.0
    sample = X if n <= _SAMPLE else X[rng.choice(n, _SAMPLE, replace=False)]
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
    n = len(sample)
    columns = summarise_columns(sample, min(max(1, round(_TRIMMED * n)), (n - 1) // 4))
    centre, present, peak = columns["mean"], columns["present"], columns["unit"]
    # A rare word or an image's border is measured by its size where present, or it would drown the rest.
    spread = columns["deviation"] / np.sqrt(np.maximum(present, 1 / n))
    varies = spread > 1e-12 * np.abs(centre)
    return centre * peak, np.where(varies, spread, 1) * peak, varies & (present > 0.5)
