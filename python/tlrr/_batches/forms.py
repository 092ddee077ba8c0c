"""The forms in which batches are compared. Each hides another kind of difference between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .._graph.coordinates import Frames, standard_frame
from .._graph.neighbours import find_neighbours
from .._numerics.linalg import dense, principal_axes, squared_lengths, unit_rows
from .._numerics.native import matmul
from .._numerics.scores import members_of
from .._numerics.types import MANY_COLUMNS, Array, Samples
from .tallies import TINY, scatter

FORM_RANK = 100
_SAMPLE = 5000
_SPREAD_FLOOR = 0.1  # of the median column's variance, so that a nearly empty column stays quiet
_NEIGHBOURS = 3


@dataclass(frozen=True)
class Forms:
    """Directions, directions with standardised columns, and standardised columns; or only some of them."""

    frames: Frames
    centre: Array
    mixing: Array  # from the centred `side_by_side` coordinates to all the points, side by side
    points: list[Array]  # of each form, with mean 0 and variance 1


def side_by_side(frames: Frames, X: Samples) -> Array:
    coordinates = frames.coordinates(X)
    return np.hstack([coordinates[family] for family in ("direction", "standard") if family in coordinates])


def learn_forms(X: Samples, batches: Array, rng: np.random.Generator) -> Forms:
    if X.shape[1] < MANY_COLUMNS:
        return _few_columns(X, batches, rng)
    sample = X[np.sort(rng.permutation(X.shape[0])[:_SAMPLE])]
    axes = _direction_axes(unit_rows(sample), rng)
    frames = Frames(np.hstack(axes), standard_frame(sample, rng)[0])
    coordinates = side_by_side(frames, X)
    centre = coordinates.mean(axis=0, dtype=np.float64).astype(np.float32)
    ends = np.cumsum([each.shape[1] for each in axes])
    parts = [part for part in np.split(coordinates - centre, ends, axis=1) if part.shape[1]]
    maps = [_to_unit_variance(part, rng) for part in parts]
    points = [matmul(part, each) for part, each in zip(parts, maps, strict=True)]
    return Forms(frames, centre, scipy.linalg.block_diag(*maps), points)


def neighbour_scatter(points: Array, batches: Array) -> Array:
    """The scatter about one's neighbours in the same batch, which stands in for that within classes."""
    steps = [np.zeros((0, points.shape[1]), np.float32)]
    for rows in members_of(batches):
        if len(rows) > 1:
            own = points[rows[:: 1 + len(points) // _SAMPLE]]
            near = find_neighbours(own, _NEIGHBOURS).indices
            steps.append((own[:, None] - own[near]).reshape(-1, points.shape[1]))
    return scatter(np.concatenate(steps)) / 2


def _few_columns(X: Samples, batches: Array, rng: np.random.Generator) -> Forms:
    """Unit length would cost too much here. A column's unit is its spread within batches."""
    frames = Frames(np.zeros((X.shape[1], 0), np.float32), standard_frame(dense(X), rng)[0])
    coordinates = side_by_side(frames, X)
    centre = coordinates.mean(axis=0, dtype=np.float64).astype(np.float32)
    inside = sum(
        len(rows) * coordinates[rows].var(axis=0) for rows in members_of(batches) if len(rows)
    ) / len(batches)
    scales = (inside + 1e-3) ** -0.5
    scales /= np.sqrt(max(squared_lengths((coordinates - centre) * scales).mean(), TINY))
    return Forms(frames, centre, np.diag(scales), [(coordinates - centre) * scales])


def _direction_axes(directions: Samples, rng: np.random.Generator) -> list[Array]:
    """Principal axes of the unit rows as they are, and with their columns at equal spread."""
    mean = np.asarray(directions.mean(axis=0, dtype=np.float64)).ravel()
    if sp.issparse(directions):
        variances = np.maximum(squared_lengths(directions.T) / directions.shape[0] - mean**2, 0)
    else:
        directions = directions - mean.astype(np.float32)
        variances = directions.var(axis=0, dtype=np.float64)
    floor = _SPREAD_FLOOR * np.median(variances[variances > 0]) if variances.any() else 1
    scales = np.where(variances > 0, (variances + floor) ** -0.5, 0).astype(np.float32)
    evened = directions @ sp.diags_array(scales) if sp.issparse(directions) else directions * scales
    return [
        principal_axes(directions, FORM_RANK, rng)[1],
        principal_axes(evened, FORM_RANK, rng)[1] * scales[:, None],
    ]


def _to_unit_variance(centred: Array, rng: np.random.Generator) -> Array:
    values, axes = principal_axes(centred, FORM_RANK, rng)
    return axes / np.float32(np.sqrt(max(np.square(values).sum() / len(centred), TINY)))
