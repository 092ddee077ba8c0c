"""The way into a fit: repeats are set aside, views fused and batches aligned, and one of the methods runs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._batches.alignment import Alignment
from .._evidence.view_weights import learn_fusion
from .._fitted.gate import learn_gate
from .._graph.fusion import Fusion, Views
from .._regions.store import MemoryStore
from .._supervision.constraints import Constraints
from .._supervision.implied_classes import with_implied_classes
from .batches import align, trust_in
from .continuity import continuation, continued
from .default import fit_default
from .junk import fit_with_junk
from .memo import Memo
from .published import fit_published
from .records import Known, Options, Result
from .regional import extended, fit_regions, needs_regions
from .repeats import find_repeats
from .steps import describe, solved_if_due, survey

_AUDIBLE = 0.1  # of the largest weight; a fainter view stays out of the tensor


def fit(views: Views, known: Known, options: Options, rng: np.random.Generator, memo: Memo) -> Result:
    """A new `memo` gives a cold fit. It is filled, to speed up the next fit."""
    repeats = (
        None if options.published else find_repeats(views.samples, known, options.n_clusters, options.soft)
    )
    if repeats is not None:
        views, known = views.subset(repeats.kept), repeats.restrict(known)
    given, closed = known.given, partial(_fit_closed, rng)
    # The answers weigh the views and align the batches, and so shape all that is made of them.
    is_shaped = len(views.samples) > 1 or known.batches is not None
    rows = np.arange(given.n_samples) if repeats is None else repeats.kept
    memo.forget_what_is_stale(rows, given, is_shaped=is_shaped)
    store, fusion, alignment = memo.until_samples_change(
        "store", lambda: _prepared(views, known, options, rng)
    )

    if options.noise:
        result = fit_with_junk(closed, store, given, known.unrelated, options, memo)
    else:
        result = closed(store, given, options, memo)
    if alignment is not None:
        result = result.less_sure(trust_in(alignment, known))
    if known.earlier is not None:
        found = result.labels, result.confidence, result.counts[0]
        result = continued(result, continuation(*found, known.earlier, known, options))
    result = solved_if_due(result, options)
    if options.noise or not options.published:
        result = replace(result, gate=learn_gate(result.predictor, np.flatnonzero(result.labels >= 0)))
    return replace(result if repeats is None else repeats.expand(result), fusion=fusion, alignment=alignment)


def _fit_closed(
    rng: np.random.Generator, store: MemoryStore, given: Constraints, options: Options, memo: Memo
) -> Result:
    """Every sample gets a cluster."""
    if not options.published and needs_regions(given.n_samples, options.n_clusters or len(given.classes)):
        return extended(fit_regions(store, given, options, rng, memo.lessons), store)
    data = memo.until_samples_change("data", lambda: describe(store.X, options, rng, store.views))
    if options.published:
        return fit_published(data, given, options, rng)
    taught = given if options.soft else with_implied_classes(given, options.n_clusters)
    found = survey(data, taught, options, rng, memo.lessons)
    if needs_regions(given.n_samples, found.counts[0]):  # only the count could tell
        regional = fit_regions(store, given, replace(options, n_clusters=found.counts[0]), rng, memo.lessons)
        return replace(extended(regional, store), counts=found.counts)
    return fit_default(data, found, given, taught, options, rng, memo)


def _prepared(
    views: Views, known: Known, options: Options, rng: np.random.Generator
) -> tuple[MemoryStore, Fusion | None, Alignment | None]:
    store, fusion, alignment = MemoryStore(views.samples[0]), None, None
    if len(views.samples) > 1:
        fusion = learn_fusion(views, known.given, options.n_clusters, rng)
        heard = np.flatnonzero(fusion.weights > _AUDIBLE * fusion.weights.max())
        store = MemoryStore(fusion.fuse(views), [views.samples[view] for view in heard])
    if known.batches is not None:
        alignment = align(store, known.batches, known.given, options.n_clusters, rng)
        store = MemoryStore(alignment.apply(store.X, known.batches))
    return store, fusion, alignment
