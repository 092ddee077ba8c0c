"""The probability that each label is wrong, from what the other labels say of its sample.

A sample's class follows a softmax of held-out opinions. Its label is that class or, at some rate, another.
The opinions' weights and the rate are fitted together, as in logistic regression with label noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._assignment.opinions import diffusion_opinion, kernel_opinion
from .._fitted.prediction import Predictor
from .._graph.distances import Candidate, Geometry
from .._graph.learned import LearnedGraph, learn_graph
from .._graph.neighbours import find_neighbours
from .._numerics.graphs import degrees, listed_graph
from .._numerics.linalg import blocks, squared_distances, squared_lengths
from .._numerics.scores import likeliest, logarithm, membership, one_hot, places, softmax
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds, restricted

_FOLDS = 5
_MOST_UNLABELLED = 10_000
_LARGEST_TABLE, _BLOCK = 2**23, 2**20  # scores: of all samples, and of the labels that are weighed at a time
_RIDGE = 0.5  # between the fit's own candidates
_STRENGTH = 0.6  # of a label, so that the kernel smooths over a wrong one
_USUAL_RATE, _PRIOR_LABELS = 0.1, 10  # the share of wrong labels to expect, and what that is worth
_SIMILAR = 4  # classes that one is mistaken for, each half as often as the last


class _Evidence(NamedTuple):
    scores: Array  # (opinions, n, k)
    causes: Array  # (3, n, k): each label's chance from each class if right, random, or of a similar class


class _Fold(NamedTuple):
    rows: Array  # that were held out
    evidence: Callable[[Array], _Evidence]  # on some places in `rows`


def label_doubt(predictor: Predictor, given: Constraints) -> Array:
    """For each labelled sample the probability that its label is wrong, and NaN for the others."""
    doubt = np.where(given.labels >= 0, _USUAL_RATE, np.nan)
    if not len(given.labelled):
        return doubt
    rows = _bounded_rows(predictor, given)
    answers = _with_stand_ins(predictor, restricted(given, rows), rows)
    k, is_given = len(answers.classes), given.labels[rows] >= 0
    if not 1 < k < len(answers.labelled):  # no other class to belong to, or no label to hold out
        return doubt
    learned = _graph(predictor, rows, answers)
    splits = folds(answers, _FOLDS, learned.geometry.oddness)
    held_out = [_fold(learned.relearned(kept), kept, held) for kept, held in splits if len(held.labelled)]

    step = 1 + len(answers.labelled) * k // _BLOCK
    some = [fold.evidence(np.arange(0, len(fold.rows), step)) for fold in held_out]
    counts = np.concatenate([is_given[fold.rows[::step]] for fold in held_out])
    noise = _fit_noise(_Evidence(*map(np.hstack, zip(*some, strict=True))), counts)

    doubt[given.labelled] = noise.rate  # a class's only label cannot be checked
    for fold in held_out:
        judged = np.flatnonzero(is_given[fold.rows])
        for block in blocks(len(judged), k, _BLOCK):
            doubt[rows[fold.rows[judged[block]]]] = noise.doubt(fold.evidence(judged[block]))
    return doubt


def _bounded_rows(predictor: Predictor, given: Constraints) -> Array:
    """All labelled samples, and others evenly along the first axis, whatever their order."""
    others = np.flatnonzero(given.labels < 0)
    others = others[np.argsort(predictor.coordinates["direction"][others, 0], kind="stable")]
    return np.union1d(given.labelled, others[:: 1 + len(others) // _MOST_UNLABELLED])


def _with_stand_ins(predictor: Predictor, given: Constraints, rows: Array) -> Constraints:
    """A mislabelled sample may be of an unnamed cluster, so those get labels too, at the same rate."""
    clusters = likeliest(predictor.probabilities[rows])[0]
    unnamed = np.flatnonzero((clusters >= len(given.classes)) & (given.labels < 0))
    own, share = clusters[unnamed], len(given.labelled) / (len(rows) - len(unnamed))
    turns = places(own, predictor.coordinates["direction"][rows[unnamed], 0])
    steps = np.clip(np.bincount(own)[own] // 2, 1, round(1 / share))  # at least two, to hold one out
    labels = given.labels.copy()
    labels[unnamed] = np.where(turns % steps == steps // 2, own, -1)
    classes, labels[labels >= 0] = np.unique(labels[labels >= 0], return_inverse=True)
    return replace(given, labels=labels, classes=classes)


def _graph(predictor: Predictor, rows: Array, answers: Constraints) -> LearnedGraph:
    """The fit's kinds of distance. Its own metrics have learned the labels, and would vouch for them."""
    weights: dict[Candidate, float] = {}
    axis_weights = np.empty(0)
    for metric, weight in zip(predictor.metrics, predictor.weights, strict=True):
        candidate = Candidate(metric.family, None if metric.unsigned else _RIDGE)
        if metric.unsigned and metric.transform is not None:
            candidate = replace(candidate, low_rank=True)
            axis_weights = np.sqrt(squared_lengths(metric.transform))
        weights[candidate] = weights.get(candidate, 0) + float(weight)
    return learn_graph(Geometry(predictor.coordinates, axis_weights).subset(rows), weights, answers)


