"""The accuracy to expect, and probabilities that are just that sure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._numerics.scores import sharpness, softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .weights import Signs, weighted

_SUREST = 0.995
_HALF_TRUSTED = 10  # answers, at which a share of them has half of its weight


class Evidence(NamedTuple):
    """What the steps of a fit have shown of its accuracy."""

    first_guesses: list[Array]  # each base model's clusters, before any self-training
    seeds: Array
    held_out: Array  # for some labels, the chance that the nearest other label is of their class
    count_doubt: float
    flatness: float


def confidence_signs(scores: Array, given: Constraints, evidence: Evidence) -> Signs:
    free, k, clusters = _free(given), scores.shape[1], scores.argmax(axis=1)
    unnamed = float(np.mean(~np.isin(clusters[free], given.labels[given.labelled])))

    def log_odds(share: float | np.floating) -> float:
        """Where flats decide, what the base models say is no evidence."""
        return float(logit(np.clip(share, 1 - _SUREST, _SUREST))) * (1 - evidence.flatness)

    def tested(passes: Array) -> float:
        count = len(passes)
        return count / (count + _HALF_TRUSTED) * log_odds((passes.sum() + 1) / (count + 2))

    concord = log_odds(np.mean([np.mean((each == clusters)[free]) for each in evidence.first_guesses]))
    held_out, is_blind = (1 - unnamed) * tested(evidence.held_out), given.n_answers == 0
    return {
        "constant": 1,
        "sureness": log_odds(softmax(scores[free]).max(axis=1).mean()),
        "models agree": concord,
        "seeds agree": log_odds(np.mean((evidence.seeds == clusters)[free])),
        "held-out labels": held_out,
        "held-out labels, mostly wrong": min(held_out, 0),
        "must-links kept": tested(np.equal(*clusters[given.must_link.T])),
        "samples each": np.log(min(len(clusters), 2000) / k),
        "largest cluster": np.bincount(clusters).max() / len(clusters),
        "one cluster": float(k == 1),
        "unnamed × log count": unnamed * np.log(k),
        "count's doubt": evidence.count_doubt,
        "count's doubt × unnamed": evidence.count_doubt * unnamed,
        "no answers": float(is_blind),
        "no answers × models agree": is_blind * concord,
        "flats": evidence.flatness,
    }


def expected_accuracy(signs: Signs) -> float:
    return min(float(expit(weighted("confidence", signs))), _SUREST)


def calibrated(scores: Array, accuracy: float, given: Constraints) -> Array:
    """Log-odds whose mean top probability, over the unlabelled samples, is the accuracy."""
    return sharpness(scores[_free(given)], accuracy) * scores


def _free(given: Constraints) -> Array:
    return (given.labels < 0) | (len(given.labelled) == given.n_samples)
