"""The random-effects model: sample = its group's centre + its batch's shift + their drift + noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.linalg import eigh, squared_lengths
from .._numerics.types import Array
from .tallies import TINY, means, scatter, sums

_SWEEPS = 10
_LEAST_CELL = 3  # samples of one group in one batch, to have a drift
_DAMPING = 3  # a direction is halved where the drifts' variance is that of the noise in a usual direction


@dataclass(frozen=True)
class Effects:
    centres: Array  # (groups, width)
    shifts: Array  # (batches, width)
    slots: Array  # (batches, groups): a row of `drifts`
    drifts: Array  # the first is zero, for the groups that a batch lacks

    def offsets(self, batches: Array, groups: Array) -> Array:
        return self.shifts[batches] + self.drifts[self.slots[batches, groups]]


def fit_effects(points: Array, batches: Array, groups: Array, start: Array) -> Effects:
    """By backfitting from the shifts `start`, which a batch keeps if it shares no group with another."""
    count, shifts = groups.max() + 1, start
    for _ in range(_SWEEPS):
        centres = means(points - shifts[batches], groups, count)
        shifts = means(points - centres[groups], batches, len(start))
    shifts = shifts - shifts[batches].mean(axis=0)
    centres = means(points - shifts[batches], groups, count)
    return effects_about(centres, points, batches, groups, len(start))


def effects_about(centres: Array, points: Array, batches: Array, groups: Array, n_batches: int) -> Effects:
    """The shifts and drifts from centres that stay where they are."""
    residuals = points - centres[groups]
    shifts = _shrunk_means(residuals, batches, n_batches)
    cells, codes, sizes = np.unique(batches * len(centres) + groups, return_inverse=True, return_counts=True)
    drifts = _shrunk_means(residuals - shifts[batches], codes, len(cells))
    kept = (sizes >= _LEAST_CELL) & drifts.any(axis=1)
    slots = np.zeros(n_batches * len(centres), np.int32)
    slots[cells[kept]] = 1 + np.arange(np.count_nonzero(kept))
    return Effects(
        centres, shifts, slots.reshape(n_batches, -1), np.vstack([np.zeros_like(centres[:1]), drifts[kept]])
    )


def damping(points: Array, batches: Array, groups: Array, effects: Effects) -> Array:
    """The map that shrinks the directions in which groups drift, for what the offsets leave of that."""
    offsets = effects.offsets(batches, groups)
    noise = max(np.square(points - offsets - effects.centres[groups]).mean(), TINY)
    values, vectors = eigh(scatter(offsets - effects.shifts[batches]))
    return (vectors / np.sqrt(1 + _DAMPING * np.maximum(values, 0) / noise)) @ vectors.T


def _shrunk_means(residuals: Array, codes: Array, count: int) -> Array:
    """Empirical Bayes: a mean counts by how far the means' spread exceeds what their noise would give."""
    totals, sizes = sums(residuals, codes, count)
    found, filled = totals / np.maximum(sizes, 1), np.count_nonzero(sizes)
    if filled == len(codes):  # no code is seen twice, so an effect cannot be told from noise
        return np.zeros_like(found)
    noise = squared_lengths(residuals - found[codes]).sum(dtype=np.float64) / (len(codes) - filled)
    signal = max((totals * found).sum(dtype=np.float64) - filled * noise, 0) / len(codes)
    return found * (sizes * signal / (sizes * signal + noise + TINY)).astype(np.float32)
