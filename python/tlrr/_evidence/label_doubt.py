"""The probability that each label is wrong, from what the other labels say of its sample.

A sample's class follows a softmax of held-out opinions. Its label is that class, or at some rate another one.
The opinions' weights and the rate are the likeliest ones (Bootkrajang and Kabán 2012), and Bayes' rule does the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .._assignment.opinions import diffusion_opinion, kernel_opinion
from .._fitted.prediction import Predictor
from .._graph.distances import Candidate, Geometry
from .._graph.learned import LearnedGraph, learn_graph
from .._numerics.graphs import degrees
from .._numerics.linalg import blocks, squared_distances, squared_lengths
from .._numerics.scores import likeliest, logarithm, membership, places, softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .._supervision.sampling import folds, restricted

_FOLDS = 5
_MOST_UNLABELLED = 10_000
_LARGEST_TABLE = 2**22  # scores for every sample and class
_RIVALS = 31  # classes that are weighed against each label
_RIDGE = 0.5
_STRENGTH = 0.6
_USUAL_RATE, _PRIOR_LABELS = 0.05, 10  # the share of wrong labels to expect, and what that is worth
_USE = "walk centre size diffusion kernel"


def label_doubt(predictor: Predictor, given: Constraints) -> Array:
    """For each labelled sample the probability that its label is wrong, and NaN for the others."""
    doubt = np.full(given.n_samples, np.nan)
    if not len(given.labelled):
        return doubt
    rows = _bounded_rows(predictor, given)
    answers = _with_unnamed_clusters(restricted(given, rows), likeliest(predictor.probabilities[rows])[0])
    doubt[given.labelled] = _USUAL_RATE
    if len(np.unique(answers.labels[answers.labelled])) < 2 or np.bincount(answers.labels + 1)[1:].max() < 2:
        return doubt
    learned = _graph(predictor, rows, answers)
    parts = [
        part
        for kept, held in folds(answers, _FOLDS, learned.geometry.oddness)
        for part in _held_out_scores(learned.relearned(kept), kept, held)
    ]
    judged, scores = np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts], axis=1)
    is_given = given.labels[rows[judged]] >= 0
    wrong, rate = _posterior(scores, is_given, len(answers.classes))
    doubt[given.labelled] = rate
    doubt[rows[judged[is_given]]] = wrong[is_given]
    return doubt


def _bounded_rows(predictor: Predictor, given: Constraints) -> Array:
    others = np.flatnonzero(given.labels < 0)
    others = others[np.argsort(predictor.coordinates["direction"][others, 0], kind="stable")]
    return np.union1d(given.labelled, others[:: 1 + len(others) // _MOST_UNLABELLED])


def _with_unnamed_clusters(given: Constraints, clusters: Array) -> Constraints:
    is_unnamed = (clusters >= len(given.classes)) & (given.labels < 0)
    share = len(given.labelled) / np.sum(~is_unnamed)
    turns = places(clusters, ~is_unnamed)
    stands_in = is_unnamed & (turns < np.maximum(share * np.bincount(clusters)[clusters], 2))
    labels = np.where(stands_in, clusters, given.labels)
    return replace(given, labels=labels, classes=np.arange(labels.max() + 1))


def _graph(predictor: Predictor, rows: Array, answers: Constraints) -> LearnedGraph:
    weights: dict[Candidate, float] = {}
    axis_weights = np.empty(0)
    for metric, weight in zip(predictor.metrics, predictor.weights, strict=True):
        candidate = Candidate(metric.family, None if metric.unsigned else _RIDGE)
        if metric.unsigned and metric.transform is not None:
            candidate, axis_weights = (
                replace(candidate, low_rank=True),
                squared_lengths(metric.transform) ** 0.5,
            )
        weights[candidate] = weights.get(candidate, 0) + float(weight)
    return learn_graph(Geometry(predictor.coordinates, axis_weights).subset(rows), weights, answers)


def _held_out_scores(
    learned: LearnedGraph, kept: Constraints, held: Constraints
) -> Iterator[tuple[Array, Array]]:
    k, edges, points = len(kept.classes), learned.edges, learned.points
    sources = membership(kept.labels, k).T.tocsr()
    reached = edges @ sources + sources
    wide = {}
    guesses = np.where(reached.sum(axis=1) > 0, likeliest(reached)[0], -1)
    if kept.n_samples * k <= _LARGEST_TABLE:
        wide["diffusion"] = diffusion_opinion(edges, kept.labels, k)
        if "kernel" in _USE:
            wide["kernel"] = kernel_opinion(points, kept.labels, np.full(kept.n_samples, _STRENGTH), k)
        guesses = wide["diffusion"].argmax(axis=1)
    guesses[kept.labelled] = kept.labels[kept.labelled]
    guesses[held.labelled] = -1
    centres = membership(guesses, k, mean=True) @ points
    sizes, degree = np.log1p(sources.sum(axis=0)), degrees(edges)
    for block in blocks(len(held.labelled), k, 2**19):
        rows = held.labelled[block]
        opinions = {
            "walk": logarithm((edges[rows] @ reached).toarray() / degree[rows, None], 0.01),
            "centre": -logarithm(squared_distances(points[rows], centres), 1e-3),
            "size": np.broadcast_to(sizes, (len(rows), k)),
            **{name: each[rows] for name, each in wide.items()},
        }
        scores = np.stack([opinions[n] for n in _USE.split() if n in opinions])
        scores -= scores.mean(axis=2, keepdims=True)
        standing = scores[0] + scores[1]
        standing[np.arange(len(rows)), held.labels[rows]] = np.inf
        shortlist = np.argsort(-standing, axis=1)[:, : _RIVALS + 1]
        yield rows, np.take_along_axis(scores, shortlist[None], 2)


def _posterior(scores: Array, is_given: Array, k: int) -> tuple[Array, float]:
    scores = scores - scores.mean(axis=2, keepdims=True)
    scores /= scores.std(axis=(1, 2), keepdims=True) + 1e-6

    def model(parameters: Array) -> tuple[Array, Array, Array]:
        rates = np.where(is_given, parameters[-1], _USUAL_RATE)
        p = softmax(np.tensordot(parameters[:-1].astype(np.float32), scores, 1))
        own = p[:, 0].astype(np.float64)
        return p, (1 - rates) * own, rates * (1 - own) / (k - 1)

    def loss(parameters: Array) -> tuple[float, Array]:
        weights, rate = parameters[:-1], parameters[-1]
        p, right, wrong = model(parameters)
        doubt = wrong / (right + wrong)
        own = p[:, 0]
        pull = (1 - doubt) - doubt * own / np.maximum(1 - own, 1e-7)
        slope = (scores[:, :, 0] - np.einsum("onk,nk->on", scores, p)) @ pull
        a, b = _PRIOR_LABELS * _USUAL_RATE, _PRIOR_LABELS * (1 - _USUAL_RATE)
        value = -np.log(right + wrong).sum() + weights @ weights / 2 - a * np.log(rate) - b * np.log1p(-rate)
        return value, np.append(
            weights - slope,
            ((1 - doubt[is_given]).sum() + b) / (1 - rate) - (doubt[is_given].sum() + a) / rate,
        )

    start = np.append(np.full(len(scores), 1 / len(scores)), _USUAL_RATE)
    best = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(scores) + [(1e-6, 0.5)]
    ).x
    _, right, wrong = model(best)
    return wrong / (right + wrong), float(best[-1])
