"""Assignment by the graph: pool three opinions, learn from the surest samples, and repeat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._graph.learned import LearnedGraph
from .._numerics.scores import logarithm, margins, one_hot, places
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .enforcement import impose
from .opinions import diffusion_opinion, harmonic_opinion, kernel_opinion
from .pooling import balanced, estimate_sizes, levelled, pooled

ROUNDS = (0.5, 0.9)  # the share of each cluster that is taken as labelled
_LABELS_REACH = 50  # samples that one label can speak for
_LABEL_RATE = 0.1  # that guesses stand in for, where there is no label to match


@dataclass(frozen=True)
class Assignment:
    scores: Array  # log-probabilities, before labels and pairs are imposed
    learned: LearnedGraph
    opinions: dict[str, Array]  # the scores of each in the last round


def self_train(
    learned: LearnedGraph,
    constraints: Constraints,
    seeds: Array,
    n_clusters: int,
    weigh_pairs: Callable[[Array], Array] | None = None,
) -> Assignment:
    """`seeds` are members of the clusters that have no label, and -1 elsewhere.

    If `weigh_pairs` is given, it adds the pairs' evidence to log-odds, and they are not imposed.
    """
    k, given = n_clusters, constraints.labels
    imposed = constraints if weigh_pairs is None else Constraints.from_labels(given)
    # Learned from guesses alone, the metric would forget the variation that the pairs revealed.
    pairs = [constraints] if len(constraints.must_link) else []

    guesses = np.where(given >= 0, given, seeds)
    labels = max(float(_anchors(constraints, guesses)[1].sum()), 1)
    weights = {
        "harmonic": 1,
        "kernel": 1 - learned.share("subspace"),  # it takes x and -x for opposites
        "diffusion": 1 + np.sqrt(len(given) / labels / _LABELS_REACH),  # the others hear only labels
    }
    opinions = _opinions(learned, constraints, guesses, k)
    beliefs = _pool(opinions, weights) + one_hot(guesses, k) / 2
    counts = np.bincount(np.where(guesses >= 0, guesses, beliefs.argmax(axis=1)), minlength=k)
    shares = estimate_sizes(counts, labels / k)

    for share in ROUNDS:
        odds = logarithm(balanced(beliefs, shares, given))
        guesses = surest(impose(odds if weigh_pairs is None else weigh_pairs(odds), imposed), given, share)
        learned = learned.relearned(Constraints.from_labels(guesses), *pairs)
        opinions = _opinions(learned, constraints, guesses, k)
        beliefs = _pool(opinions, weights)
    return Assignment(logarithm(balanced(beliefs, shares, given)), learned, opinions)


def surest(scores: Array, given: Array, share: float) -> Array:
    """The given labels, and the guesses for the surest share of each cluster."""
    guess = scores.argmax(axis=1)
    is_sure = places(guess, -margins(scores)) < share * np.bincount(guess)[guess]
    return np.where(given >= 0, given, np.where(is_sure, guess, -1))


def _opinions(learned: LearnedGraph, constraints: Constraints, guesses: Array, k: int) -> dict[str, Array]:
    """Only the diffusion hears guesses about known classes, so that errors cannot feed on themselves."""
    anchors, strength = _anchors(constraints, guesses)
    return {
        "harmonic": harmonic_opinion(learned.edges, anchors, strength, k),
        "kernel": kernel_opinion(learned.points, anchors, strength, k),
        "diffusion": diffusion_opinion(learned.edges, guesses, k),
    }


def _anchors(constraints: Constraints, guesses: Array) -> tuple[Array, Array]:
    """The labels and the new clusters' guesses, and their strength, as if all were labelled at one rate."""
    is_new, is_labelled = guesses >= len(constraints.classes), constraints.labels >= 0
    rate = is_labelled.sum() / (~is_new).sum() if is_labelled.any() else _LABEL_RATE
    at_least_one = 1 / np.bincount(guesses + 1)[guesses + 1]
    strength = np.where(is_new, np.maximum(rate, at_least_one), is_labelled).astype(np.float32)
    return np.where(is_new, guesses, constraints.labels), strength


def _pool(opinions: dict[str, Array], weights: dict[str, float]) -> Array:
    return pooled(dict(zip(opinions, parallel_map(levelled, list(opinions.values())), strict=True)), weights)
