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

from .._fitted.prediction import Predictor
from .._graph.diffusion import diffusion_scores
from .._graph.distances import Candidate, Geometry
from .._graph.learned import LearnedGraph, learn_graph
from .._graph.neighbours import find_neighbours
from .._numerics.graphs import agreement, degrees
from .._numerics.linalg import blocks, squared_distances, squared_lengths
from .._numerics.scores import likeliest, logarithm, margins, membership, ranks_within, softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds, restricted
from .members import kernel_ridge

_FOLDS = 5
_MOST_UNLABELLED = 10_000
_LARGEST_TABLE, _BLOCK = 2**23, 2**20  # scores: of all samples, and of the labels that are weighed at a time
_RIDGE = 0.5  # between the fit's own candidates
_KERNEL_RIDGE = 0.35  # so that the kernel smooths over a wrong label
_USUAL_RATE, _PRIOR_LABELS = 0.1, 10  # the share of wrong labels to expect, and what that is worth
_SIMILAR = 4  # classes that one is easily mistaken for
_SUREST = 0.995


class _Evidence(NamedTuple):
    scores: Array  # (opinions, n, k)
    ways: Array  # (4, n, k): each label's chance from each true class, as in `_ways`


class _Fold(NamedTuple):
    rows: Array  # that were held out
    evidence: Callable[[Array], _Evidence]  # on some places in `rows`
    guesses: Array  # for every sample


def label_doubt(predictor: Predictor, given: Constraints, class_numbers: Array) -> Array:
    """For each labelled sample the probability that its label is wrong, and NaN for the others.

    `class_numbers` are the classes' clusters in the predictor.
    """
    doubt = np.where(given.labels >= 0, _USUAL_RATE, np.nan)
    if not len(given.labelled):
        return doubt
    rows = _bounded_rows(predictor, given)
    answers = _with_stand_ins(predictor, restricted(given, rows), rows, class_numbers)
    k, is_given = len(answers.classes), given.labels[rows] >= 0
    if not 1 < k < len(answers.labelled):  # no other class to belong to, or no label to hold out
        return doubt
    learned = _graph(predictor, rows, answers)
    splits = folds(answers, _FOLDS, learned.geometry.oddness)
    held_out = [_fold(learned.relearned(kept), kept, held) for kept, held in splits if len(held.labelled)]

    step = 1 + len(answers.labelled) * k // _BLOCK
    some = [fold.evidence(np.arange(0, len(fold.rows), step)) for fold in held_out]
    is_real = np.concatenate([is_given[fold.rows[::step]] for fold in held_out])
    stability = np.mean([fold.guesses == held_out[i - 1].guesses for i, fold in enumerate(held_out)])
    confidence = min(stability**2, agreement(learned.edges, held_out[0].guesses), _SUREST)
    noise = _fit_noise(_Evidence(*map(np.hstack, zip(*some, strict=True))), is_real, confidence)

    doubt[given.labelled] = 1 - noise.shares[0]  # a class's only label cannot be checked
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


