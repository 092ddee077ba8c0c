"""One region's assignment: solve the tensor model, stack the base models, and self-train."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._assignment.enforcement import impose
from .._assignment.subspace_vote import SubspaceVote, fit_vote
from .._graph.diffusion import diffusion_scores, harmonic_scores, neighbours_mean
from .._graph.distances import Metric, representation_metric
from .._graph.learned import LearnedGraph
from .._numerics.native import leaders
from .._numerics.scores import one_hot, ranks_within
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .._tensor_model.solver import Solution
from . import members
from .config import CONFIG
from .stacking import FIRST_ROUND, LATER_ROUNDS, Stack
from .tensor_model import Solver


@dataclass(frozen=True)
class Assignment:
    stack: Stack  # of the last round
    first_guesses: list[Array]  # each base model's clusters, before any self-training
    solution: Solution
    by_z: Metric  # from a sample to its column of Z
    vote: SubspaceVote  # on those columns

    @property
    def scores(self) -> Array:
        """Log-odds, before labels and pairs are imposed."""
        return self.stack.scores

    @property
    def graph(self) -> LearnedGraph:
        """As the last round learned it."""
        return self.stack.graph


def assign(
    graph: LearnedGraph,
    given: Constraints,
    seeds: Array,
    n_clusters: int,
    solve: Solver,
    rng: np.random.Generator,
    heed: Callable[[Array, Constraints], Array] = impose,
) -> Assignment:
    """`seeds` are a first guess of every sample's cluster. `heed` adds the answers to log-odds."""
    k, geometry = n_clusters, graph.geometry
    anchors = _with_stand_ins(given, seeds, k, geometry.oddness)
    solution = solve(replace(given, labels=_unpaired(anchors, given), classes=np.arange(k)), graph.edges)
    by_z = representation_metric(geometry.coordinates["subspace"], solution.representation)
    columns_of_z = by_z.embed(geometry.coordinates)
    lasting = {
        "B": members.along_labelled_rows(
            solution.augmented_constraints, graph.edges, _unpaired(anchors, given), k
        )
    }
    if geometry.has_columns:
        lasting["forest"] = members.forest(
            geometry.coordinates["standard"], anchors, k, geometry.oddness, rng
        )

    def stacked(
        model: str, graph: LearnedGraph, anchors: Array, guesses: Array, previous: Array
    ) -> tuple[Stack, SubspaceVote]:
        """Some base models learn from the `anchors` alone, and some from all the sure `guesses`."""
        vote, by_vote = fit_vote(columns_of_z, guesses, k)
        diffused = diffusion_scores(graph.edges, guesses, k)
        scores = lasting | {
            "Z": by_vote,
            "harmonic": harmonic_scores(graph.edges, anchors, k),
            "diffusion": members.without_own_label(diffused, graph.edges, guesses),
            "kernel": members.kernel_ridge(graph.points, anchors, k, geometry.oddness),
            "linear": members.linear_ridge(graph.points, anchors, k),
            "centres": members.nearest_centre(graph.points, guesses, k),
            "nearest": members.nearest_label(graph.points, anchors, k),
            "previous": previous,
        }
        return Stack.of(model, scores, given, graph), vote

    stack, vote = stacked(
        FIRST_ROUND, graph, anchors, anchors, neighbours_mean(graph.edges, one_hot(seeds, k))
    )
    first_guesses = list(stack.guesses.values())
    for share in CONFIG.rounds:
        previous, clusters = stack.scores, stack.clusters
        del stack  # it holds ten arrays (n, k)
        guesses = surest(heed(previous, given), given.labels, share)
        # Learned from guesses alone, the metric would forget the variation that the pairs revealed.
        graph = graph.relearned(Constraints.from_labels(guesses), *[given][: len(given.must_link)])
        anchors = _with_stand_ins(given, guesses, k, geometry.oddness)
        stack, vote = stacked(LATER_ROUNDS, graph, anchors, guesses, previous)
        if np.mean(stack.clusters != clusters) < CONFIG.settled:
            break
    return Assignment(stack, first_guesses, solution, by_z, vote)


def surest(scores: Array, given: Array, share: float) -> Array:
    """The given labels, and the guesses for the surest share of each cluster."""
    guess, margins = leaders(scores)
    is_sure = ranks_within(guess, -margins) < share * np.bincount(guess)[guess]
    return np.where(given >= 0, given, np.where(is_sure, guess, -1))


def _with_stand_ins(given: Constraints, guesses: Array, n_clusters: int, keys: Array) -> Array:
    """The labels, and stand-ins for each cluster without any, at the others' rate of labelling.

    A class with very few labels for its size gets some too: a random walk would forget where it began.
    """
    labels = np.bincount(given.labels[given.labelled], minlength=n_clusters)
    is_unnamed, sizes = labels == 0, np.bincount(guesses[guesses >= 0], minlength=n_clusters)
    n_named = np.count_nonzero((guesses < 0) | ~is_unnamed[guesses] | (given.labels >= 0))
    rate = CONFIG.stand_in_rate if is_unnamed.all() else len(given.labelled) / n_named
    is_sparse = CONFIG.least_rate * sizes > 2 * labels + CONFIG.fewest_stand_ins
    return stand_ins(given, guesses, keys, max(rate, CONFIG.least_rate), is_unnamed | is_sparse)


def stand_ins(given: Constraints, guesses: Array, keys: Array, rate: float, wanted: Array) -> Array:
    """The labels, and this share of each `wanted` cluster's guessed members, evenly along the keys."""
    rows = np.flatnonzero((guesses >= 0) & wanted[guesses] & (given.labels < 0))
    sizes = np.bincount(guesses[rows])[guesses[rows]]
    steps = sizes / np.clip(np.round(rate * sizes), np.minimum(CONFIG.fewest_stand_ins, sizes), sizes)
    chosen = rows[(ranks_within(guesses[rows], keys[rows]) + (steps + 1) // 2) % steps < 1]
    labels = given.labels.copy()
    labels[chosen] = guesses[chosen]
    return labels


def _unpaired(anchors: Array, given: Constraints) -> Array:
    """Without the stand-ins whose samples a pair names. In B, a guess must not overrule an answer."""
    labels = anchors.copy()
    labels[given.paired] = given.labels[given.paired]
    return labels
