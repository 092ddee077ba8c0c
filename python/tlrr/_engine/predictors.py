"""What a fit leaves behind for new samples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._assignment.subspace_vote import SubspaceVote
from .._fitted.prediction import Predictor
from .._graph.distances import Metric
from .._graph.learned import LearnedGraph
from .._numerics.types import Array, Samples
from .assignment import Assignment
from .data import Data

_NEW_SAMPLE_VOTE = 10  # brings the vote's log-odds to the range of the neighbours'
_AUDIBLE = 0.1
_NEIGHBOUR_VETO = 0.1  # keeps one sure neighbour from outweighing all the others


def neighbour_predictor(
    data: Data,
    coordinates: dict[str, Array],
    metrics: list[Metric],
    weights: list[float],
    scores: Samples,
    probabilities: Samples,
) -> Predictor:
    families = {"direction", "subspace", *(metric.family for metric in metrics)}
    return Predictor(
        data.frames.keeping(families),
        {family: points for family, points in coordinates.items() if family in families},
        metrics,
        np.array(weights),
        scores,
        probabilities,
        vote=None,
        vote_metric=None,
        vote_weight=0.0,
        largest_entry=data.largest_entry,
    )


def neighbour_scores(probabilities: Samples) -> Samples:
    """Log-odds against a floor, so that a probability of 0 scores 0."""
    odds = probabilities * np.float32(probabilities.shape[1] / _NEIGHBOUR_VETO)
    return odds.log1p() if sp.issparse(odds) else np.log1p(odds)


def default_predictor(data: Data, graph: LearnedGraph, probabilities: Samples) -> Predictor:
    weights, scores = list(graph.weights.values()), neighbour_scores(probabilities)
    return neighbour_predictor(
        data, graph.geometry.coordinates, graph.metrics, weights, scores, probabilities
    )


def with_vote(predictor: Predictor, found: Assignment, order: Array) -> Predictor:
    """Z votes on new samples as far as on the fitted ones. `order` gives each cluster's former number."""
    weights = found.stack.weights
    if (share := weights["Z"] / sum(weights.values())) < _AUDIBLE:
        return predictor
    vote = SubspaceVote([found.vote.factors[cluster] for cluster in order])
    return replace(predictor, vote=vote, vote_metric=found.by_z, vote_weight=_NEW_SAMPLE_VOTE * share)