def _with_stand_ins(
    predictor: Predictor, given: Constraints, rows: Array, class_numbers: Array
) -> Constraints:
    """A mislabelled sample may be of an unnamed cluster, so those get labels too, at the same rate."""
    clusters = likeliest(predictor.probabilities[rows])[0]
    unnamed = np.flatnonzero(~np.isin(clusters, class_numbers) & (given.labels < 0))
    own, share = clusters[unnamed], len(given.labelled) / (len(rows) - len(unnamed))
    turns = ranks_within(own, predictor.coordinates["direction"][rows[unnamed], 0])
    steps = np.clip(np.bincount(own)[own] // 2, 1, round(1 / share))  # at least two, to hold one out
    labels = given.labels.copy()
    labels[unnamed] = np.where(turns % steps == steps // 2, len(given.classes) + own, -1)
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
    members = np.where(held.labels >= 0, -1, np.where(kept.labels >= 0, kept.labels, guesses))
    points, centres = learned.points[rows], membership(members, k, mean=True) @ learned.points
    sizes = np.log1p(np.bincount(kept.labels[kept.labelled], minlength=k), dtype=np.float32)

    labels, similar = held.labels[rows], find_neighbours(centres, _SIMILAR).indices

    def evidence(part: Array) -> _Evidence:
        nearness = -logarithm(np.maximum(squared_distances(points[part], centres), 0), 1e-3)
        scores = np.stack([*by_neighbours(part), nearness, np.broadcast_to(sizes, nearness.shape)])
        return _Evidence(scores - scores.mean(axis=2, keepdims=True), _ways(labels[part], similar))

    return _Fold(rows, evidence, guesses)


def _far(learned: LearnedGraph, kept: Constraints, rows: Array) -> tuple[Callable[[Array], Array], Array]:
    """The opinions of the diffusion and the kernel on these rows, and a guess for every sample."""
    k, teachers = len(kept.classes), kept.labelled
    both = np.append(rows, teachers)
    diffused = diffusion_scores(learned.edges, kept.labels, k)
    kernel = kernel_ridge(
        learned.points[both], kept.labels[both], k, learned.geometry.oddness[both], _KERNEL_RIDGE
    )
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


def _ways(labels: Array, similar: Array) -> Array:
    """A label is right, or of any other class, or of the most similar one, or of one of a few, by rank."""
    right, *slips = ((labels[:, None] == each) for each in (np.arange(len(similar)), *similar.T))
    by_rank = np.average(slips, axis=0, weights=0.5 ** np.arange(len(slips), dtype=np.float32))
    return np.stack([right, ~right / np.float32(len(similar) - 1), slips[0], by_rank], dtype=np.float32)


class _Noise(NamedTuple):
    weights: Array  # of the opinions
    shares: Array  # of the labels that come about in each way

    def classes(self, scores: Array) -> Array:
        return softmax(np.tensordot(self.weights.astype(np.float32), scores, 1))

    def doubt(self, evidence: _Evidence) -> Array:
        joint = np.einsum("wnk,nk->nw", evidence.ways, self.classes(evidence.scores)) * self.shares
        return joint[:, 1:].sum(axis=1) / joint.sum(axis=1)


def _fit_noise(evidence: _Evidence, is_real: Array, confidence: float) -> _Noise:
    """The most probable parameters. Stand-ins help to weigh the opinions, but say nothing of the rate."""
    scores, ways = evidence
    count, spreads = len(scores), scores.std(axis=(1, 2)) + 1e-3
    # Sharp classes with wrong labels look much like blurred ones with none. So the weights' prior, a normal
    # of variance 1, is centred where the graph's opinion alone has the expected `confidence`.
    usual = np.zeros(count)
    usual[0] = -np.log1p(-confidence) / (margins(scores[0]).mean() / spreads[0] + 0.1)
    checked = _PRIOR_LABELS * np.array([1 - _USUAL_RATE, _USUAL_RATE, 0, 0])

    def noise_at(parameters: Array) -> _Noise:
        odds = np.append(1, parameters[count:])
        return _Noise(parameters[:count] / spreads, odds / odds.sum())

    def loss(parameters: Array) -> tuple[float, Array]:
        noise, excess = noise_at(parameters), parameters[:count] - usual
        classes = noise.classes(scores)
        shares = np.where(is_real, noise.shares[:, None], checked[:, None] / _PRIOR_LABELS).astype(np.float32)
        joint = classes * ways * shares[:, :, None]  # of the way, the true class and the label
        likelihood = joint.sum(axis=(0, 2), dtype=float)
        joint /= likelihood[:, None].astype(np.float32)
        tallies = joint.sum(axis=2, dtype=float) @ is_real + checked
        by_weight = np.tensordot(scores, classes - joint.sum(axis=0), 2) / spreads + excess
        by_odds = tallies.sum() * noise.shares[0] - tallies[1:] / parameters[count:]
        value = excess @ excess / 2 - np.log(likelihood).sum() - checked @ np.log(noise.shares)
        return value, np.append(by_weight, by_odds)

    start, bounds = np.append(usual, [_USUAL_RATE / 3] * 3), [(0, None)] * count + [(1e-6, 1)] * 3
    return noise_at(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x)
