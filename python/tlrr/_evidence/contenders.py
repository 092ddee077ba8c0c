"""The whole assignments that contend: by the graph, by subspaces, and by plain classifiers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._assignment.classifiers import forest, nearest_label
from .._assignment.pooling import tempered
from .._assignment.self_training import Assignment, self_train
from .._assignment.subspace_vote import SubspaceVote
from .._assignment.subspaces import Subspaces, refine_by_vote
from .._discovery.seeds import discover
from .._discovery.unlabelled import Layout
from .._graph.learned import LearnedGraph
from .._numerics.graphs import agreement
from .._numerics.types import Array
from .._supervision.constraints import Constraints

_CONFIDENCE = 0.9  # of every contender, until the answers have judged the blend
_LEAST_ODDS = 0.05
_PLENTY = 100  # labels a class, from which a classifier is as likely to be best as the graph
_FEW, _FEW_EACH = 20, 5  # labels, in all and for each class, with which no classifier could prove itself


class Problem(NamedTuple):
    learned: LearnedGraph
    subspaces: Subspaces
    constraints: Constraints
    answers: Constraints  # the same, less any labels that are only guesses
    n_clusters: int


@dataclass(frozen=True)
class Contenders:
    probabilities: dict[str, Array]  # (n, k) each
    odds: dict[str, float]  # that each is the best, before any answer is heard
    learned: LearnedGraph  # as self-training left it
    vote: SubspaceVote | None
    harmony: float  # how far the graph's opinions agree, times how far neighbours do
    consensus: float  # on the seeds of new clusters


def contend(problem: Problem, rng: np.random.Generator) -> Contenders:
    learned, subspaces, constraints, answers, k = problem
    known, labels = len(constraints.classes), constraints.labels
    seeds = discover(lambda: Layout.of(learned, constraints), constraints, k, rng, soft=False)
    found = self_train(learned, constraints, seeds.clusters, k)
    guess, free = found.scores.argmax(axis=1), labels < 0 if (labels < 0).any() else slice(None)
    even = partial(tempered, confidence=_CONFIDENCE, rows=free)

    probabilities, odds, vote = {"graph": even(found.scores)}, {"graph": 1.0}, None
    if subspaces.exact is not None:
        fits, odds["subspaces"] = subspaces.exact.assign(constraints, guess, k)
        probabilities["subspaces"] = even(fits)
    elif subspaces.representations is not None:
        vote, fits = refine_by_vote(subspaces.representations, found.scores, constraints)
        probabilities["subspaces"], odds["subspaces"] = even(fits), learned.share("subspace")

    # A classifier knows no new cluster. It only shares out what the graph gives to the known classes.
    of_known, of_new = np.hsplit(probabilities["graph"], [known])
    if known > 1 and len(answers.labelled) > max(_FEW, _FEW_EACH * known):
        for name, scores in _classifiers(found, constraints, rng).items():
            probabilities[name] = np.hstack([even(scores) * of_known.sum(axis=1, keepdims=True), of_new])
            odds[name] = min(len(answers.labelled) / known / _PLENTY, 1)

    unanimity = np.mean([(scores.argmax(axis=1) == guess)[free] for scores in found.opinions.values()])
    harmony = float(unanimity) * agreement(learned.edges, guess)
    odds = {name: each + _LEAST_ODDS for name, each in odds.items()}
    return Contenders(probabilities, odds, found.learned, vote, harmony, seeds.consensus)


def _classifiers(found: Assignment, constraints: Constraints, rng: np.random.Generator) -> dict[str, Array]:
    known, labels, geometry = len(constraints.classes), constraints.labels, found.learned.geometry
    scores = {
        "kernel": found.opinions["kernel"][:, :known],
        "nearest": nearest_label(found.learned.points, labels, known),
    }
    if geometry.has_columns:
        scores["forest"] = forest(geometry.coordinates["standard"], labels, known, rng)
    return scores
