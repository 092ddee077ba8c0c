"""A fit that may leave samples in no cluster: find the outliers, and fit again without them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from .._fitted.outlier_scorer import OutlierScorer
from .._fitted.prediction import Predictor
from .._numerics.scores import best_few, membership
from .._numerics.types import Array, Samples
from .outliers import junk_probabilities, purified_scorer
from .records import Known, Options, Result
from .store import Store
from .warm_start import WarmStart

Method = Callable[[Store, Known, Options, WarmStart], Result]


def cluster_with_junk(
    method: Method, store: Store, known: Known, options: Options, warm: WarmStart
) -> Result:
    given, unrelated = known.given, known.unrelated
    # Junk of one kind may be a cluster that the user's count leaves out.
    open_count = replace(options, n_clusters=None, fewest=options.n_clusters or options.fewest)
    whole = method(store, known, open_count if unrelated.any() else options, warm)
    predictor = whole.predictor
    scorer = purified_scorer(predictor, np.flatnonzero(~unrelated[whole.rows]))
    if whole.holds_all:
        scores = scorer.scores_of(predictor, predictor.coordinates)
    else:
        scores = np.concatenate(list(store.map_chunks(partial(_outlier_scores, scorer, predictor))))
    junk = junk_probabilities(scores, whole.labels, given, unrelated, options.n_clusters)
    rows = np.flatnonzero(junk < 0.5)
    if len(rows) == given.n_samples:
        return whole.with_junk(junk)

    members = method(store.subset(rows), known.among(rows), options, WarmStart())
    labels, confidence = np.full(given.n_samples, -1), junk.copy()
    labels[rows], confidence[rows] = members.labels, members.confidence
    result = replace(
        members,
        labels=labels,
        confidence=confidence,
        suspects=rows[members.suspects],
        rows=rows[members.rows],
    )
    if whole.holds_all:  # then the tensor model, its errors and the graph are those of every sample
        predictor = _with_outliers(members.predictor, store.take(np.flatnonzero(labels < 0))[0], labels < 0)
        result = replace(
            result, rows=whole.rows, predictor=predictor, affinity=whole.affinity, solved=whole.solved
        )
    return result.with_junk(junk)


def _outlier_scores(scorer: OutlierScorer, predictor: Predictor, chunk: Samples) -> Array:
    return scorer.scores_of(predictor, predictor.frames.coordinates(chunk))


def _with_outliers(predictor: Predictor, X: Samples, is_outlier: Array) -> Predictor:
    """The members' predictor, with a row for each outlier in X too. Outliers have no vote."""
    members, outliers = (
        membership(np.flatnonzero(rows), len(is_outlier)) for rows in (~is_outlier, is_outlier)
    )
    is_sparse = sp.issparse(predictor.probabilities)
    guesses = [
        best_few(each.probabilities) if is_sparse else each.probabilities for each in predictor.guesses(X)
    ]
    guessed = sp.vstack(guesses, format="csr") if is_sparse else np.concatenate(guesses, dtype=np.float32)
    found = predictor.frames.coordinates(X)
    coordinates = {
        family: members @ points + outliers @ found[family]
        for family, points in predictor.coordinates.items()
        if family != "subspace"
    }
    return replace(
        predictor,
        coordinates=coordinates | {"subspace": coordinates["direction"]},
        scores=members @ predictor.scores,
        probabilities=members @ predictor.probabilities + outliers @ guessed,
    )
