"""Held-out answers judge the contenders, which are then blended by stacking (Wolpert 1992)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._assignment.numbering import matched_share
from .._assignment.pooling import pooled
from .._graph.distances import Candidate
from .._numerics.types import LARGE, Array
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds
from .contenders import Contenders, Problem, contend

_FOLDS = 3
_ENOUGH, _MOST_HELD = 200, 1000  # answers to hold out in all, and at a time
_PRIOR_ANSWERS = 3  # what odds of 1 are worth
_PROBES = 1000


@dataclass(frozen=True)
class Trial:
    """Each contender's probabilities in a fit without some answers."""

    labels: Array  # that were held out
    labelled: dict[str, Array]  # at those samples
    linked: dict[str, Array]  # at the two ends of held-out must-links (2, pairs, k)
    probes: dict[str, Array]  # at a few samples, to see how far the fit moves


class Verdict(NamedTuple):
    weights: dict[str, float]  # of the contenders
    right: float  # of the held-out answers
    held_out: int
    stability: float  # the share of the samples that keep their cluster in a trial

    @property
    def subspace_weight(self) -> float:
        return self.weights.get("subspaces", 0)

    def blend(self, probabilities: Mapping[str, Array]) -> Array:
        """Of the contenders that were judged. A later fit may have others."""
        return pooled(
            {name: probabilities[name] for name in self.weights if name in probabilities}, self.weights
        )


def hold_trials(problem: Problem, rng: np.random.Generator, *, once: bool = False) -> list[Trial]:
    """Each trial learns the metric, the seeds and the assignments anew. Many answers or samples get one."""
    geometry = problem.learned.geometry
    if problem.subspaces.representations is not None:
        # The solved Z has seen every answer, and would flatter them. Plain LRR's stands in for it.
        plain = geometry.learn([Candidate("subspace", low_rank=True)])[0].embed(geometry.coordinates)
        problem = problem._replace(subspaces=replace(problem.subspaces, representations=plain))
    total = problem.answers.n_testable
    count = max(_FOLDS, min(total // _ENOUGH, 10), total // _MOST_HELD)
    needed = 1 if once or problem.answers.n_samples > LARGE else math.ceil(_ENOUGH * count / max(total, 1))
    splits = folds(problem.answers, count, geometry.oddness)
    return [_trial(problem, kept, held, rng) for kept, held in islice(splits, needed)]


def _trial(problem: Problem, kept: Constraints, held: Constraints, rng: np.random.Generator) -> Trial:
    taught = replace(kept, labels=np.where(held.labels >= 0, -1, problem.constraints.labels))
    lesser = problem._replace(learned=problem.learned.relearned(taught), constraints=taught)
    found = contend(lesser, rng).probabilities
    labelled, linked, probes = (
        {name: each[rows] for name, each in found.items()}
        for rows in (held.labelled, held.must_link.T, _probes(held.n_samples))
    )
    return Trial(held.labels[held.labelled], labelled, linked, probes)


def judge(contenders: Contenders, trials: list[Trial]) -> Verdict:
    names = [name for name in contenders.odds if all(name in trial.probes for trial in trials)]
    weights = _stacked({name: contenders.odds[name] for name in names}, trials)
    blend = Verdict(weights, 0, 0, 1).blend
    probabilities = blend(contenders.probabilities)
    guess = probabilities[_probes(len(probabilities))].argmax(axis=1)
    labels, links, steady = [np.empty(0)], [np.empty(0)], []
    for trial in trials:
        labels.append(blend(trial.labelled).argmax(axis=1) == trial.labels)
        links.append(np.equal(*blend(trial.linked).argmax(axis=2)))
        steady.append(matched_share(guess, blend(trial.probes).argmax(axis=1)))
    right, kept = np.concatenate(labels), np.concatenate(links)
    hits = right.sum() + np.sqrt(kept.sum() * len(kept))  # a link holds if both of its ends are right
    return Verdict(weights, float(hits), len(right) + len(kept), float(np.mean(steady or [1])))


def _probes(n_samples: int) -> Array:
    return np.arange(0, n_samples, 1 + n_samples // _PROBES)


def _stacked(odds: dict[str, float], trials: list[Trial]) -> dict[str, float]:
    """The weights of the likeliest mixture under a Dirichlet prior, by expectation–maximisation.

    Chance takes part, or any contender would gain weight just by hedging the others. Its share goes to the
    first, the graph, which stands wherever nothing else is proven.
    """
    likelihoods = np.hstack([np.empty((len(odds) + 1, 0)), *(_likelihoods(trial, odds) for trial in trials)])
    prior = np.array([*odds.values(), 0])
    weights = np.full(len(prior), 1 / len(prior))
    for _ in range(100):
        weights = weights * (likelihoods / (weights @ likelihoods)).sum(axis=1) + _PRIOR_ANSWERS * prior
        weights /= weights.sum()
    weights[0] += weights[-1]
    return dict(zip(odds, weights[:-1].tolist(), strict=True))


def _likelihoods(trial: Trial, names: Iterable[str]) -> Array:
    """Of each held-out answer, under each contender and then by chance."""
    rows = []
    for name in names:
        (first, second), shares = trial.linked[name], trial.probes[name].mean(axis=0) + 1e-6
        links = (first * second / shares).sum(axis=1)  # against chance, or one large cluster would win
        rows.append(np.append(trial.labelled[name][np.arange(len(trial.labels)), trial.labels], links))
    chance = np.append(np.full(len(trial.labels), 1 / len(shares)), np.ones(len(links)))
    return np.array([*rows, chance]) + 1e-6
