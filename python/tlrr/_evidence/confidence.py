"""The accuracy to expect, and probabilities that are just that sure."""

from __future__ import annotations

import numpy as np

from .._assignment.pooling import sharpness
from .._discovery.partitions import silhouettes
from .._numerics.scores import logarithm
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .contenders import Contenders
from .contest import Verdict

_PRIOR_ANSWERS = 30  # what the fit's agreement with itself is worth, beside held-out answers
_CONSENSUS_POWER = 0.7
# What held-out answers cannot show: the usual loss from a guessed count, and from having no answer at all.
_GUESSED_COUNT, _NO_ANSWERS = 0.1, 0.2
_SUREST = 0.995


def calibrated_scores(
    contenders: Contenders, verdict: Verdict, constraints: Constraints, *, counted: bool
) -> Array:
    """Log-odds whose mean top probability, over the unlabelled samples, is the accuracy to expect."""
    scores, free = logarithm(verdict.blend(contenders.probabilities)), constraints.labels < 0
    harmony = 1 - (1 - contenders.harmony) * (1 - verdict.subspace_weight)  # subspaces need no graph
    prior = min(verdict.stability**2, harmony)
    accuracy = (verdict.right + _PRIOR_ANSWERS * prior) / (verdict.held_out + _PRIOR_ANSWERS)
    accuracy *= contenders.consensus**_CONSENSUS_POWER
    is_unanswered = not constraints.n_testable
    if loss := _GUESSED_COUNT * counted + _NO_ANSWERS * is_unanswered:
        accuracy *= 1 - loss * _overlap(contenders.learned.points, scores.argmax(axis=1))
    return sharpness(scores[free] if free.any() else scores, min(accuracy, _SUREST)) * scores


def _overlap(points: Array, clusters: Array) -> float:
    """1 for most real data. It fades as the clusters stand far apart."""
    clusters = np.unique(clusters, return_inverse=True)[1]
    if not clusters.any():
        return 0
    apart = silhouettes(points, clusters, np.arange(0, len(points), 1 + len(points) // 1000)).mean()
    return float(min(1, 2 * (1 - apart)))
