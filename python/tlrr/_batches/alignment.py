"""The learned correction of each batch, which applies row by row."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._graph.coordinates import Frames
from .._numerics.linalg import blocks, dense, squared_distances
from .._numerics.native import matmul, nearest
from .._numerics.scores import members_of, softmax
from .._numerics.types import Array, Samples
from .effects import effects_about
from .forms import side_by_side
from .guesses import drifted_distances
from .shifts import slide

#: No batch is trusted less.
LEAST_TRUST = 0.05
_LEAST_NEW, _MOST_NEW = 5, 20_000  # rows of a new batch to learn from


@dataclass(frozen=True)
class Alignment:
    """Samples become points, from which their batch's shift and their group's drift in it are taken."""

    frames: Frames | None  # None: the fitted batches were alike, and the points are the user's own columns
    centre: Array
    mixing: Array  # from the frames' centred coordinates to the points
    locating: Array  # from the points to places, in which the groups are round and all below is held
    restoring: Array  # and back
    centres: Array  # (groups, width)
    noise: float  # the variance about a centre, along one axis
    shifts: Array  # (batches, width)
    slots: Array  # (batches, groups): a row of `drifts`
    drifts: Array  # the first is zero
    trust: Array  # (batches,): the accuracy to expect, as a share of that on held-out answers

    @property
    def n_batches(self) -> int:
        return len(self.shifts)

    def apply(self, X: Samples, batches: Array) -> Array:
        """The corrected samples. `batches` are codes below `n_batches`."""
        corrected = np.empty((X.shape[0], len(self.locating)), np.float32)
        for rows in self._blocks(X):
            points = self._points(X[rows])
            offsets = self._offsets(matmul(points, self.locating), batches[rows])
            corrected[rows] = points - matmul(offsets, self.restoring)
        return corrected

    def with_new_batches(self, X: Samples, batches: Array) -> Alignment:
        """This alignment, and a correction for each code from `n_batches` up, learned from its rows."""
        count = int(batches.max(initial=-1)) + 1
        if count <= self.n_batches:
            return self
        shifts, slots, drifts, trust = [self.shifts], [self.slots], [self.drifts], [self.trust]
        used = len(self.drifts) - 1
        for rows in members_of(batches, count)[self.n_batches :]:
            shift, slot, drift, agreement = self._correction(X[rows[:: 1 + len(rows) // _MOST_NEW]])
            shifts.append(shift)
            slots.append(np.where(slot > 0, slot + used, 0))
            drifts.append(drift)
            trust.append(np.array([max(agreement * self.trust.min(), LEAST_TRUST)]))
            used += len(drift)
        return replace(
            self,
            shifts=np.concatenate(shifts),
            slots=np.concatenate(slots),
            drifts=np.concatenate(drifts),
            trust=np.concatenate(trust),
        )

    def _correction(self, X: Samples) -> tuple[Array, Array, Array, float]:
        """One new batch's shift, slots and drifts, and the share of rows whose group needed no drift."""
        if X.shape[0] < _LEAST_NEW:  # they would only be pulled onto the nearest centre
            return np.zeros_like(self.shifts[:1]), np.zeros_like(self.slots[:1]), self.drifts[:0], 1
        places = np.concatenate([matmul(self._points(X[rows]), self.locating) for rows in self._blocks(X)])
        shifted = places - slide(places, self.centres, self.centres.mean(axis=0))[0]
        groups = drifted_distances(shifted, self.centres).argmin(axis=1)
        effects = effects_about(self.centres, places, np.zeros_like(groups), groups, 1)
        agreement = float(np.mean(groups == nearest(shifted, self.centres, 1)[0][:, 0]))
        return effects.shifts, effects.slots, effects.drifts[1:], agreement

    def _blocks(self, X: Samples) -> list[slice]:
        width = X.shape[1] if isinstance(X, np.ndarray) else 0
        return list(blocks(X.shape[0], max(width, len(self.centre), len(self.locating), len(self.centres))))

    def _points(self, X: Samples) -> Array:
        if self.frames is None:
            return dense(X).astype(np.float32)
        return matmul(side_by_side(self.frames, X) - self.centre, self.mixing)

    def _offsets(self, places: Array, batches: Array) -> Array:
        offsets = self.shifts[batches]
        present, codes = np.unique(batches, return_inverse=True)
        for batch, rows in zip(present, members_of(codes, len(present)), strict=True):
            if self.slots[batch].any():
                drifts = self.drifts[self.slots[batch]]
                distances = squared_distances(places[rows] - offsets[rows], self.centres + drifts)
                offsets[rows] += matmul(softmax(distances / np.float32(-2 * self.noise)), drifts)
        return offsets
