"""The steps of `_pipeline/fitting.py`, for samples of which this computer holds only a subset."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._fitted.gate import Gate, junk_probabilities, learn_gate, purified
from .._fitted.new_samples import Door
from .._fitted.prediction import Predictor
from .._graph.fusion import Views
from .._numerics.types import Array, Samples
from .._pipeline.batches import align, trust_in
from .._pipeline.continuity import continuation, continued
from .._pipeline.fitting import fit
from .._pipeline.junk import first_options
from .._pipeline.memo import Lessons, Memo
from .._pipeline.records import Known, Options, Result
from .._pipeline.regional import fit_regions
from .._pipeline.steps import solved_if_due
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted, supervised_sample
from .store import DaskStore


@dataclass(frozen=True)
class Spread:
    labels: Array
    confidence: Array
    subset: Array
    result: Result  # of the subset, but with the suspects of all

    @property
    def held(self) -> Array:
        """The rows that the predictor holds: the subset's, without repeats."""
        sources = self.result.sources
        return self.subset if sources is None else self.subset[np.unique(sources, return_index=True)[1]]


def fit_spread(
    store: DaskStore, known: Known, options: Options, rng: np.random.Generator, lessons: Lessons
) -> Spread:
    alignment = None
    if known.batches is not None:
        alignment = align(store, known.batches, known.given, options.n_clusters, rng)
        store = store.aligned(alignment, known.batches)
    if options.noise:
        found = _fit_with_junk(store, known, options, rng, lessons)
    else:
        found = _fit_closed(store, known.given, options, rng, lessons)
    labels, confidence, result = found.labels, found.confidence, solved_if_due(found.result, options)
    if alignment is not None:
        trust = np.where(labels < 0, 1, trust_in(alignment, known))
        confidence, result = confidence * trust, result.less_sure(trust[found.held])
    if known.earlier is not None:
        carried = continuation(labels, confidence, result.counts[0], known.earlier, known, options)
        labels, result = (
            carried.labels,
            continued(result, carried._replace(labels=carried.labels[found.held])),
        )
    gate = learn_gate(result.predictor, np.flatnonzero(labels[found.held] >= 0))
    result = replace(result, labels=labels[found.subset], alignment=alignment, gate=gate)
    return Spread(labels, confidence, found.subset, result)


def _fit_with_junk(
    store: DaskStore, known: Known, options: Options, rng: np.random.Generator, lessons: Lessons
) -> Spread:
    given, unrelated = known.given, known.unrelated
    whole = _fit_closed(store, given, first_options(options, unrelated), rng, lessons)
    predictor = whole.result.predictor
    gate = purified(learn_gate(predictor, np.flatnonzero(~unrelated[whole.held])), predictor)
    scores = np.concatenate(list(store.map_chunks(partial(_outlier_scores, gate, predictor))))
    junk = junk_probabilities(scores, whole.labels, given, unrelated, options.n_clusters)
    rows, members = np.flatnonzero(junk < 0.5), whole
    if len(rows) < len(junk):
        members = _fit_closed(store.subset(rows), restricted(given, rows), options, rng, lessons)
    labels, confidence = np.full(len(junk), -1), junk.copy()
    labels[rows], confidence[rows] = members.labels, members.confidence * (1 - junk[rows])
    result = replace(members.result, suspects=rows[members.result.suspects])
    return Spread(labels, confidence, rows[members.subset], result.with_junk(junk[rows[members.held]]))


def _fit_closed(
    store: DaskStore, given: Constraints, options: Options, rng: np.random.Generator, lessons: Lessons
) -> Spread:
    if not options.published and given.n_samples > store.sample_size:
        found = fit_regions(store, given, options, rng, lessons)
        return Spread(found.labels, found.confidence, found.rows, found.sample)
    # The paper's assignment has no form by regions, so a subset is fitted and any other rows are predicted.
    subset = supervised_sample(given, max(store.sample_size, 30 * len(given.classes)), rng)
    views = Views([store.take(subset)[0]], np.ones((1, len(subset)), bool))
    known = Known(restricted(given, subset), np.zeros(len(subset), bool))
    result = fit(views, known, replace(options, noise=False), rng, Memo())
    labels, confidence = np.concatenate(list(store.map_chunks(partial(_predict, result.predictor)))).T
    labels[subset], confidence[subset] = result.labels, result.confidence
    return Spread(
        labels.astype(np.int64), confidence, subset, replace(result, suspects=subset[result.suspects])
    )


# The rest runs on the workers.


def _outlier_scores(gate: Gate, predictor: Predictor, chunk: Samples) -> Array:
    return gate.scores_of(predictor, predictor.frames.coordinates(chunk))


def _predict(predictor: Predictor, chunk: Samples) -> Array:
    """A column each of clusters and confidences."""
    return np.column_stack(Door(predictor, None, None).assign(chunk)[:2])