def _fold(learned: LearnedGraph, kept: Constraints, held: Constraints) -> _Fold:
    """What the kept labels say of the held-out ones, by the graph, the classes' centres and their sizes."""
    rows = held.labelled[np.argsort(learned.geometry.oddness[held.labelled], kind="stable")]
    k = len(kept.classes)
    by_neighbours, guesses = (_far if kept.n_samples * k <= _LARGEST_TABLE else _near)(learned, kept, rows)
    guesses[kept.labelled], guesses[rows] = kept.labels[kept.labelled], -1
    points, centres = learned.points[rows], membership(guesses, k, mean=True) @ learned.points
    sizes = np.log1p(np.bincount(kept.labels[kept.labelled], minlength=k), dtype=np.float32)

    labels, mistakes = held.labels[rows], _mistakes(centres)

    def evidence(part: Array) -> _Evidence:
        nearness = -logarithm(np.maximum(squared_distances(points[part], centres), 0), 1e-3)
        scores = np.stack([*by_neighbours(part), nearness, np.broadcast_to(sizes, nearness.shape)])
        right = one_hot(labels[part], k)
        causes = np.stack([right, (1 - right) / (k - 1), mistakes[labels[part]].toarray()])
        return _Evidence(scores - scores.mean(axis=2, keepdims=True), causes)

    return _Fold(rows, evidence)


def _far(learned: LearnedGraph, kept: Constraints, rows: Array) -> tuple[Callable[[Array], Array], Array]:
    """The opinions of the diffusion and the kernel on these rows, and a guess for every sample."""
    k, teachers = len(kept.classes), kept.labelled
    both = np.append(rows, teachers[np.argsort(learned.geometry.oddness[teachers], kind="stable")])
    diffused = diffusion_opinion(learned.edges, kept.labels, k)
    kernel = kernel_opinion(learned.points[both], kept.labels[both], np.full(len(both), _STRENGTH), k)
    scores = np.stack([diffused[rows], kernel[: len(rows)]], dtype=np.float32)
    return lambda part: scores[:, part], diffused.argmax(axis=1)


def _near(learned: LearnedGraph, kept: Constraints, rows: Array) -> tuple[Callable[[Array], Array], Array]:
    """As `_far`, from the labels within two steps, at a cost that does not grow with the classes."""
    sources = membership(kept.labels, len(kept.classes)).T.tocsr()
    reached = learned.edges @ sources + sources
    edges, (guesses, peaks) = learned.edges[rows], likeliest(reached)

    def opinion(part: Array) -> Array:
        return logarithm((edges[part] @ reached).toarray() / degrees(edges[part])[:, None], 0.01)[None]

    return opinion, np.where(peaks > 0, guesses, -1)


def _mistakes(centres: Array) -> Sparse:
    """For each label and true class (k, k), the chance that a slip to a similar class gives that label."""
    similar = find_neighbours(centres, _SIMILAR).indices
    shares = 0.5 ** np.arange(similar.shape[1], dtype=np.float32)
    return listed_graph(similar, np.tile(shares / shares.sum(), (len(similar), 1)), len(similar)).T.tocsr()


class _Noise(NamedTuple):
    weights: Array  # of the opinions
    rate: float  # of wrong labels
    similar_share: float  # of those; the others go to any class alike

    def classes(self, scores: Array) -> Array:
        return softmax(np.tensordot(self.weights.astype(np.float32), scores, 1))

    def doubt(self, evidence: _Evidence) -> Array:
        right, random, similar = np.einsum(
            "cnk,nk->cn", evidence.causes, self.classes(evidence.scores)
        ).astype(float)
        wrong = self.rate * (random + self.similar_share * (similar - random))
        return wrong / (wrong + (1 - self.rate) * right)


def _fit_noise(evidence: _Evidence, is_given: Array) -> _Noise:
    """The most probable parameters. Stand-ins help to weigh the opinions, but say nothing of the rate."""
    scores, causes = evidence
    spreads = scores.std(axis=(1, 2)) + 1e-3  # the weights' prior is a standard normal in these units
    # As if some labels had been checked before, and their errors were random.
    prior = _PRIOR_LABELS * np.array([1 - _USUAL_RATE, _USUAL_RATE, 0])

    def loss(parameters: Array) -> tuple[float, Array]:
        weights, (rate, share) = parameters[:-2], parameters[-2:]
        classes = _Noise(weights / spreads, rate, share).classes(scores)
        ways = np.array([1 - rate, rate * (1 - share), rate * share])
        chances = np.where(is_given, ways[:, None], prior[:, None] / prior.sum()).astype(np.float32)
        joint = classes * causes * chances[:, :, None]  # of the way, the true class and the label
        likelihood = joint.sum(axis=(0, 2), dtype=float)
        joint /= likelihood[:, None].astype(np.float32)
        right, random, similar = joint.sum(axis=2, dtype=float) @ is_given + prior
        slopes = np.tensordot(scores, classes - joint.sum(axis=0), 2) / spreads + weights
        by_rate, by_share = (
            right / (1 - rate) - (random + similar) / rate,
            random / (1 - share) - similar / share,
        )
        value = weights @ weights / 2 - np.log(likelihood).sum() - prior @ np.log(ways)
        return value, np.append(slopes, [by_rate, by_share])

    start = [*np.ones(len(scores)), _USUAL_RATE, 0.5]
    bounds = [*[(0, None)] * len(scores), (1e-6, 0.5), (1e-6, 1 - 1e-6)]
    *weights, rate, share = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return _Noise(np.array(weights) / spreads, rate, share)
