"""Samples that lie all but exactly on small flats, as motion tracks do. Neighbours mislead where flats cross.

Each cluster is then a thin Gaussian. In many columns, its start is the tensor model's limit without noise,
Z = VVᵀ. In few, flats are not independent as that needs, and the start is each sample's own tangent flat.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit

from .._assignment.enforcement import impose
from .._assignment.spectral import cluster_embedding, spectral_embedding
from .._graph.distances import Geometry
from .._numerics.linalg import eigh, normalise, squared_distances, squared_lengths
from .._numerics.native import matmul, nearest
from .._numerics.scores import logarithm, members_of, membership, one_hot, softmax
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted, supervised_sample
from .config import CONFIG
from .weights import Signs, weighted

_DIMENSION = 4  # of a rigid motion, or of a 3-flat off the origin; in larger ones the neighbours are right
_EXACT = 1e-3  # the share of the variance that may lie outside the flats
_NOISE = 1e-6  # a variance: a third of a pixel, against a track some hundred pixels from the origin
_STEPS = 4
_TANGENT = 8  # neighbours


class Flats(NamedTuple):
    log_likelihoods: Array  # (n, k)
    signs: Signs  # that they are real


def with_flats(
    scores: Array, geometry: Geometry, given: Constraints, rng: np.random.Generator
) -> tuple[Array, float]:
    """The log-odds, mixed with those of any flats, and the share that the flats have in them."""
    flats = find_flats(scores, geometry, given, rng)
    if flats is None:
        return scores, 0
    share = float(expit(weighted("flats", flats.signs)))
    return logarithm(share * softmax(flats.log_likelihoods) + (1 - share) * softmax(scores)), share


def find_flats(
    scores: Array, geometry: Geometry, given: Constraints, rng: np.random.Generator
) -> Flats | None:
    """The flats are numbered to match the labels and the scores, which count alike in all."""
    (n, k), coordinates = scores.shape, geometry.coordinates
    most = _DIMENSION * k + 2
    if k == 1 or n < 4 * most:
        return None
    rows, seed = supervised_sample(given, CONFIG.shape_samples, rng), int(rng.integers(2**31))
    is_wide = coordinates.get("standard", coordinates["subspace"]).shape[1] > most
    found = _by_shape(coordinates, rows, k, most) if is_wide else _by_tangents(coordinates, rows, k)
    if found is None:
        return None
    points, affinities = found
    sample, part = points[rows], restricted(given, rows)
    names = one_hot(scores[rows].argmax(axis=1), k) / len(rows)
    names += one_hot(part.labels, k) / max(len(part.labelled), 1)

    def refined(affinity: Array) -> tuple[float, Array]:
        own_rng = np.random.default_rng(seed)
        labels = cluster_embedding(spectral_embedding(affinity, k, own_rng), k, own_rng, 3)[1]
        labels = linear_sum_assignment(membership(labels, k) @ names, maximize=True)[1][labels]
        for _ in range(_STEPS):
            fits = _log_likelihoods(sample, sample, labels, k)
            labels = impose(fits, part).argmax(axis=1)
        return float(fits[np.arange(len(labels)), labels].mean()), labels

    labels = max(parallel_map(refined, affinities), key=lambda fit: fit[0])[1]
    own, next_best = _residuals(sample, labels, k)
    within = squared_lengths(sample - (membership(labels, k, mean=True) @ sample)[labels]).mean()
    if not is_wide and own.mean() > _EXACT * within:  # or a line through a tight group would pass
        return None
    signs = {"constant": 1, "clearance": np.log(np.median(next_best / own))}
    return Flats(_log_likelihoods(points, sample, labels, k), signs)


def _by_shape(
    coordinates: dict[str, Array], rows: Array, k: int, most: int
) -> tuple[Array, list[Array]] | None:
    """The samples on the `most` axes that hold them, if so few do, and (VVᵀ)⁴ at each likely rank of V."""
    points = coordinates["subspace"][:, : most + 2].astype(np.float64)
    # Standardised, or unlike units would pass for a low rank.
    standard = coordinates.get("standard", coordinates["subspace"])[rows]
    variances = eigh(matmul(standard.T, standard))[0]
    if points.shape[1] <= k or not variances[most:].sum() < _EXACT * variances.sum():
        return None
    V = normalise(points[rows].T).T.astype(np.float32)
    ranks = np.unique(np.linspace(k, min(most, points.shape[1]), 12).round().astype(int))
    shapes = (normalise(V[:, :rank]) for rank in ranks)
    return points, [np.square(np.square(matmul(shape, shape.T))) for shape in shapes]


def _by_tangents(coordinates: dict[str, Array], rows: Array, k: int) -> tuple[Array, list[Array]] | None:
    """The samples in homogeneous coordinates, if neighbourhoods are flat, and who lies on whose tangent."""
    standard = coordinates.get("standard")
    if standard is None or any(2 * len(np.unique(column)) < len(rows) for column in standard[rows].T):
        return None  # the levels of a discrete column are flats too, but no clusters
    centre = standard[rows].mean(axis=0)
    variances, axes = eigh(np.atleast_2d(np.cov(standard[rows].T)))
    axes = axes[:, variances > _NOISE * variances.sum()]
    if not 2 <= axes.shape[1] <= len(rows) / k / 2:  # a neighbourhood must fit inside a cluster
        return None
    points = matmul((standard - centre).astype(np.float64), axes) / np.sqrt(variances.sum())
    sample, width = points[rows], points.shape[1]
    found = nearest(sample, sample, max(_TANGENT, 2 * width))[0]
    near = sample[found] - sample[found].mean(axis=1, keepdims=True)
    spreads, tangents = np.linalg.eigh(np.einsum("nij,nik->njk", near, near) / near.shape[1])
    if np.median(spreads[:, -min(width, _DIMENSION)]) > _EXACT:
        return None
    across = tangents / np.sqrt(np.maximum(spreads, 0) + _NOISE)[:, None]
    steepness = np.array(
        [squared_lengths((sample - own) @ turn) for own, turn in zip(sample, across, strict=True)]
    )
    steepness /= squared_distances(sample, sample) + _NOISE
    along = np.median(np.take_along_axis(steepness, found[:, 1:], 1), axis=1, keepdims=True)
    lies_on = ((steepness < factor * along).astype(np.float32) for factor in (1.5, 4, 16, 64))
    return np.column_stack([points, np.ones(len(points))]), [each * each.T for each in lies_on]


def _log_likelihoods(points: Array, members: Array, labels: Array, n_clusters: int) -> Array:
    """Under a Gaussian through the origin for each cluster."""
    scores = np.empty((len(points), n_clusters), np.float32)
    for cluster in range(n_clusters):
        own = members[labels == cluster]
        variances, axes = eigh(matmul(own.T, own) / max(len(own), 1) + _NOISE * np.eye(own.shape[1]))
        distances = squared_lengths(matmul(points, axes / np.sqrt(variances)))
        scores[:, cluster] = np.log(len(own) + 1e-9) - (distances + np.log(variances).sum()) / 2
    return scores


def _residuals(points: Array, labels: Array, n_clusters: int) -> Array:
    """Each sample's squared distances from its nearest flat and from the next."""
    dimension = min(_DIMENSION, points.shape[1] - 1)
    residuals = [
        squared_lengths(matmul(points, eigh(matmul(points[rows].T, points[rows]))[1][:, dimension:]))
        for rows in members_of(labels, n_clusters)
    ]
    return np.sort(residuals, axis=0)[:2] + 1e-12
