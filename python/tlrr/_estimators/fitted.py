"""A fit's results, and all that is read from them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._assignment.naming import NO_GROUP, as_words, carried_labels, cluster_labels, unused, with_no_group
from .._batches.alignment import Alignment
from .._columns.features import Reading
from .._engine.label_doubt import label_doubt
from .._engine.outliers import learn_scorer
from .._engine.records import Known, Result
from .._engine.repeats import Repeats
from .._fitted.archive import SavedModel, write_model
from .._fitted.checking import Check, digest_of
from .._fitted.inputs import Inputs, kept_copy
from .._fitted.new_samples import Assigned, assign_new, unfitted_share
from .._fitted.outlier_scorer import OutlierScorer
from .._fitted.questions import Questioner
from .._fitted.records import STATE
from .._graph.fusion import Fusion, Views
from .._notes import note
from .._numerics.threads import threads
from .._numerics.types import Array, Samples
from .._supervision.circumstances import encode_batches
from . import advice
from . import validation as check
from .base import SupervisedClusterer
from .knowledge import Past
from .result import FitResult, fit_result


class FittedModel(SupervisedClusterer):
    _stored_as: str
    random_state: Any
    n_jobs: int | None

    # The defaults serve models that were stored without these.
    _sources: Array | None = None
    _fusion: Fusion | None = None
    _scorer: OutlierScorer | None = None
    _junk: Array | None = None
    _alignment: Alignment | None = None
    _batch_names: Sequence[str] = ()
    _inputs: Inputs | None = None
    _names: Array | None = None  # of the clusters, after an update
    _class_numbers: Array | None = None  # likewise, the cluster of each class
    _reading: Reading  # only after a fit on a data frame or a file
    _origin: dict[str, Any]  # only after a fit on a file

    def _record(self, views: Views, known: Known, result: Result) -> None:
        """`views` and `known` are those of the rows that the result holds."""
        given, k = known.given, result.predictor.probabilities.shape[1]
        numbers = None if result.numbers is None else result.numbers[: len(given.classes)]
        self._names = None if numbers is None else carried_labels(given.classes, numbers, self._own_names, k)
        self._given, self._predictor, self._class_numbers = given, result.predictor, numbers
        self._sources, self._fusion, self._scorer = result.sources, result.fusion, result.scorer
        self._junk, self._alignment = result.junk, result.alignment
        samples, self._batch_names = list(map(kept_copy, views.samples)), list(known.batch_names)
        self._inputs = Inputs(samples, views.present, known.unrelated, known.batches, result.counts[0])
        self.__dict__.pop("label_doubt_", None)
        self.labels_, self.classes_, self.n_clusters_ = result.labels[result.rows], given.classes, k
        self.cluster_counts_ = np.array(list(dict.fromkeys([k, *result.counts[1:]])))
        self.confidence_ = result.confidence[result.rows].astype(float)
        self.affinity_matrix_, self.suspect_constraints_ = result.affinity, result.suspects
        solution = result.solved.solution
        self.outlier_scores_ = result.solved.outlier_scores.astype(np.float64)
        self.representation_ = solution.representation
        self.augmented_constraints_ = solution.augmented_constraints
        self.lam_, self.beta_, self.scale_ = solution.lam, solution.beta, solution.scale
        self.history_, self.n_iter_ = solution.history, len(solution.history["objective"])

    def _forget_origin(self) -> None:
        for name in ("_reading", "_origin"):
            self.__dict__.pop(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        counts = {"cluster_counts_": np.array([state["n_clusters_"]])} if "n_clusters_" in state else {}
        state = {"_scorer" if name == "_gate" else name: value for name, value in state.items()}
        super().__setstate__(counts | state)  # the first release stored no other counts

    @property
    def cluster_names_(self) -> Array:
        """Each cluster's own label. New ones are "cluster 7" among words, and -2, -3, … among numbers."""
        return self._own_names if self._junk is None else with_no_group(self._own_names)

    @property
    def _own_names(self) -> Array:
        return cluster_labels(self.classes_, self.n_clusters_) if self._names is None else self._names

    @property
    def result_(self) -> FitResult:
        """The groups with names to show, and the supervision that was given."""
        check_is_fitted(self)
        names = as_words(self._own_names, self.classes_)
        if self._junk is not None:
            names.append(getattr(self, "_origin", {}).get("none") or unused(NO_GROUP, names))
        return fit_result(names, self.labels_, self._given, self._numbers_of_classes)

    @property
    def _numbers_of_classes(self) -> Array:
        return np.arange(len(self._given.classes)) if self._class_numbers is None else self._class_numbers

    def _by_sample(self, values: Samples) -> Samples:
        """From the predictor's rows, which have no repeats, to the user's."""
        return values if self._sources is None else values[self._sources]

    @cached_property
    def label_doubt_(self) -> Array:
        check_is_fitted(self)
        given = self._given
        if self._sources is not None:
            given = Repeats(np.unique(self._sources, return_index=True)[1], self._sources).answers(given)
        with threads(self.n_jobs):
            doubt = label_doubt(self._predictor, given, self._numbers_of_classes)
        return np.where(self._given.labels >= 0, self._by_sample(doubt), np.nan)

    def suggest_pairs(self, n: int = 10) -> Array:
        """Up to `n` pairs of rows whose "same or different?" would help most, the most useful first."""
        check_is_fitted(self)
        check.check_number("n", n, whole=True, zero=True)
        return self._questioner().first(self._given, n)

    def draw_check(self, n: int = 200, random_state: Any = None) -> Check:
        """Random samples for a person to judge, from which to estimate how right this fit is.

        Show each of `check.rows` beside its cluster, and pass the verdicts to `check.estimate`. They never
        reach the fit. Without `random_state`, one result always gets the same draw.
        """
        check_is_fitted(self)
        check.check_number("n", n, whole=True)
        rng = check.make_rng(digest_of(self.labels_) if random_state is None else random_state)
        return Check.draw(self.labels_, self.confidence_, n, rng)

    def _questioner(self) -> Questioner:
        junk = None if self._junk is None else self._by_sample(self._junk)
        return Questioner(self._by_sample(self._predictor.probabilities), self._given, junk)

    def _assign(
        self, views: Views, batch: Any, *, whole: bool = False, scored: bool = False, advised: bool = False
    ) -> Assigned:
        """`whole` asks for the probabilities, `scored` for outlier scores, and `advised` for new groups."""
        with threads(self.n_jobs):
            X, trust = self._prepared(views, batch)
            scorer = self._scorer
            if scorer is None and scored:
                scorer = learn_scorer(self._predictor, np.arange(self._predictor.scores.shape[0])).scorer
            used = scorer if scored or self._junk is not None else None
            assigned = assign_new(self._predictor, X, used, self._junk, trust, whole=whole)
            unfitted = unfitted_share(self._predictor, scorer, X) if scorer and advised else 0
        advice.about_new_samples(assigned.strangeness, unfitted)
        return assigned

    def _unfitted_share(self, views: Views, batch: Any) -> float:
        """Of an update's samples, those that resemble each other but nothing fitted."""
        if self._scorer is None or (batch is None) != (self._alignment is None):
            return 0
        with threads(self.n_jobs):
            return unfitted_share(self._predictor, self._scorer, self._prepared(views, batch)[0])

    def _prepared(self, views: Views, batch: Any) -> tuple[Samples, Array | float]:
        """The samples fused and without their batches' effects, and how far each can be trusted."""
        X = views.samples[0] if self._fusion is None else self._fusion.fuse(views)
        if self._alignment is None:
            if batch is not None:
                raise ValueError(
                    "the model was fitted without batches; fit it with them, even if with only one"
                )
            return X, 1
        if batch is None:
            note("the model has batches, so these samples are taken as a new one; name theirs if it is known")
        known, n = list(self._batch_names), X.shape[0]
        batches = np.full(n, len(known)) if batch is None else encode_batches(batch, n, known)[0]
        alignment = self._alignment.with_new_batches(X, batches)
        return alignment.apply(X, batches), alignment.trust[batches]

    def _kept_inputs(self) -> Inputs:
        if self._inputs is None:
            raise ValueError(
                "this model was stored by an earlier tlrr, without its samples, so it cannot grow; fit it "
                "once more on them, and then it can"
            )
        return self._inputs

    def _past(self) -> Past:
        kept = self._kept_inputs()
        known = Known(self._given, kept.unrelated, kept.batches, self._batch_names)
        return Past(known, self.labels_, self.confidence_, self.n_clusters_, self._numbers_of_classes)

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
