"""The estimator: its parameters and its results."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils import ClassifierTags
from sklearn.utils.validation import check_is_fitted

from .._assignment.numbering import matched_share
from .._columns.features import Reading
from .._engine.config import CONFIG
from .._engine.fit import fit
from .._engine.records import DEFAULT_BETA, Known, Options, Result
from .._engine.store import MemoryStore
from .._engine.warm_start import WarmStart
from .._fitted.new_samples import Assigned
from .._graph.fusion import Views
from .._numerics.memory import fit_bytes, require_memory
from .._numerics.native import NORMS
from .._numerics.threads import threads
from .._numerics.types import Array
from .._supervision.encoding import encode
from .._tensor_model.solver import Settings
from . import advice, frames
from . import validation as check
from .fitted import FittedModel
from .knowledge import Told, first_known


class TensorLRR(FittedModel):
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
    noise : bool
        Whether a sample may be in no cluster. Its label is then -1.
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
        After `partial_fit`, new classes follow the old clusters, so use `cluster_names_`.
    classes_ : array
        The distinct given labels, sorted. Those that an update adds come last.
    cluster_names_ : array (n_clusters_,)
        ``cluster_names_[labels_]`` gives the user's own labels back. Under `noise`, a last entry names -1.
    result_ : FitResult
        Read-only: the groups with names to show, and the labels and pairs that were given.
    cluster_counts_ : array
        The plausible numbers of clusters under "auto", the chosen one first.
    confidence_ : array (n,)
        The probability of each sample's cluster.
    label_doubt_ : array (n,)
        The probability that a sample's label is wrong, or NaN if it has none. It is computed when first read.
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
    norm, noise = "nuclear", False  # for estimators that were pickled without these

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
        noise: bool = False,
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
        self.noise = noise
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

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        must_link: Any = None,
        cannot_link: Any = None,
        unrelated: Any = None,
        batch: Any = None,
    ) -> TensorLRR:
        """Cluster the samples.

        Parameters
        ----------
        X : array, sparse matrix, or pandas or polars DataFrame (n, d)
            A frame may hold categories, dates and gaps.
        y : labels (n,), with -1, None, NaN or "" where unknown
        must_link, cannot_link : pairs of row numbers (pairs, 2), or `tlrr.pairs_by_sample` of them
        unrelated : row numbers, or a mask (n,)
            Samples that are in no group. If there is any, the fit is that of `noise=True`.
        batch : names (n,), or one name
            Each sample's lab, instrument or source. What only tells these apart is discounted.
        """
        return self._refit(X, Told(y, must_link, cannot_link, unrelated, batch), WarmStart())

    def _refit(self, X: Any, told: Told, warm: WarmStart) -> TensorLRR:
        """`fit`, which is faster if `warm` comes from a fit of the same X and parameters."""
        self._check_parameters()
        features, reading = self._read(X)
        views = self._views(features, fitting=True)
        known, k = first_known(views.present.shape[1], told, self.n_clusters, soft=self.constraints == "soft")
        advice.about_labels(X, told.y, known.given)
        result = self._run(views, known, self._options(k, known), warm)
        self._record_input(X, views)  # last, so that a failed fit changes nothing
        self._forget_origin()
        self._record(views, known, result)
        if reading:
            self._reading = reading
        return self

    def partial_fit(
        self,
        X: Any,
        y: Any = None,
        *,
        must_link: Any = None,
        cannot_link: Any = None,
        unrelated: Any = None,
        batch: Any = None,
    ) -> TensorLRR:
        """Add samples to a fitted or loaded model. Old clusters keep their numbers and names.

        `X` and `batch` describe the new samples. `y` labels those, or all samples so far. Pairs and
        `unrelated` count all rows so far, as `labels_` then does. Earlier answers are kept. A whole
        number for `n_clusters` holds until the classes outnumber it.
        """
        told = Told(y, must_link, cannot_link, unrelated, batch)
        return (
            self._grow(self._read_new(X), told)
            if hasattr(self, "labels_")
            else self._refit(X, told, WarmStart())
        )

    def _grow(self, new: Views | None, told: Told) -> TensorLRR:
        self._check_parameters()
        kept, n_new = self._kept_inputs(), 0 if new is None else new.present.shape[1]
        known, k = self._past().grown(n_new, told, self.n_clusters, soft=self.constraints == "soft")
        if new is not None and k == self.n_clusters_ and self._unfitted_share(new, told.batch):
            advice.about_fixed_count(self.n_clusters_)
        views = kept.views_with(new)
        self._record(views, known, self._run(views, known, self._options(k, known), WarmStart()))
        return self

    def _run(self, views: Views, known: Known, options: Options, warm: WarmStart) -> Result:
        rng = check.make_rng(self.random_state)
        self._check_memory(views, known, options)
        with threads(self.n_jobs):
            result = fit(MemoryStore.of(views), known, options, rng, warm)
            if len(views.samples) == 1:
                advice.about_distinct_samples(
                    views.samples[0], result.counts[0], by_direction=options.euclidean
                )
            advice.about_fit(result, known, options)
        return result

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

    def _check_memory(self, views: Views, known: Known, options: Options) -> None:
        given, dense = known.given, self.solver == "dense"
        n_clusters = options.n_clusters or max(10, len(given.classes))
        require_memory(
            fit_bytes(
                views.samples,
                n_clusters,
                len(given.labelled) + len(given.paired),
                dense_solver=dense,
                regions=not (options.published or dense)
                and CONFIG.needs_regions(given.n_samples, n_clusters),
                published=options.published,
                junk=options.noise,
                batches=known.batches is not None,
            ),
            "use solver='auto'" if dense else "fit a subset and predict the rest, or use tlrr.dask",
        )

    def _options(self, n_clusters: int | None, known: Known) -> Options:
        lam, beta, scale, lrr_lam = (
            None if value == "auto" else float(value)
            for value in (self.lam, self.beta, self.scale, self.lrr_lam)
        )
        beta = DEFAULT_BETA if beta is None else beta
        stiff = beta * max(1, scale or 0) > 1e3
        settings = Settings(
            self.solver, self.tol, self.max_iter, bool(self.verbose), stiff=stiff, norm=self.norm
        )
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
            noise=bool(self.noise or known.unrelated.any() or (known.earlier and self._junk is not None)),
            fewest=self._kept_inputs().count if known.earlier else 1,
        )

    def _check_parameters(self) -> None:
        check.check_number("n_clusters", self.n_clusters, whole=True, auto=True)
        for name in ("lam", "beta", "scale", "lrr_lam"):
            check.check_number(name, getattr(self, name), zero=name == "beta", auto=True)
        check.check_choice("graph", self.graph, "auto", "learned", "euclidean")
        check.check_choice("repair", self.repair, True, False)
        check.check_choice("assign", self.assign, "auto", "spectral")
        check.check_choice("constraints", self.constraints, "hard", "soft")
        check.check_choice("noise", self.noise, True, False)
        check.check_choice("norm", self.norm, *NORMS)
        check.check_choice("solver", self.solver, "auto", "dense", "reduced")
        check.check_run_parameters(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags = ClassifierTags()  # scikit-learn reads these wherever it finds predict_proba
        return tags

    def predict_proba(self, X: Any, *, batch: Any = None) -> Array:
        """The probabilities (n, n_clusters_) of new samples. They flatten far from the fitted data."""
        return self._new(X, batch, whole=True).probabilities

    def predict(self, X: Any, *, batch: Any = None) -> Array:
        """The cluster of each new sample, numbered as in `labels_`. The batch may be a new one."""
        return self._new(X, batch, advised=True).labels

    def score_samples(self, X: Any, *, batch: Any = None) -> Array:
        """The lower, the less a sample is like any fitted one: 0 is usual, and under -1 is a stray."""
        return -self._new(X, batch, scored=True).outlier_scores

    def _new(self, X: Any, batch: Any, **wanted: bool) -> Assigned:
        check_is_fitted(self)
        return self._assign(self._read_new(X), batch, **wanted)

    def score(self, X: Any, y: Any) -> float:
        """The clustering accuracy of `predict`, on the samples whose `y` is known."""
        predicted = self.predict(X)
        truth = encode(len(predicted), y)
        if not len(truth.labelled):
            raise ValueError("y holds no label to score against")
        return matched_share(truth.labels[truth.labelled], predicted[truth.labelled])
