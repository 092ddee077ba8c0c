"""Where the groups end: an outlier score from a few signs, and a border that few members lie beyond."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._fitted.outlier_scorer import OutlierScorer, junk_probability
from .._fitted.prediction import Predictor
from .._fitted.strangeness import SIGNS, Members, at_rows
from .._numerics.randomness import unrelated_rng
from .._numerics.scores import likeliest, ranks_within
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .config import CONFIG
from .distances import evenly
from .weights import WEIGHTS, Signs, weighted

_FEWEST_EACH = 12  # members of a cluster that samples are compared with
_LEAST_SPREAD = 0.05  # of a sign, which is a logarithm
_ORDINARY, _FRINGE = 0.5, 0.65  # outlier scores
_PLAINLY_OUT = 5  # spreads
_WIDEST = 2.5  # spread, as in the sets that the border was fitted on
_SUREST = 0.999
_FEWEST_MEMBERS = 2


class LearnedScorer(NamedTuple):
    scorer: OutlierScorer
    probes: Array  # the rows that it was scaled on
    are_beyond: Array  # whether each of those lies beyond the border

    def stray_share(self, labels: Array) -> float:
        """About how many samples a fit that allows for junk would set aside. Labelled ones always stay."""
        return float(np.mean(self.are_beyond & (labels[self.probes] < 0)))


def learn_scorer(predictor: Predictor, members: Array) -> LearnedScorer:
    """Samples are compared with the members in these rows, on the scale of all the predictor's rows."""
    rows, probes = representatives(predictor, members), _probes(predictor.coordinates["direction"])
    signs = Members.of(predictor, rows).signs(at_rows(predictor.coordinates, probes))
    weights, usual, spread = scale_of(signs)
    border = weighted("outlier border", border_signs(signs, spread))
    scorer = OutlierScorer(rows, weights / border, float(-usual / border))
    return LearnedScorer(scorer, probes, signs @ weights > usual + border)


def _probes(directions: Array) -> Array:
    keys = directions @ np.cos(np.arange(directions.shape[1], dtype=directions.dtype))
    return evenly(keys, CONFIG.shape_samples)


def standardised(signs: Array) -> Array:
    """The factor on each sign. Plain junk is left out of it, or it would shrink its own scores."""
    sums = signs @ (1 / np.maximum(signs.std(axis=0), _LEAST_SPREAD))
    low, usual = np.quantile(sums, [0.16, 0.5])
    return 1 / np.maximum(signs[sums <= usual + _PLAINLY_OUT * (usual - low)].std(axis=0), _LEAST_SPREAD)


def scale_of(signs: Array) -> tuple[Array, float, float]:
    """The signs' weights, and their sum's median and spread. That is taken below, where no junk lies."""
    weights = np.array([WEIGHTS["outliers"][name] for name in SIGNS]) * standardised(signs)
    low, usual = np.quantile(signs @ weights, [0.16, 0.5])
    return weights, usual, max(usual - low, min(WEIGHTS["outliers"].values()))


def border_signs(signs: Array, spread: float) -> Signs:
    """Where clusters stand far apart, so does junk, and the border can be generous."""
    separation, spread = min(-np.median(signs[:, SIGNS.index("two centres tie")]), 4), min(spread, _WIDEST)
    return {"constant": 1, "spread": spread, "spread × separation": spread * separation}


def purified_scorer(predictor: Predictor, members: Array) -> OutlierScorer:
    """Learned again without the fringe, or outliers would vouch for each other."""
    scorer = learn_scorer(predictor, members).scorer
    scores = scorer.scores_of(predictor, at_rows(predictor.coordinates, scorer.rows))
    return learn_scorer(predictor, scorer.rows[scores <= max(_FRINGE, np.median(scores))]).scorer


def junk_probabilities(
    scores: Array, clusters: Array, given: Constraints, unrelated: Array, n_clusters: int | None
) -> Array:
    """Of fitted samples, from their outlier scores and what is known. It is 1 only for the `unrelated`."""
    is_vouched = np.bincount(given.groups)[given.groups] > 1
    is_vouched[given.labelled] = True
    is_vouched &= ~unrelated
    junk = np.minimum(junk_probability(scores), _SUREST)
    # A cluster is junk of one kind if its ordinary members are known to be unrelated.
    marks, vouchers = (np.bincount(clusters, each) for each in (unrelated & (scores < _ORDINARY), is_vouched))
    is_junk = (marks > vouchers) & (marks >= np.bincount(clusters, unrelated) / 2) & (marks > 1)
    is_junk[: len(given.classes)] = False
    junk[is_junk[clusters]] = _SUREST
    junk[is_vouched], junk[unrelated] = 0, 1
    # The clusters need members, however few samples there are.
    doubtful = np.flatnonzero(~is_vouched & ~unrelated)
    lacking = max(n_clusters or 0, _FEWEST_MEMBERS) - len(np.unique(given.groups[is_vouched]))
    needed = doubtful[np.argsort(junk[doubtful], kind="stable")[: max(lacking, 0)]]
    junk[needed] = np.minimum(junk[needed], 0.49)
    return junk


def representatives(predictor: Predictor, rows: Array) -> Array:
    """A bounded part of these rows, in which every cluster has its share."""
    clusters = likeliest(predictor.probabilities[rows])[0]
    each = np.maximum(np.bincount(clusters) * CONFIG.sample_size / len(rows), _FEWEST_EACH)
    return rows[ranks_within(clusters, unrelated_rng().random(len(rows))) < each[clusters]]
