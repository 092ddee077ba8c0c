"""The accuracy to expect, and probabilities that are just that sure."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from .._numerics.graphs import agreement
from .._numerics.scores import sharpness, softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .assignment import Assignment
from .weights import Signs, weighted

_SUREST = 0.995


def confidence_signs(
    found: Assignment, scores: Array, given: Constraints, seeds: Array, flatness: float, count_doubt: float
) -> Signs:
    first, last, free, k = found.first_guesses, found.stack, _free(given), scores.shape[1]
    clusters, labelled = scores.argmax(axis=1), given.labelled
    is_new = free & ~np.isin(clusters, given.labels[labelled])
    new_share = is_new.sum() / free.sum()

    def log_odds(share: float) -> float:
        return float(logit(np.clip(share, 1 - _SUREST, _SUREST))) * (1 - flatness)

    def agrees(other: Array) -> float:
        return float(np.mean((other == clusters)[free]))

    # Only the first round has not yet learned from guesses that the labels gave rise to.
    right = [
        np.count_nonzero(first[name][labelled] == given.labels[labelled]) for name in ("kernel", "nearest")
    ]
    tested = len(labelled) / (len(labelled) + 30) * (1 - new_share)
    general = {
        "constant": 1,
        "sureness": log_odds(softmax(scores[free]).max(axis=1).mean()),
        "members agree": log_odds(np.mean([agrees(each) for each in last.guesses.values()])),
        "first members agree": log_odds(np.mean([agrees(each) for each in first.values()])),
        "neighbours agree": log_odds(agreement(found.graph.edges, clusters)),
        "clusters": np.log(k),
        "one cluster": float(k == 1),
        "samples": np.log(min(len(clusters), 2000) / k),
        "largest": np.bincount(clusters).max() / len(clusters),
        "answers": np.log1p(given.n_testable / k),
    }
    return (
        general
        | {f"{name}, unnamed": new_share * sign for name, sign in general.items()}
        | {f"{name}, tested": tested * sign for name, sign in general.items()}
        | {
            "held-out accuracy": tested * log_odds((max(right) + 1) / (len(labelled) + 2)),
            "held-out accuracy2": tested * log_odds(last.held_out_accuracy(last.scores.argmax(axis=1))),
            "moved from the seeds": np.sum(is_new & (clusters != seeds)) / max(is_new.sum(), 1),
            "count's doubt": count_doubt,
            "counted": new_share * (count_doubt > 0),
            "flats": flatness,
        }
    )


def calibrated(scores: Array, signs: Signs, given: Constraints) -> Array:
    """Log-odds whose mean top probability, over the unlabelled samples, is the accuracy to expect."""
    accuracy = min(float(expit(weighted("confidence", signs))), _SUREST)
    return sharpness(scores[_free(given)], accuracy) * scores


def _free(given: Constraints) -> Array:
    return (given.labels < 0) | (len(given.labelled) == given.n_samples)
