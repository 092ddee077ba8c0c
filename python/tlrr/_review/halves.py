"""The two parts into which a cluster would split."""

from __future__ import annotations

import warnings

import numpy as np

from .._estimators.internals import coordinates_of
from .._estimators.tensor_lrr import TensorLRR
from .results import Result

_FITTED = 2000


def halves(result: Result, number: int) -> tuple[list[int], list[int]]:
    """The members that stay and those that leave, the surest first. The part with more labels stays."""
    rows = np.array(result.members(number))
    if len(rows) < 2:
        raise ValueError("a cluster needs two members to be split")
    # Not under the learned metric, which has shrunk all that differs within a cluster.
    points = coordinates_of(result.model)[rows]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inner = TensorLRR(2, random_state=0).fit(points[:: 1 + len(rows) // _FITTED])
        probabilities = inner.predict_proba(points)
    order = np.argsort(-probabilities.max(axis=1), kind="stable")
    parts = [rows[order][probabilities.argmax(axis=1)[order] == side].tolist() for side in (0, 1)]
    if not all(parts):
        raise ValueError("the members of this cluster are all alike")
    leaving, staying = sorted(
        parts, key=lambda part: (sum(row in result.answers.labels for row in part), len(part))
    )
    return staying, leaving
