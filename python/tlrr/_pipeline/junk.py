"""A fit that may leave samples in no cluster: find the strays, and fit again without them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._fitted.gate import junk_probabilities, learn_gate, purified
from .._fitted.prediction import Predictor
from .._numerics.scores import best_few, membership
from .._numerics.types import Array, Samples
from .._regions.store import MemoryStore
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted
from .memo import Memo
from .records import Options, Result

ClosedFit = Callable[[MemoryStore, Constraints, Options, Memo], Result]


def fit_with_junk(
    fit: ClosedFit, store: MemoryStore, given: Constraints, unrelated: Array, options: Options, memo: Memo
) -> Result:
    """The tensor model, its errors and the graph are those of the first fit, which has every sample."""
    whole = fit(store, given, first_options(options, unrelated), memo)
    gate = purified(learn_gate(whole.predictor, np.flatnonzero(~unrelated)), whole.predictor)
    scores = gate.scores_of(whole.predictor, whole.predictor.coordinates)
    junk = junk_probabilities(scores, whole.labels, given, unrelated, options.n_clusters)
    rows = np.flatnonzero(junk < 0.5)
    if len(rows) == given.n_samples:
        return whole.with_junk(junk)

    members = fit(store.subset(rows), restricted(given, rows), options, Memo(memo.lessons))
    labels = np.full(given.n_samples, -1)
    labels[rows] = members.labels
    result = replace(
        members,
        labels=labels,
        predictor=_with_strays(members.predictor, store.X, labels < 0),
        suspects=rows[members.suspects],
        affinity=whole.affinity,
        solved=whole.solved,
        is_solved=whole.is_solved,
    )
    return result.with_junk(junk)


def first_options(options: Options, unrelated: Array) -> Options:
    """Junk of one kind may be a cluster that the user's count leaves out."""
    return (
        replace(options, n_clusters=None, fewest=options.n_clusters or options.fewest)
        if unrelated.any()
        else options
    )


def _with_strays(predictor: Predictor, X: Samples, is_stray: Array) -> Predictor:
    """The members' predictor, with a row for each stray too. Strays have no vote."""
    members, strays = (membership(np.flatnonzero(rows), len(is_stray)) for rows in (~is_stray, is_stray))
    X, is_sparse = X[np.flatnonzero(is_stray)], sp.issparse(predictor.probabilities)
    guesses = [
        best_few(each.probabilities) if is_sparse else each.probabilities for each in predictor.guesses(X)
    ]
    guessed = sp.vstack(guesses, format="csr") if is_sparse else np.concatenate(guesses, dtype=np.float32)
    found = predictor.frames.coordinates(X)
    coordinates = {
        family: members @ points + strays @ found[family]
        for family, points in predictor.coordinates.items()
        if family != "subspace"
    }
    return replace(
        predictor,
        coordinates=coordinates | {"subspace": coordinates["direction"]},
        scores=members @ predictor.scores,
        probabilities=members @ predictor.probabilities + strays @ guessed,
    )
