"""The way into a fit: repeats are set aside, the views fused, and one of the two methods runs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._evidence.view_weights import learn_fusion
from .._graph.fusion import Fusion, Views
from .._regions.store import MemoryStore
from .._supervision.constraints import Constraints
from .._supervision.implied_classes import with_implied_classes
from .default import fit_default
from .memo import Memo
from .published import fit_published
from .records import Options, Result
from .regional import extended, fit_regions, needs_regions
from .repeats import find_repeats
from .steps import Data, describe, survey

_AUDIBLE = 0.1  # of the largest weight; a fainter view stays out of the tensor


def fit(views: Views, given: Constraints, options: Options, rng: np.random.Generator, memo: Memo) -> Result:
    """A new `memo` gives a cold fit. It is filled, to speed up the next fit of the same samples."""
    repeats = (
        None if options.published else find_repeats(views.samples, given, options.n_clusters, options.soft)
    )
    if repeats is not None:
        views, given = views.subset(repeats.kept), repeats.restrict(given)
    memo.forget_what_is_stale(np.arange(given.n_samples) if repeats is None else repeats.kept, given)
    # The answers weigh the views, and so shape all that is made of them.
    keep = memo.until_answers_double if len(views.samples) > 1 else memo.until_rows_change
    store, fusion = keep("store", lambda: _fused(views, given, options, rng))
    if not options.published and needs_regions(given.n_samples, options.n_clusters or len(given.classes)):
        result = extended(fit_regions(store, given, options, rng), store)
    else:
        data = keep("data", lambda: describe(store.X, options, rng, store.views))
        result = _fit_described(data, store, given, options, rng, memo)
    return replace(result if repeats is None else repeats.expand(result), fusion=fusion)


def _fit_described(
    data: Data, store: MemoryStore, given: Constraints, options: Options, rng: np.random.Generator, memo: Memo
) -> Result:
    if options.published:
        return fit_published(data, given, options, rng)
    taught = given if options.soft else with_implied_classes(given, options.n_clusters)
    found = survey(data, taught, options, rng, memo)
    if needs_regions(given.n_samples, found.counts[0]):  # only the count could tell
        regional = fit_regions(store, given, replace(options, n_clusters=found.counts[0]), rng)
        return replace(extended(regional, store), counts=found.counts)
    return fit_default(data, found, given, taught, options, rng, memo)


def _fused(
    views: Views, given: Constraints, options: Options, rng: np.random.Generator
) -> tuple[MemoryStore, Fusion | None]:
    if len(views.samples) == 1:
        return MemoryStore(views.samples[0]), None
    fusion = learn_fusion(views, given, options.n_clusters, rng)
    heard = np.flatnonzero(fusion.weights > _AUDIBLE * fusion.weights.max())
    return MemoryStore(fusion.fuse(views), [views.samples[view] for view in heard]), fusion
