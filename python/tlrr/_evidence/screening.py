"""Soft constraints: find the labels and pairs that the data and the other constraints contradict."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._assignment.numbering import fill_empty_clusters
from .._assignment.opinions import diffusion_opinion
from .._assignment.pooling import calibrated
from .._assignment.self_training import self_train
from .._discovery.seeds import discover
from .._discovery.unlabelled import Layout
from .._graph.learned import LearnedGraph
from .._numerics.scores import likeliest, one_hot, softmax
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds

_ERROR_RATE = 0.1  # of the supervision, before the data is seen
_SURPRISE = 0.02  # the chance that a sample's position says nothing about its cluster

#: The log-odds against each label (n,), must-link and cannot-link.
Doubts: TypeAlias = tuple[Array, Array, Array]


class Screening(NamedTuple):
    kept: Constraints
    learned: LearnedGraph  # from those
    doubts: Doubts | None


def screen(
    learned: LearnedGraph, constraints: Constraints, n_clusters: int, rng: np.random.Generator, *, soft: bool
) -> Screening:
    """Hard constraints are all kept. Of soft ones, those that one clustering satisfies."""
    if not soft:
        return Screening(constraints, learned, None)
    k, given, rows = n_clusters, constraints.labels, constraints.labelled
    pairs = np.concatenate([constraints.must_link, constraints.cannot_link])
    is_must = np.arange(len(pairs)) < len(constraints.must_link)

    def weigh_pairs(odds: Array) -> Array:
        return _propagate(_tempered(calibrated(odds, learned.edges)), pairs, is_must)[0].astype(np.float32)

    seeds = discover(lambda: Layout.of(learned, constraints), constraints, k, rng, soft=True)
    first = self_train(learned, constraints, seeds.clusters, k, weigh_pairs)
    data = calibrated(first.scores, first.learned.edges)
    if len(rows):
        data[rows] = _held_out_probabilities(
            learned, constraints, np.where(given >= 0, given, data.argmax(axis=1)), data
        )[rows]
    stated = np.zeros_like(data)
    stated[rows] = one_hot(given[rows], k) * np.log((1 - _ERROR_RATE) / _ERROR_RATE * max(k - 1, 1))

    beliefs, same = _propagate(_tempered(data) + stated, pairs, is_must)
    clusters = beliefs.argmax(axis=1)
    support = beliefs[np.arange(len(given)), given] - beliefs.max(axis=1)
    for label in range(len(constraints.classes)):  # a class keeps its most credible label
        members = np.flatnonzero(given == label)
        clusters[members[support[members].argmax()]] = label
    clusters = fill_empty_clusters(clusters, k, np.arange(len(given)), beliefs.max(axis=1))
    against = np.where(is_must, -same, same)
    against[np.equal(*pairs.T)] = np.inf
    kept = constraints.select(*(~broken for broken in constraints.violated(clusters)))
    return Screening(kept, learned.relearned(kept), (-support, against[is_must], against[~is_must]))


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
        scores = diffusion_opinion(graph, np.maximum(kept.labels, discovered), k)
        probabilities[held.labelled] = calibrated(scores, graph)[held.labelled]
    return probabilities


def _propagate(evidence: Array, pairs: Array, is_must: Array) -> tuple[Array, Array]:
    """Belief propagation. Returns log-beliefs (n, k), and each pair's log-odds of being alike."""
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
    same = np.prod(apart_from_pair, axis=0).sum(axis=1).clip(1e-12, 1 - 1e-12)
    return beliefs, np.log(same / (1 - same) * likelihood[:, 0])


def rank_suspects(constraints: Constraints, doubts: Doubts | None, clusters: Array) -> Array:
    """The constraints that the clusters break, most doubtful first. A label is the pair (i, i)."""
    if doubts is None:  # hard constraints break only where no clustering was found that honours them
        return constraints.cannot_link[constraints.violated(clusters)[2]]
    samples = np.arange(constraints.n_samples)
    pairs = np.concatenate(
        [np.column_stack([samples, samples]), constraints.must_link, constraints.cannot_link]
    )
    broken = np.concatenate(constraints.violated(clusters))
    return pairs[broken][np.argsort(-np.concatenate(doubts)[broken], kind="stable")]


def suspects_by_probability(constraints: Constraints, probabilities: Sparse, clusters: Array) -> Array:
    """As `rank_suspects`, where a constraint is as doubtful as the samples are sure of their clusters."""
    sureness = likeliest(probabilities)[1]
    doubts = (
        sureness,
        sureness[constraints.must_link].prod(axis=1),
        sureness[constraints.cannot_link].prod(axis=1),
    )
    return rank_suspects(constraints, doubts, clusters)
