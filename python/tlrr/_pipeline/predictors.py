"""What a fit leaves behind for new samples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._assignment.subspace_vote import SubspaceVote
from .._fitted.prediction import Predictor
from .._graph.coordinates import Frames
from .._graph.distances import Metric
from .._graph.learned import LearnedGraph
from .._numerics.types import Array, Samples
from .steps import Data

_NEW_SAMPLE_VOTE = 10  # brings the vote's log-odds to the range of the neighbours'
_AUDIBLE = 0.1
_NEIGHBOUR_VETO = 0.1  # keeps one sure neighbour from outweighing all the others


def used_frames(data: Data, metrics: list[Metric]) -> Frames:
    uses_standard = any(metric.family == "standard" for metric in metrics)
    return data.frames if uses_standard else replace(data.frames, standard=None)


def neighbour_predictor(
    data: Data,
    metrics: list[Metric],
    weights: list[float],
    scores: Samples,
    probabilities: Samples,
) -> Predictor:
    frames, coordinates = used_frames(data, metrics), data.geometry.coordinates
    return Predictor(
        frames,
        {family: points for family, points in coordinates.items() if frames.standard or family != "standard"},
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


def default_predictor(data: Data, learned: LearnedGraph, probabilities: Samples) -> Predictor:
    weights = list(learned.weights.values())
    return neighbour_predictor(data, learned.metrics, weights, neighbour_scores(probabilities), probabilities)


def with_vote(
    predictor: Predictor, vote: SubspaceVote | None, by_z: Metric | None, weight: float, order: Array
) -> Predictor:
    """`order` gives, for each of the predictor's clusters, its number in the vote."""
    if vote is None or weight < _AUDIBLE:
        return predictor
    vote = SubspaceVote([vote.factors[cluster] for cluster in order])
    return replace(predictor, vote=vote, vote_metric=by_z, vote_weight=_NEW_SAMPLE_VOTE * weight)
