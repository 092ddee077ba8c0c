"""The estimator: its parameters and its results."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.utils import ClassifierTags
from sklearn.utils.validation import check_is_fitted

from .._assignment.enforcement import warn_of_broken_pairs
from .._assignment.numbering import cluster_labels, matched_share
from .._columns.features import Reading
from .._fitted.archive import SavedModel, write_model
from .._fitted.questions import suggest_pairs
from .._fitted.records import STATE
from .._graph.fusion import Fusion, Views
from .._numerics.memory import fit_bytes, require_memory
from .._numerics.native import NORMS
from .._numerics.threads import threads
from .._numerics.types import Array, Samples
from .._pipeline.fitting import fit
from .._pipeline.memo import Memo
from .._pipeline.records import Options, Result
from .._pipeline.regional import needs_regions
from .._supervision.constraints import Constraints
from .._supervision.encoding import encode
from .._tensor_model.solver import Settings
from . import advice, frames
from . import validation as check
from .base import SupervisedClusterer


class TensorLRR(SupervisedClusterer):
    """Semi-supervised subspace clustering by tensor low-rank representation.

    The defaults need no tuning. `TensorLRR.paper` gives the published method.

    Parameters
    ----------
    n_clusters : int or "auto"
    lam, beta : float or "auto"
        The weights of the reconstruction error (λ) and of the graph's smoothness (β).
    scale, lrr_lam : float or "auto"
        The value s of a must-link in B. By default it is the largest entry of plain LRR at
        `lrr_lam`, which by default is λ.
    graph : "auto", "learned" or "euclidean"
        "auto" learns the graph's metric from the supervision, as "learned" does.
    repair : bool
        Whether the augmented constraints repair the affinity that assign="spectral" clusters.
    assign : "auto" or "spectral"
        "auto" uses the supervision; "spectral" is the paper's assignment, which is blind to it.
    constraints : "hard" or "soft"
        "soft" overrules labels and pairs that the data contradicts.
    norm : "nuclear", "schatten" or "log"
        What a singular value σ of the tensor costs: σ, √σ or log(1 + σ). Only the first is convex.
    solver : "auto", "dense" or "reduced"
    tol : float
        The relative residual at which the solver stops. Below 1e-3 it works in double precision.
    max_iter, n_jobs, random_state, verbose
        As in scikit-learn. By default all available cores are used.

    Attributes
    ----------
    labels_ : array (n,)
        Known classes come first, so ``classes_[label]`` names them; other clusters follow by size.
    classes_ : array
        The distinct given labels, sorted.
    cluster_names_ : array (n_clusters_,)
        ``cluster_names_[labels_]`` gives the user's own labels back.
    cluster_counts_ : array
        The plausible numbers of clusters under "auto", the chosen one first.
    confidence_ : array (n,)
        The probability of each sample's cluster.
    outlier_scores_ : array (n,)
        The length of each sample's error column. The default adds to it for a wild cell, or a row of zeros.
    representation_, augmented_constraints_ : factored matrix (n, n)
        Z and B, with Xᵀ ≈ XᵀZ for unit-length samples. ``np.asarray`` forms them.
    affinity_matrix_ : array or sparse array (n, n)
    suspect_constraints_ : array (pairs, 2)
        What the result overrules, most suspect first. An overruled label is the row (i, i).
    lam_, beta_, scale_, n_clusters_, n_iter_
        The values that were used.
    history_ : dict of arrays (n_iter_,)
        The solver's objective, primal_residual, dual_residual, penalty and rank.
    """

    _stored_as = "TensorLRR"
    # For models that were stored without these.
    norm = "nuclear"
    _sources: Array | None = None
    _fusion: Fusion | None = None
    _reading: Reading  # only after a fit on a data frame or a file

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        lam: float | str = "auto",
        beta: float | str = "auto",
        scale: float | str = "auto",
        lrr_lam: float | str = "auto",
        graph: str = "auto",
        repair: bool = True,
        assign: str = "auto",
        constraints: str = "hard",
        norm: str = "nuclear",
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
        self.constraints = constraints
        self.norm = norm
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def paper(
        cls,
        n_clusters: int | str = "auto",
        lam: float = 0.01,
        beta: float = 10,
        lrr_lam: float = 0.1,
        **parameters: Any,
    ) -> TensorLRR:
        """The published method, step for step. Other keywords go to the constructor."""
        published: dict[str, Any] = {"graph": "euclidean", "repair": True, "assign": "spectral"}
        return cls(n_clusters, lam=lam, beta=beta, lrr_lam=lrr_lam, **published | parameters)

    def fit(self, X: Any, y: Any = None, *, must_link: Any = None, cannot_link: Any = None) -> TensorLRR:
        """Cluster the samples.

        Parameters
        ----------
        X : array, sparse matrix, or pandas or polars DataFrame (n, d)
            A frame may hold categories, dates and gaps.
        y : labels (n,), with -1, None, NaN or "" where unknown
        must_link, cannot_link : pairs of row numbers (pairs, 2), or `tlrr.pairs_by_sample` of them
        """
        return self._refit(X, y, must_link, cannot_link, Memo())

    def _refit(self, X: Any, y: Any, must_link: Any, cannot_link: Any, memo: Memo) -> TensorLRR:
        """`fit`, which is faster if `memo` comes from a fit of the same X and parameters."""
        self._check_parameters()
        rng, soft = check.make_rng(self.random_state), self.constraints == "soft"
        features, reading = self._read(X)
        views = self._views(features, fitting=True)
        given, k = check.check_supervision(
            views.present.shape[1], y, must_link, cannot_link, self.n_clusters, soft=soft
        )
        advice.about_labels(X, y, given)
        self._check_memory(views, given, k or max(10, len(given.classes)))
        with threads(self.n_jobs):
            result = fit(views, given, self._options(k), rng, memo)
        if len(views.samples) == 1:
            advice.about_distinct_samples(
                views.samples[0], result.counts[0], by_direction=self.graph == "euclidean"
            )
        if not soft:
            warn_of_broken_pairs(result.suspects, result.counts[0])
        if self.assign == "auto":
            advice.about_result(result, given, counted=k is None)
        self._record_input(X, views)  # last, so that a failed fit changes nothing
        self._record(given, result)
        if reading:
            self._reading = reading
        return self

    def _read(self, X: Any) -> tuple[Any, Reading]:
        """The features, and how a data frame became them."""
        return frames.read(X)

    def _read_new(self, X: Any) -> Views:
        features = frames.read_new(X, frames.reading_for(self))
        views = self._views(features, fitting=False)
        if features is X:
            check.check_features(self, X, fitting=False)
        return views

    def _views(self, X: Any, *, fitting: bool) -> Views:
        samples = check.check_samples(X, fitting=fitting)
        return Views([samples], np.ones((1, samples.shape[0]), bool))

    def _record_input(self, X: Any, views: Views) -> None:
        check.check_features(self, X, fitting=True)

    def _check_memory(self, views: Views, given: Constraints, n_clusters: int) -> None:
        dense, answered = self.solver == "dense", len(given.labelled) + len(given.paired)
        published = self.assign == "spectral"
        regions = not (published or dense) and needs_regions(given.n_samples, n_clusters)
        require_memory(
            fit_bytes(
                views.samples, n_clusters, answered, dense_solver=dense, regions=regions, published=published
            ),
            "use solver='auto'" if dense else "fit a subset and predict the rest, or use tlrr.dask",
        )

    def _options(self, n_clusters: int | None) -> Options:
        lam, beta, scale, lrr_lam = (
            None if value == "auto" else float(value)
            for value in (self.lam, self.beta, self.scale, self.lrr_lam)
        )
        settings = Settings(self.solver, self.tol, self.max_iter, bool(self.verbose), norm=self.norm)
        euclidean, soft = self.graph == "euclidean", self.constraints == "soft"
        return Options(
            n_clusters,
            lam,
            beta,
            scale,
            lrr_lam,
            euclidean,
            self.assign == "spectral",
            self.repair,
            soft,
            settings,
        )

    def _check_parameters(self) -> None:
        check.check_number("n_clusters", self.n_clusters, whole=True, auto=True)
        for name in ("lam", "beta", "scale", "lrr_lam"):
            check.check_number(name, getattr(self, name), zero=name == "beta", auto=True)
        check.check_choice("graph", self.graph, "auto", "learned", "euclidean")
        check.check_choice("repair", self.repair, True, False)
        check.check_choice("assign", self.assign, "auto", "spectral")
        check.check_choice("constraints", self.constraints, "hard", "soft")
        check.check_choice("norm", self.norm, *NORMS)
        check.check_choice("solver", self.solver, "auto", "dense", "reduced")
        check.check_run_parameters(self)

    def _record(self, given: Constraints, result: Result) -> None:
        solution = result.solution
        self._given, self._predictor = given, result.predictor
        self._sources, self._fusion = result.sources, result.fusion
        self.__dict__.pop("_reading", None)  # it describes the input of an earlier fit
        self.labels_, self.classes_, self.n_clusters_ = result.labels, given.classes, result.counts[0]
        self.cluster_counts_, self.confidence_ = np.array(result.counts), result.confidence
        self.affinity_matrix_, self.suspect_constraints_ = result.affinity, result.suspects
        self.representation_ = solution.representation
        self.augmented_constraints_ = solution.augmented_constraints
        self.outlier_scores_ = result.outlier_scores.astype(np.float64)
        self.lam_, self.beta_, self.scale_ = solution.lam, solution.beta, solution.scale
        self.history_, self.n_iter_ = solution.history, len(solution.history["objective"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        counts = {"cluster_counts_": np.array([state["n_clusters_"]])} if "n_clusters_" in state else {}
        super().__setstate__(counts | state)  # the first release stored no other counts

    @property
    def cluster_names_(self) -> Array:
        """Each cluster's own label. New ones are "cluster 7" among words, and -2, -3, … among numbers."""
        return cluster_labels(self.classes_, self.n_clusters_)

    @property
    def _probabilities(self) -> Samples:
        """Of the fitted samples (n, n_clusters_). Sparse after a fit by regions."""
        return self._predictor.probabilities[slice(None) if self._sources is None else self._sources]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags = ClassifierTags()  # scikit-learn reads these wherever it finds predict_proba
        return tags

    def predict_proba(self, X: Any) -> Array:
        """The probabilities (n, n_clusters_) of new samples. They flatten far from the fitted data."""
        return self._predict(X, np.asarray)

    def _predict(self, X: Any, summary: Callable[[Array], Array]) -> Array:
        check_is_fitted(self)
        return self._predict_views(self._read_new(X), summary)

    def _predict_views(self, views: Views, summary: Callable[[Array], Array]) -> Array:
        with threads(self.n_jobs):
            samples = views.samples[0] if self._fusion is None else self._fusion.fuse(views)
            summaries, strangeness = self._predictor.predict(samples, summary)
        advice.about_new_samples(strangeness)
        return summaries

    def predict(self, X: Any) -> Array:
        """The cluster of each new sample, numbered as in `labels_`."""
        return self._predict(X, lambda probabilities: probabilities.argmax(axis=1))

    def score(self, X: Any, y: Any) -> float:
        """The clustering accuracy of `predict`, on the samples whose `y` is known."""
        predicted = self.predict(X)
        truth = encode(len(predicted), y)
        if not len(truth.labelled):
            raise ValueError("y holds no label to score against")
        return matched_share(truth.labels[truth.labelled], predicted[truth.labelled])

    def suggest_pairs(self, n: int = 10) -> Array:
        """Up to `n` pairs of rows whose "same or different?" would help most, the most useful first."""
        check_is_fitted(self)
        check.check_number("n", n, whole=True, zero=True)
        return suggest_pairs(self._probabilities, self._given, n)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which `tlrr.load` opens."""
        check_is_fitted(self)
        parameters, names = self.get_params(), getattr(self, "feature_names_in_", None)
        if not isinstance(self.random_state, int | np.integer):
            parameters["random_state"] = None  # a generator has moved on since the fit
        state = {
            attribute: getattr(self, attribute) for attribute in STATE.values() if hasattr(self, attribute)
        }
        write_model(
            path, SavedModel(type(self)._stored_as, parameters, state, None if names is None else list(names))
        )
