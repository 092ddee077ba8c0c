"""The one driver, for samples in memory or on Dask's workers."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._batches.alignment import Alignment
from .._graph.fusion import Fusion
from .batches import align, trust_in
from .clustering import cluster
from .junk import cluster_with_junk
from .outliers import learn_scorer
from .published import cluster_as_published
from .records import Known, Options, Result
from .repeats import find_repeats
from .store import MemoryStore, Store
from .updates import continued
from .view_weights import learn_fusion
from .warm_start import WarmStart

_AUDIBLE = 0.1  # of the largest weight; a fainter view stays out of the tensor


def fit(store: Store, known: Known, options: Options, rng: np.random.Generator, warm: WarmStart) -> Result:
    """A new `warm` gives a cold fit. It is filled, to speed up the next fit."""
    repeats = None if options.published else find_repeats(store, known, options.n_clusters, options.soft)
    if repeats is not None:
        store, known = store.subset(repeats.kept), repeats.restrict(known)
    given = known.given
    is_shaped = store.unfused is not None or known.batches is not None
    warm.forget_if_stale(
        np.arange(given.n_samples) if repeats is None else repeats.kept, is_shaped * given.n_answers
    )
    store, fusion, alignment = warm.once("store", partial(_transformed, store, known, options, rng))

    method = partial(cluster_as_published if options.published else cluster, rng=rng)
    if options.noise:
        result = cluster_with_junk(method, store, known, options, warm)
    else:
        result = method(store, known, options, warm)
    if alignment is not None:
        result = result.less_sure(trust_in(alignment, known))
    if known.earlier is not None:
        result = continued(result, known.earlier, known, options)
    if options.noise or not options.published:
        members = np.flatnonzero(result.labels[result.rows] >= 0)
        learned = learn_scorer(result.predictor, members)
        stray_share = learned.stray_share(given.labels[result.rows])
        result = replace(result, scorer=learned.scorer, stray_share=stray_share)
    return replace(result if repeats is None else repeats.expand(result), fusion=fusion, alignment=alignment)


def _transformed(
    store: Store, known: Known, options: Options, rng: np.random.Generator
) -> tuple[Store, Fusion | None, Alignment | None]:
    """The samples with their views fused and their batches aligned."""
    fusion = alignment = None
    if (views := store.unfused) is not None:
        fusion = learn_fusion(views, known.given, rng)
        heard = np.flatnonzero(fusion.weights > _AUDIBLE * fusion.weights.max())
        store = MemoryStore(fusion.fuse(views), [views.samples[view] for view in heard])
    if known.batches is not None:
        alignment = align(store, known, known.batches, options.n_clusters, rng)
        store = store.aligned(alignment, known.batches)
    return store, fusion, alignment
