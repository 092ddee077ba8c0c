"""One fit, stage by stage: graph and basis, the tensor model, repair, and the assignment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import scipy.sparse as sp

from ._affinity import dense_affinity
from ._assignment import TensorEvidence, assign, impose, margins
from ._cell_index import EXACT_SEARCH_LIMIT
from ._cluster_count import estimate_count, exact_subspace_count
from ._constraints import Constraints
from ._diffusion import softmax
from ._enforcement import enforce
from ._factored import FactoredMatrix
from ._frames import Frames, standard_frame
from ._geometry import Candidate, Geometry, Metric
from ._graph import euclidean_graph
from ._landmarks import DENSE_AFFINITY_LIMIT, landmark_embedding
from ._linalg import unit_rows
from ._mixture import LARGE, Mixture
from ._native import matmul
from ._numbering import cluster_order, fill_empty_clusters
from ._prediction import Predictor
from ._row_space import RowSpace
from ._screening import Screening, screen
from ._solver import Settings, Solution, lrr_scale, solve_tensor_model
from ._spectral import cluster_embedding, spectral_embedding
from ._types import Array, Samples, Sparse
from ._voting import SubspaceVote, representation_metric
from ._weighing import weigh

if TYPE_CHECKING:
    from ._estimator import TensorLRR

_DEFAULT_BETA = 10.0
_PAPER_DEGREE = 4  # about that of the paper's graph, so that β means the same on both
# The default assignment imposes the pairs itself, so the solver need not hold many exactly.
_QUICK_EXACT_PAIRS = 300
_QUICK_DIRECTIONS = 88  # the default λ keeps 80; on a flat spectrum, all the rest would press to get in
_NEW_SAMPLE_VOTE = 2.5  # a fitted sample hears the vote in every round, a new one only once


_Result = TypeVar("_Result")


class _Stage(Generic[_Result]):
    """A cached property without the lock that, before Python 3.12, makes concurrent fits queue."""

    def __init__(self, compute: Callable[[Any], _Result]) -> None:
        self.compute = compute

    def __get__(self, fit: Any, _: Any = None) -> _Result:
        return vars(fit).setdefault(self.compute.__name__, self.compute(fit))


@dataclass(frozen=True)
class Clusters:
    labels: Array
    affinity: Samples
    predictor: Predictor


class Fit:
    """Each stage is computed when first needed, so the published method skips the learned ones."""

    def __init__(
        self,
        model: TensorLRR,
        X: Samples,
        constraints: Constraints,
        n_clusters: int | None,
        rng: np.random.Generator,
    ) -> None:
        self.model, self.X, self.constraints, self.rng = model, X, constraints, rng
        self.settings = Settings(
            model.solver, float(model.tol), min(int(model.max_iter), 2**31 - 1), bool(model.verbose)
        )
        if model.solver == model.assign == "auto":
            self.settings = replace(self.settings, exact_pairs=_QUICK_EXACT_PAIRS)
        if model.lam == "auto" and X.shape[0] > LARGE and not self.settings.is_precise:
            self.settings = replace(self.settings, most_directions=_QUICK_DIRECTIONS)
        self.beta = _DEFAULT_BETA if model.beta == "auto" else float(model.beta)
        if self.beta * max(1, 0 if model.scale == "auto" else float(model.scale)) > 1e3:
            self.settings = replace(self.settings, stiff=True)
        self.space = RowSpace(unit_rows(X, self.settings.dtype), rng)
        self.lam = self.space.default_lam() if model.lam == "auto" else float(model.lam)

        standard, unlike_units = (None, False) if model.graph == "euclidean" else standard_frame(X, rng)
        self.frames = Frames(self.space.axes.astype(np.float32), standard)
        coordinates = self.frames.coordinates(X, self.space.scores.astype(np.float32))
        self.geometry = Geometry(
            coordinates, self.space.low_rank_weights(self.space.default_lam()), unlike_units
        )
        self.n_clusters = n_clusters

    @_Stage
    def mixture(self) -> Mixture:
        if self.model.graph == "euclidean":
            return Mixture(self.geometry, {Candidate("direction"): 1.0})
        return Mixture(self.geometry, weigh(self.geometry, self.constraints, self.n_clusters, self.rng))

    @_Stage
    def graph(self) -> Sparse:
        return self.mixture.learn(self.constraints)

    def count_clusters(self) -> int:
        exact = exact_subspace_count(self.geometry, self.rng)
        if exact is not None and exact >= len(self.constraints.classes):
            self.n_clusters = exact
            return exact
        return estimate_count(self.graph, self.constraints, self.rng)

    def drop_doubtful_constraints(self, n_clusters: int) -> Screening:
        screening = screen(self.mixture, self.graph, self.constraints, n_clusters, self.rng)
        self.constraints = screening.kept
        del self.graph  # it was learned from the doubtful ones too
        return screening

    @_Stage
    def scale(self) -> float:
        if self.model.scale != "auto":
            return float(self.model.scale)
        return lrr_scale(
            self.space, self.lam if self.model.lrr_lam == "auto" else float(self.model.lrr_lam), self.settings
        )

    @_Stage
    def solution(self) -> Solution:
        if self.model.graph != "euclidean":
            graph = _PAPER_DEGREE * self.graph
        else:  # exact search among very many sparse samples would take quadratic time
            too_many = sp.issparse(self.X) and self.constraints.n_samples > EXACT_SEARCH_LIMIT
            graph = euclidean_graph(self.geometry.coordinates["direction"] if too_many else self.space.X)
        return solve_tensor_model(
            self.space, self.constraints, graph, self.lam, self.beta, self.scale, self.settings
        )

    @_Stage
    def representation_metric(self) -> Metric:
        return representation_metric(self.geometry.coordinates["subspace"], self.solution.representation)

    @property
    def beliefs(self) -> FactoredMatrix | None:
        return self.solution.augmented_constraints if self.model.repair else None

    def cluster_spectrally(self, k: int) -> Clusters:
        """The paper's assignment, which sees the supervision only through the affinity."""
        matrices = self.solution.representation, self.beliefs, self.scale
        if self.constraints.n_samples <= DENSE_AFFINITY_LIMIT or self.model.solver == "dense":
            affinity = dense_affinity(*matrices)
            embedding = spectral_embedding(affinity, k, self.rng)
        else:
            embedding, affinity = landmark_embedding(*matrices, k, self.rng)
        centres, labels = cluster_embedding(embedding, k, self.rng)
        # k-means as a mixture of round Gaussians, wider than it found them: the embedding flatters.
        spread = 0.25 + float(np.square(embedding - centres[labels]).sum(axis=1).mean())
        scores = (2 * matmul(embedding, centres.T) - np.square(centres).sum(axis=1)) / spread
        labels = fill_empty_clusters(labels, k, np.arange(len(labels)), margins(scores))
        order = cluster_order(labels, k, self.constraints)
        labels, scores = np.argsort(order)[labels], scores[:, order]
        metrics = [self.representation_metric, *self.geometry.learn([Candidate("direction")])]
        predictor = self._predictor(metrics, [0.7, 0.3], scores, _favouring(softmax(scores), labels))
        return Clusters(labels, affinity, predictor)

    def tensor_evidence(self) -> TensorEvidence | None:
        return TensorEvidence(
            self.representation_metric.embed(self.geometry.coordinates), self.beliefs, self.scale
        )

    def cluster_with_supervision(self, k: int) -> Clusters:
        given = self.constraints
        result = assign(self.mixture, self.graph, given, k, self.tensor_evidence(), self.rng)
        scores = impose(result.sharpness * result.scores, given)
        sureness = np.where(given.implied_labels >= 0, np.inf, margins(scores))
        labels = fill_empty_clusters(enforce(scores, given), k, given.groups, sureness)
        order = cluster_order(labels, k, given)
        labels = np.argsort(order)[labels]
        predictor = self._predictor(
            self.mixture.metrics,
            list(self.mixture.weights.values()),
            result.sharpness * result.graph_scores[:, order],
            _favouring(softmax(scores[:, order]), labels),
        )
        if result.vote is not None:
            factors = [result.vote.factors[cluster] for cluster in order]
            predictor = replace(
                predictor,
                vote=SubspaceVote(factors),
                vote_weight=float(_NEW_SAMPLE_VOTE * result.sharpness * result.vote_weight),
            )
        return Clusters(labels, result.graph, predictor)

    def _predictor(
        self, metrics: list[Metric], weights: list[float], scores: Array, probabilities: Array
    ) -> Predictor:
        uses_standard = any(metric.family == "standard" for metric in metrics)
        return Predictor(
            self.frames if uses_standard else replace(self.frames, standard=None),
            {
                family: points
                for family, points in self.geometry.coordinates.items()
                if uses_standard or family != "standard"
            },
            metrics,
            np.array(weights),
            scores,
            probabilities,
            vote=None,
            vote_metric=self.representation_metric,
            vote_weight=0.0,
            largest_entry=max(float(self.X.max()), -float(self.X.min())),
        )


def _favouring(probabilities: Array, labels: Array) -> Array:
    """Where a constraint overruled the scores, tie the chosen cluster with the favourite, just ahead."""
    rows = np.flatnonzero(probabilities.argmax(axis=1) != labels)
    probabilities[rows, labels[rows]] = 1.001 * probabilities[rows].max(axis=1)
    probabilities[rows] /= probabilities[rows].sum(axis=1, keepdims=True)
    return probabilities
