"""Candidate notions of distance, and how each is learned from the supervision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._numerics.factored import FactoredMatrix
from .._numerics.linalg import eigh, in_blocks, normalise, right_singular_pairs, squared_lengths
from .._numerics.native import matmul
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .neighbours import find_neighbours, strangers

_PRIOR_PAIRS = 30
_SCATTER_SAMPLES = 3000
# After whitening, directions along which whole classes differ get a little more weight.
_BETWEEN_CLASS_POWER = 0.1


@dataclass(frozen=True)
class Candidate:
    #: "direction": unit samples, centred. "standard": standardised columns. "subspace": x equals -x.
    family: str
    #: Whiten by the scatter of must-linked samples plus this share of its mean eigenvalue.
    ridge: float | None = None
    #: Weigh the axes as a low-rank representation does.
    low_rank: bool = False


@dataclass(frozen=True)
class Metric:
    """A candidate as learned: an affine map of its family's coordinates."""

    family: str
    centre: Array
    transform: Array | None

    @property
    def unsigned(self) -> bool:
        return self.family == "subspace"

    def embed(self, coordinates: dict[str, Array]) -> Array:
        source = coordinates[self.family]

        def embed_rows(rows: slice) -> Array:
            points = source[rows] - self.centre
            if self.transform is not None:
                points = matmul(points, self.transform)
            return points if self.family == "standard" else normalise(points)

        return in_blocks(embed_rows, *source.shape)


class _Moments:
    """What one family's coordinates tell without supervision."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self.mean = points.mean(axis=0, dtype=np.float64).astype(np.float32)

    @cached_property
    def covariance(self) -> Array:
        centred = self.points - self.mean
        return matmul(centred.T, centred) / len(centred)

    @cached_property
    def neighbour_scatter(self) -> Array:
        points = self.points
        if len(points) > _SCATTER_SAMPLES:
            points = np.random.default_rng(0).choice(points, _SCATTER_SAMPLES, replace=False)
        indices, distances = find_neighbours(points, 3)
        steps = (points[:, None] - points[indices])[~strangers(points, distances)]
        return matmul(steps.T, steps) / len(steps)

    def linked_scatter(self, constraints: Constraints) -> Array:
        """The scatter of must-linked differences, shrunk toward that of neighbours."""
        steps = np.subtract(*self.points[constraints.must_link.T])
        members = self.points[constraints.labelled]
        _, known, sizes = np.unique(
            constraints.labels[constraints.labelled], return_inverse=True, return_counts=True
        )
        averaging = sp.csr_array(
            (1 / sizes[known], (known, np.arange(len(known)))), (len(sizes), len(known)), np.float32
        )
        members -= matmul(averaging, members)[known]
        total = (
            matmul(steps.T, steps) + 2 * matmul(members.T, members) + _PRIOR_PAIRS * self.neighbour_scatter
        )
        return total / (len(steps) + len(known) - len(sizes) + _PRIOR_PAIRS)


@dataclass(frozen=True)
class Geometry:
    coordinates: dict[str, Array]  # by family
    low_rank_weights: Array
    unit_mismatch: float = 0  # by how many powers of ten the columns differ in spread or in size
    has_columns: bool = False  # whether the standard coordinates are the user's own columns

    @property
    def families(self) -> list[str]:
        """Those that can tell samples apart. The direction of a single column is only its sign."""
        is_one_column = "standard" in self.coordinates and self.coordinates["standard"].shape[1] == 1
        return ["standard"] if is_one_column else list(self.coordinates)

    @cached_property
    def oddness(self) -> Array:
        """How far each sample lies from the mean. It orders them, whatever their order in the input."""
        return squared_lengths(self.coordinates["direction"] - self._moments["direction"].mean)

    def subset(self, rows: Array) -> Geometry:
        return replace(
            self, coordinates={family: points[rows] for family, points in self.coordinates.items()}
        )

    @cached_property
    def _moments(self) -> dict[str, _Moments]:
        return {
            family: _Moments(points) for family, points in self.coordinates.items() if family != "subspace"
        }

    def learn(self, candidates: Sequence[Candidate], *sources: Constraints) -> list[Metric]:
        """Each candidate's map. Every source of constraints counts alike."""
        scatters = {
            family: eigh(
                np.mean([self._moments[family].linked_scatter(source) for source in sources], axis=0)
            )
            for family in {candidate.family for candidate in candidates if candidate.ridge is not None}
        }

        def metric(candidate: Candidate) -> Metric:
            if candidate.family == "subspace":
                weights = self.low_rank_weights
                return Metric(
                    "subspace",
                    np.zeros(1, np.float32),
                    np.diag(weights)[:, weights > 0] if candidate.low_rank else None,
                )
            moments, transform = self._moments[candidate.family], None
            if candidate.ridge is not None:
                values, vectors = scatters[candidate.family]
                transform = _whitening(values, vectors, candidate.ridge, moments.covariance)
            return Metric(candidate.family, moments.mean, transform)

        return parallel_map(metric, candidates)


def _whitening(values: Array, vectors: Array, ridge: float, covariance: Array) -> Array:
    transform = vectors / np.sqrt(np.maximum(values, 0) + ridge * max(values.mean(), 1e-12))
    spreads, rotation = eigh(transform.T @ covariance @ transform)
    return transform @ (rotation * np.maximum(spreads, 1e-6) ** _BETWEEN_CLASS_POWER)


def representation_metric(coordinates: Array, representation: FactoredMatrix) -> Metric:
    """The linear map from a sample's coordinates to its column of Z, so that new samples get one too."""
    # The coordinates are orthogonal, so least squares is one product.
    transform = matmul(coordinates.T, representation.right) / (squared_lengths(coordinates.T)[:, None] + 1e-4)
    values, axes = right_singular_pairs(transform.T)
    keep = values > 0.02 * values[:1].sum()
    return Metric("subspace", np.zeros(1, np.float32), (axes[:, keep] * values[keep]).astype(np.float32))
