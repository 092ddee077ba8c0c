"""All that a fitted model says of new samples."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from .._numerics.randomness import unrelated_rng
from .._numerics.scores import less_sure
from .._numerics.types import Array, Samples
from .outlier_scorer import OutlierScorer, junk_probability
from .prediction import Predictor
from .strangeness import Members, at_rows

_SAMPLE = 1000  # new samples that are searched for a new group
_FRINGE = 0.75  # an outlier score
_FEWEST_ALIKE, _LEAST_SHARE = 8, 0.03


class Assigned(NamedTuple):
    labels: Array
    confidence: Array
    outlier_scores: Array  # NaN unless they were asked for or needed
    strangeness: Array  # under 1 for most fitted samples; far above, the units are probably others
    probabilities: Array  # (n, k), or (n, 0) unless they were asked for


def assign_new(
    predictor: Predictor,
    X: Samples,
    scorer: OutlierScorer | None = None,
    fitted_junk: Array | None = None,
    trust: Array | float = 1,
    *,
    whole: bool = False,
) -> Assigned:
    """Block by block, since the probabilities of thousands of clusters would not fit in memory.

    `fitted_junk` is each fitted sample's probability of being in no group, if any may be.
    """
    trust, parts = np.broadcast_to(trust, X.shape[:1]), []
    score = None if scorer is None else partial(scorer.scores, Members.of(predictor, scorer.rows))
    for guess in predictor.guesses(X):
        scores = np.full(len(guess.twins), np.nan) if score is None else score(guess.coordinates)
        scores = np.where(guess.oversize > 1, np.fmax(scores, guess.oversize), scores)
        is_fitted, junk = guess.twins >= 0, np.zeros(len(scores))
        if fitted_junk is not None:
            junk = np.where(is_fitted, fitted_junk[guess.twins], junk_probability(scores))
        probabilities = less_sure(guess.probabilities, np.where(is_fitted, 1, (1 - junk) * trust[guess.rows]))
        labels = np.where(junk > 0.5, -1, probabilities.argmax(axis=1))
        confidence = np.where(labels < 0, junk, probabilities.max(axis=1))
        kept = probabilities if whole else np.empty((len(labels), 0))
        parts.append((labels, confidence, scores, guess.strangeness, kept))
    return Assigned(*map(np.concatenate, zip(*parts, strict=True)))


def unfitted_share(predictor: Predictor, scorer: OutlierScorer, X: Samples) -> float:
    """The share of the samples that resemble each other but nothing fitted, or 0 if they are too few."""
    # No more than there are members, or any fringe would be denser than they are.
    most = min(_SAMPLE, len(scorer.rows))
    rows = np.sort(unrelated_rng().permutation(X.shape[0])[:most])
    if len(rows) < _FEWEST_ALIKE:
        return 0
    coordinates, members = predictor.frames.coordinates(X[rows]), Members.of(predictor, scorer.rows)
    strange = np.flatnonzero(scorer.scores(members, coordinates) > _FRINGE)
    if len(strange) < _FEWEST_ALIKE:
        return 0
    alike = np.count_nonzero(members.keep_together(at_rows(coordinates, strange)))
    return alike / len(rows) if alike >= max(_FEWEST_ALIKE, _LEAST_SHARE * len(rows)) else 0
