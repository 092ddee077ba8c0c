"""The estimator, which strings the stages together."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin

from . import _validation as check
from ._affinity import dense_affinity
from ._constraints import check_consistent, encode
from ._graph import euclidean_graph
from ._linalg import unit_rows
from ._numbering import cluster_order, fill_empty_clusters
from ._row_space import RowSpace
from ._solver import Settings, lrr_scale, solve_tensor_model
from ._spectral import spectral_clustering
from ._threads import threads
from ._types import Array


class TensorLRR(ClusterMixin, BaseEstimator):
    """Semi-supervised subspace clustering by tensor low-rank representation."""

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        lam: float | str = "auto",
        beta: float | str = "auto",
        scale: float | str = "auto",
        lrr_lam: float | str = "auto",
        graph: str = "auto",
        repair: bool = True,
        assign: str = "auto",
        solver: str = "auto",
        tol: float = 0.01,
        max_iter: int = 200,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.lam = lam
        self.beta = beta
        self.scale = scale
        self.lrr_lam = lrr_lam
        self.graph = graph
        self.repair = repair
        self.assign = assign
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def paper(
        cls, n_clusters: int = 8, lam: float = 0.01, beta: float = 10, lrr_lam: float = 0.1, **parameters: Any
    ) -> TensorLRR:
        """The published method, step for step. Other keywords go to the constructor."""
        published: dict[str, Any] = {"graph": "euclidean", "repair": True, "assign": "spectral"}
        return cls(n_clusters, lam=lam, beta=beta, lrr_lam=lrr_lam, **published | parameters)

    def fit(self, X: Any, y: Any = None, *, must_link: Any = None, cannot_link: Any = None) -> TensorLRR:
        check.check_number("n_clusters", self.n_clusters, whole=True)
        for name in ("lam", "beta", "scale", "lrr_lam"):
            check.check_number(name, getattr(self, name), zero=name == "beta", auto=True)
        check.check_choice("graph", self.graph, "auto", "euclidean")
        check.check_choice("repair", self.repair, True, False)
        check.check_choice("assign", self.assign, "auto", "spectral")
        check.check_choice("solver", self.solver, "auto", "dense", "reduced")
        check.check_run_parameters(self)
        rng = check.make_rng(self.random_state)
        X = check.check_samples(self, X, fitting=True)
        given = encode(X.shape[0], y, must_link, cannot_link)
        check_consistent(given)
        k = check.feasible_cluster_count(self.n_clusters, given)
        settings = Settings(self.solver, self.tol, self.max_iter, bool(self.verbose))
        with threads(self.n_jobs):
            space = RowSpace(unit_rows(X, settings.dtype), rng)
            check.warn_if_few_distinct(space.X, k)
            self.lam_ = 0.1 if self.lam == "auto" else float(self.lam)
            self.beta_ = 10.0 if self.beta == "auto" else float(self.beta)
            lrr_lam = self.lam_ if self.lrr_lam == "auto" else float(self.lrr_lam)
            self.scale_ = lrr_scale(space, lrr_lam, settings) if self.scale == "auto" else float(self.scale)
            solution = solve_tensor_model(
                space, given, euclidean_graph(space.X), self.lam_, self.beta_, self.scale_, settings
            )
            self.representation_, self.augmented_constraints_ = (
                solution.representation,
                solution.augmented_constraints,
            )
            self.affinity_matrix_ = dense_affinity(
                solution.representation, solution.augmented_constraints if self.repair else None, self.scale_
            )
            labels = spectral_clustering(self.affinity_matrix_, k, rng)
        labels = fill_empty_clusters(labels, k, np.arange(len(labels)), -solution.error_lengths)
        self.labels_ = np.argsort(cluster_order(labels, k, given))[labels]
        self.classes_, self.n_clusters_ = given.classes, k
        self.outlier_scores_, self.history_ = solution.error_lengths, solution.history
        self.n_iter_ = len(solution.history["objective"])
        return self

    def fit_predict(self, X: Any, y: Any = None, **pairs: Any) -> Array:
        """Fit and return `labels_`. Unlike other clusterers, this passes `y` on."""
        return self.fit(X, y, **pairs).labels_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
