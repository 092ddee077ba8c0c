"""Candidate notions of distance, and how each is learned from the supervision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._numerics.factored import FactoredMatrix
from .._numerics.linalg import eigh, right_singular_pairs, squared_lengths
from .._numerics.native import embed, matmul
from .._numerics.scores import membership
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .neighbours import find_neighbours, strangers

_PRIOR_PAIRS = 30
_SCATTER_SAMPLES = 3000
#: The families whose points keep their length. The others are compared by angle.
BY_LENGTH = ("standard", "rank")


@dataclass(frozen=True)
class Candidate:
    #: Of coordinates, as in `Frames`. Under "subspace", x equals -x.
    family: str
    #: Whiten by the scatter of must-linked samples plus this share of its mean eigenvalue.
    ridge: float | None = None
    #: Weigh the axes as a low-rank representation does.
    low_rank: bool = False
    #: After whitening, weigh each principal axis by this power of its variance: classes differ along them.
    emphasis: float = 0.1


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
        return embed(coordinates[self.family], self.centre, self.transform, unit=self.family not in BY_LENGTH)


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

    def linked_steps(self, constraints: Constraints) -> tuple[Array, float]:
        """A step for each must-link and then each label, and the share that one has in the linked scatter."""
        steps = np.subtract(*self.points[constraints.must_link.T])
        members = self.points[constraints.labelled]
        classes, known = np.unique(constraints.labels[constraints.labelled], return_inverse=True)
        members -= matmul(membership(known, len(classes), mean=True), members)[known]
        share = 1 / (len(steps) + len(known) - len(classes) + _PRIOR_PAIRS)
        return np.concatenate([steps, np.float32(2**0.5) * members]), share

    def linked_scatter(self, constraints: Constraints) -> Array:
        """The scatter of must-linked differences, shrunk toward that of neighbours."""
        steps, share = self.linked_steps(constraints)
        return share * (matmul(steps.T, steps) + _PRIOR_PAIRS * self.neighbour_scatter)


@dataclass(frozen=True)
class Geometry:
    coordinates: dict[str, Array]  # by family
    low_rank_weights: Array
    unit_mismatch: float = 0  # by how many powers of ten the columns differ in spread or in size
    has_columns: bool = False  # whether the standard coordinates are the user's own columns
    masses: Array | None = None  # how many rows each sample counts as, if not one

    @property
    def families(self) -> list[str]:
        """Those that can tell samples apart. The direction of a single column is only its sign."""
        is_one_column = "standard" in self.coordinates and self.coordinates["standard"].shape[1] == 1
        return [family for family in self.coordinates if family in BY_LENGTH or not is_one_column]

    @cached_property
    def oddness(self) -> Array:
        """How far each sample lies from the mean. It orders them, whatever their order in the input."""
        return squared_lengths(self.coordinates["direction"] - self.moments["direction"].mean)

    def subset(self, rows: Array) -> Geometry:
        coordinates = {family: points[rows] for family, points in self.coordinates.items()}
        return replace(self, coordinates=coordinates, masses=masses_of(self.masses, rows))

    @cached_property
    def moments(self) -> dict[str, _Moments]:
        return {
            family: _Moments(points) for family, points in self.coordinates.items() if family != "subspace"
        }

    def learn(self, candidates: Sequence[Candidate], *sources: Constraints) -> list[Metric]:
        """Each candidate's map. Every source of constraints counts alike."""
        scatters = {
            family: eigh(np.mean([self.moments[family].linked_scatter(source) for source in sources], axis=0))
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
            moments, transform = self.moments[candidate.family], None
            if candidate.ridge is not None:
                values, vectors = scatters[candidate.family]
                transform = _emphasised(
                    whitening(values, vectors, candidate.ridge), moments, candidate.emphasis
                )
            return Metric(candidate.family, moments.mean, transform)

        return [metric(candidate) for candidate in candidates]


def masses_of(masses: Array | None, rows: Array) -> Array | None:
    return None if masses is None else masses[rows]


def whitening(values: Array, vectors: Array, ridge: float) -> Array:
    """From a scatter's eigenpairs."""
    return vectors / np.sqrt(np.maximum(values, 0) + ridge * max(values.mean(), 1e-12))


def _emphasised(transform: Array, moments: _Moments, power: float) -> Array:
    spreads, rotation = eigh(transform.T @ moments.covariance @ transform)
    return transform @ (rotation * np.maximum(spreads, 1e-6) ** power)


def representation_metric(coordinates: Array, representation: FactoredMatrix) -> Metric:
    """The linear map from a sample's coordinates to its column of Z, so that new samples get one too."""
    # The coordinates are orthogonal, so least squares is one product.
    transform = matmul(coordinates.T, representation.right) / (squared_lengths(coordinates.T)[:, None] + 1e-4)
    values, axes = right_singular_pairs(transform.T)
    keep = values > 0.02 * values[:1].sum()
    return Metric("subspace", np.zeros(1, np.float32), (axes[:, keep] * values[keep]).astype(np.float32))
