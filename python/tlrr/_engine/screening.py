"""Soft constraints: find the labels and pairs that the data and the other constraints contradict."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .._assignment.enforcement import impose
from .._assignment.numbering import fill_empty_clusters
from .._graph.diffusion import diffusion_scores
from .._graph.learned import LearnedGraph
from .._numerics.graphs import agreement
from .._numerics.scores import one_hot, sharpness, softmax
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds
from .assignment import assign
from .tensor_model import Solver

_ERROR_RATE = 0.1  # of the supervision, before the data is seen
_SURPRISE = 0.02  # the chance that a sample's position says nothing about its cluster


def screen(
    learned: LearnedGraph,
    constraints: Constraints,
    seeds: Array,
    n_clusters: int,
    solve: Solver,
    rng: np.random.Generator,
) -> Constraints:
    """Those that one clustering satisfies."""
    k, given, rows = n_clusters, constraints.labels, constraints.labelled
    pairs = np.concatenate([constraints.must_link, constraints.cannot_link])
    is_must = np.arange(len(pairs)) < len(constraints.must_link)

    def weigh_pairs(odds: Array, _: Constraints) -> Array:
        beliefs = _propagate(_tempered(_calibrated(odds, learned.edges)), pairs, is_must)
        return impose(beliefs.astype(np.float32), Constraints.from_labels(given))

    first = assign(learned, constraints, seeds, k, solve, rng, weigh_pairs)
    data = _calibrated(first.scores, first.graph.edges)
    if len(rows):
        data[rows] = _held_out_probabilities(
            learned, constraints, np.where(given >= 0, given, data.argmax(axis=1)), data
        )[rows]
    stated = np.zeros_like(data)
    stated[rows] = one_hot(given[rows], k) * np.log((1 - _ERROR_RATE) / _ERROR_RATE * max(k - 1, 1))

    beliefs = _propagate(_tempered(data) + stated, pairs, is_must)
    clusters = beliefs.argmax(axis=1)
    support = beliefs[np.arange(len(given)), given] - beliefs.max(axis=1)
    for label in range(len(constraints.classes)):  # a class keeps its most credible label
        members = np.flatnonzero(given == label)
        clusters[members[support[members].argmax()]] = label
    clusters = fill_empty_clusters(clusters, k, np.arange(len(given)), beliefs.max(axis=1))
    return constraints.select(*(~broken for broken in constraints.violated(clusters)))


def _calibrated(scores: Array, graph: Sparse) -> Array:
    """Probabilities that are as sure as neighbours agree, and a little less, as a learned graph flatters."""
    return softmax(sharpness(scores, min(agreement(graph, scores.argmax(axis=1)) ** 1.4, 0.995)) * scores)


def _tempered(probabilities: Array) -> Array:
    return np.log((1 - _SURPRISE) * probabilities + _SURPRISE / probabilities.shape[1])


def _held_out_probabilities(
    learned: LearnedGraph, constraints: Constraints, clusters: Array, fallback: Array
) -> Array:
    """For each labelled sample, what the other labels say; a wrong label would vouch for itself."""
    probabilities, k = fallback.copy(), fallback.shape[1]
    discovered = np.where(clusters >= len(constraints.classes), clusters, -1)
    for kept, held in folds(constraints, 5, learned.geometry.oddness):
        graph = learned.relearned(kept).edges
        scores = diffusion_scores(graph, np.maximum(kept.labels, discovered), k)
        probabilities[held.labelled] = _calibrated(scores, graph)[held.labelled]
    return probabilities


def _propagate(evidence: Array, pairs: Array, is_must: Array) -> Array:
    """Belief propagation along the pairs. Returns log-beliefs (n, k)."""
    k = evidence.shape[1]
    honest = (1 - _ERROR_RATE) / _ERROR_RATE
    # How much likelier the answer is from a pair in one cluster than from a pair in two.
    likelihood = (max(k - 1, 1) * np.where(is_must, honest, 1 / honest))[:, None]
    likelihood[~is_must] = np.minimum(likelihood[~is_must], 0.5)
    messages = np.zeros((2, len(pairs), k))  # to each end
    ends = sp.csr_array(
        (np.ones(pairs.size), (pairs.T.ravel(), np.arange(pairs.size))), (len(evidence), pairs.size)
    )
    beliefs = evidence.astype(np.float64)
    for _ in range(8):
        apart_from_pair = [softmax(beliefs[pairs[:, end]] - messages[end]) for end in (0, 1)]
        messages = (messages + np.log1p((likelihood - 1) * np.stack(apart_from_pair[::-1]))) / 2
        beliefs = evidence + ends @ messages.reshape(-1, k)
    return beliefs
