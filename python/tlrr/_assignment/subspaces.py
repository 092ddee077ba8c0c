"""Assignment by the tensor model: each cluster is a subspace, and takes the samples that it explains best.

With noise, the subspaces are sought among the samples' columns of Z. Samples that lie all but exactly on
small subspaces, as motion tracks do, are parted by the model's limit without noise, Z = VVᵀ.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._numerics.linalg import eigh, normalise, squared_lengths
from .._numerics.native import matmul
from .._numerics.scores import members_of, membership, one_hot, softmax
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted, supervised_sample
from .enforcement import impose
from .pooling import sharpness, size_bias
from .self_training import surest
from .spectral import cluster_embedding, spectral_embedding
from .subspace_vote import SubspaceVote, fit_vote

_STEPS = 4
_SURE = 0.9  # of each cluster span its subspace
_DIMENSION = 4  # of a rigid motion; larger subspaces have room enough for the neighbours to be right
_EXACT = 1e-3  # the share of the variance that may lie outside the subspaces
_NOISE = 1e-6  # a variance: a third of a pixel, against a track some hundred pixels from the origin
_CLEAR = 15  # times further from the next subspace than from its own (squared); smooth curves stay under 10
_FAINT, _STRONG = 0.05, 30  # odds; even the strongest yield to a hundred answers
_SAMPLE = 600


@dataclass(frozen=True)
class ExactSubspaces:
    points: Array  # every sample, on the few axes that hold them all
    rows: Array  # of a sample
    starts: list[Array]  # its spectral clusters, at each likely rank of V

    def assign(self, constraints: Constraints, guess: Array, n_clusters: int) -> tuple[Array, float]:
        """Log-likelihoods (n, k) from the best start, and the odds that the subspaces are real.

        The clusters are numbered to match the labels and another `guess`, which count alike in all.
        """
        k, sample, given = n_clusters, self.points[self.rows], restricted(constraints, self.rows)
        names = one_hot(guess[self.rows], k) / len(sample)
        names += one_hot(given.labels, k) / max(len(given.labelled), 1)

        def refined(labels: Array) -> tuple[float, Array]:
            labels = linear_sum_assignment(membership(labels, k) @ names, maximize=True)[1][labels]
            for _ in range(_STEPS):
                fits = _log_likelihoods(sample, sample, labels, k)
                labels = impose(fits, given).argmax(axis=1)
            return float(fits[np.arange(len(labels)), labels].mean()), labels

        labels = max(parallel_map(refined, self.starts), key=lambda fit: fit[0])[1]
        odds = min((_clearance(sample, labels, k) / _CLEAR) ** 4, _STRONG)
        return _log_likelihoods(self.points, sample, labels, k), odds


@dataclass(frozen=True)
class Subspaces:
    #: Each sample's column of Z, reduced, at unit length. None unless the distances suggest subspaces.
    representations: Array | None
    exact: ExactSubspaces | None = None


def find_exact(
    coordinates: dict[str, Array], constraints: Constraints, n_clusters: int, rng: np.random.Generator
) -> ExactSubspaces | None:
    """None unless so many small subspaces could hold the samples, and stand somewhat clear of each other."""
    k, most = n_clusters, _DIMENSION * n_clusters + 2
    # Standardised columns, or unlike units would pass for a low rank.
    standard = coordinates.get("standard", coordinates["subspace"])
    points = coordinates["subspace"][:, : most + 2].astype(np.float64)
    if not 1 < k < points.shape[1] or standard.shape[1] <= most or len(standard) < 4 * most:
        return None
    rows = supervised_sample(constraints, _SAMPLE, rng)
    variances = eigh(matmul(standard[rows].T, standard[rows]))[0]
    if not variances[most:].sum() < _EXACT * variances.sum():
        return None
    V, seed = normalise(points[rows].T).T.astype(np.float32), int(rng.integers(2**31))

    def clusters_at(rank: int) -> Array:
        own_rng, shape = np.random.default_rng(seed), normalise(V[:, :rank])
        affinity = np.square(np.square(matmul(shape, shape.T)))
        return cluster_embedding(spectral_embedding(affinity, k, own_rng), k, own_rng, 3)[1]

    ranks = np.unique(np.linspace(k, min(most, points.shape[1]), 12).round().astype(int))
    found = ExactSubspaces(points, rows, parallel_map(clusters_at, ranks.tolist()))
    return found if found.assign(constraints, np.full(len(points), -1), k)[1] > _FAINT else None


def refine_by_vote(points: Array, scores: Array, constraints: Constraints) -> tuple[SubspaceVote, Array]:
    """K-subspaces, started from these log-odds. It keeps their sizes, or the widest would take all."""
    k = scores.shape[1]
    sizes = np.bincount(scores.argmax(axis=1), minlength=k) + 0.5
    for _ in range(_STEPS):
        vote, scores = fit_vote(points, surest(impose(scores, constraints), constraints.labels, _SURE), k)
        scores = sharpness(scores, _SURE) * scores
        scores += np.log(size_bias(softmax(scores), sizes))
    return vote, scores


def _log_likelihoods(points: Array, members: Array, labels: Array, n_clusters: int) -> Array:
    """Under a Gaussian through the origin for each cluster."""
    scores = np.empty((len(points), n_clusters), np.float32)
    for cluster in range(n_clusters):
        own = members[labels == cluster]
        variances, axes = eigh(matmul(own.T, own) / max(len(own), 1) + _NOISE * np.eye(own.shape[1]))
        distances = squared_lengths(matmul(points, axes / np.sqrt(variances)))
        scores[:, cluster] = np.log(len(own) + 1e-9) - (distances + np.log(variances).sum()) / 2
    return scores


def _clearance(points: Array, labels: Array, n_clusters: int) -> float:
    """The typical ratio of a sample's squared distances from its second subspace and from its first."""
    residuals = [
        squared_lengths(matmul(points, eigh(matmul(points[rows].T, points[rows]))[1][:, _DIMENSION:]))
        for rows in members_of(labels, n_clusters)
    ]
    first, second = np.sort(residuals, axis=0)[:2] + 1e-12
    return float(np.median(second / first))
