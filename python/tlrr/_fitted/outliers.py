"""Which fitted samples are unlike the rest."""

from __future__ import annotations

import numpy as np

from .._graph.coordinates import usual_wildness
from .._numerics.types import Array


def outlier_scores(error_lengths: Array, empty: Array, wildness: Array | None) -> Array:
    """The length of each sample's error, plus the log of how far its wildest cell passes the usual wildest.

    The tensor model sees only directions, and a few columns leave no room for an error.
    """
    scores = np.where(empty, 1.0, error_lengths)
    if wildness is None:
        return scores
    return scores + np.log(np.maximum(wildness / (3 * usual_wildness(wildness)), 1))
