"""How much each distance counts: by the shape of its graph, and by answers that it has not seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._graph.distances import BY_LENGTH, Candidate, Geometry, Metric, whitening
from .._graph.neighbours import find_neighbours, strangers
from .._numerics.graphs import listed_graph, neighbour_count
from .._numerics.linalg import eigh, squared_lengths
from .._numerics.native import matmul
from .._numerics.scores import softmax
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .config import CONFIG
from .weights import Signs, weighted

CANDIDATES = {
    "direction": Candidate("direction", 2, emphasis=0.4),
    "direction, whitened": Candidate("direction", 0.2),
    "standard": Candidate("standard", 4),
    "standard, whitened": Candidate("standard", 0.2),
    "rank": Candidate("rank", 0.2),
    "terms": Candidate("terms", 2, emphasis=0.4),
    "subspace": Candidate("subspace"),
    "subspace, low rank": Candidate("subspace", low_rank=True),
}


class Weighing(NamedTuple):
    weights: dict[Candidate, float]  # of the best few, largest first; they sum to 1
    #: For each held-out label, the weight of the distances under which the nearest other label is right.
    held_out: Array


def weigh_distances(
    geometry: Geometry, given: Constraints, most: int, names: Sequence[str] = tuple(CANDIDATES)
) -> Weighing:
    names = [name for name in names if CANDIDATES[name].family in geometry.families]
    signs, hits = distance_signs(geometry, given, names)
    scores = weighted("distances", signs)
    best = np.argsort(-scores, kind="stable")[:most]
    weights = softmax(scores[None, best])[0]
    weights = weights[weights > CONFIG.faintest_distance * weights[0]]
    best, weights = best[: len(weights)], weights / weights.sum()
    chosen = {CANDIDATES[names[i]]: float(each) for i, each in zip(best, weights, strict=True)}
    return Weighing(chosen, weights @ hits[best])


def distance_signs(geometry: Geometry, given: Constraints, names: Sequence[str]) -> tuple[Signs, Array]:
    """The signs, and for each candidate and held-out label whether the nearest other label is right."""
    candidates, answers = [CANDIDATES[name] for name in names], _held_out_answers(geometry, given)
    pairs = list(zip(candidates, geometry.learn(candidates, given), strict=True))
    shapes = parallel_map(lambda pair: _shape(geometry, pair[1]), pairs)
    mutual, contrast, pieces, opposite = np.transpose(shapes)
    skills = np.array(parallel_map(lambda pair: _held_out_skills(geometry, given, answers, *pair), pairs))
    leads = skills - skills[skills.sum(axis=1).argmax()]  # paired: on the same answers
    by_length = np.array([candidate.family in BY_LENGTH for candidate in candidates])
    signs = {name: np.array(names) == name for name in CANDIDATES} | {
        "unlike units": by_length * min(geometry.unit_mismatch, 2),
        "few columns": by_length
        / geometry.coordinates.get("standard", geometry.coordinates["direction"]).shape[1],
        "mutual neighbours": np.log(mutual),
        "pieces": pieces,
        "neighbours' distance": np.log(contrast + 0.01),
        "opposite neighbours": opposite,
        "held-out lead": leads.sum(axis=1) / (leads.shape[1] + 10),
        "held-out z": leads.sum(axis=1) / np.sqrt(np.square(leads).sum(axis=1) + 0.25),
    }
    is_label = (answers.numbers >= len(given.must_link)) & (len(given.classes) > 1)
    return signs, skills[:, is_label] > 0.5


def _shape(geometry: Geometry, metric: Metric) -> tuple[float, float, float, float]:
    """The share of mutual neighbours, their squared distance over the variance, log(graph's pieces), and the
    share of nearest neighbours that lie on the other side of the origin, which only lines have.
    """
    points = metric.embed(geometry.coordinates)
    found, distances = find_neighbours(points, neighbour_count(len(points)), metric.unsigned)
    mutual = np.mean(distances <= distances[:, -1][found] + 1e-10)
    near = listed_graph(found, ~strangers(points, distances), len(points)).copy()  # not to overwrite `found`
    near.eliminate_zeros()
    sizes = np.bincount(connected_components(near, directed=False)[1])
    contrast = np.median(distances[:, -1]) / (points.var(axis=0).sum() + 1e-20)
    opposite = np.mean(np.einsum("ij,ij->i", points, points[found[:, 0]]) < 0) if metric.unsigned else 0
    return float(mutual), contrast, np.log(np.sum(sizes > 2).clip(min=1)), float(opposite)


class _Answers(NamedTuple):
    numbers: Array  # among the must-links and then the labels
    class_sizes: Array  # infinite for a must-link
    queries: Array  # the labelled sample, or the must-link's first


def _held_out_answers(geometry: Geometry, given: Constraints) -> _Answers:
    """A bounded part of those that have a partner."""
    starts, known = np.append(given.must_link[:, 0], given.labelled), given.labels[given.labelled]
    sizes = np.append(np.full(len(given.must_link), np.inf), np.bincount(known)[known])
    numbers = np.flatnonzero(sizes > 1)
    numbers = numbers[evenly(geometry.oddness[starts[numbers]], CONFIG.weighing_answers)]
    return _Answers(numbers, sizes[numbers], starts[numbers])


def _held_out_skills(
    geometry: Geometry, given: Constraints, held_out: _Answers, candidate: Candidate, metric: Metric
) -> Array:
    """For some answers, r / (p + r), for the ranks p of the partner and r of the rival among all samples.

    A label's partner and rival are the nearest labels of its own class and of another. A must-link's rival is
    the median sample.
    """
    answers, sizes, queries = held_out
    if not len(answers):
        return np.empty(0)
    is_pair, labelled = answers < len(given.must_link), given.labelled
    distances = _left_out_distances(geometry, given, candidate, metric, answers, sizes, queries)
    distances[np.arange(len(queries)), queries] = np.inf

    is_own, to_labels = given.labels[queries, None] == given.labels[labelled], distances[:, labelled]
    partner, rival = (to_labels.min(axis=1, where=mask, initial=np.inf) for mask in (is_own, ~is_own))
    partner[is_pair] = distances[is_pair, given.must_link[answers[is_pair], 1]]
    lacks_rival = is_pair | np.isinf(rival)
    rival[lacks_rival] = np.quantile(distances[lacks_rival], 0.5, axis=1, method="lower")
    ranks = [(distances < each[:, None]).sum(axis=1) + 2 for each in (partner, rival)]
    return ranks[1] / sum(ranks)


def _left_out_distances(
    geometry: Geometry,
    given: Constraints,
    candidate: Candidate,
    metric: Metric,
    answers: Array,
    class_sizes: Array,
    queries: Array,
) -> Array:
    """Squared, from each query to all samples, under the metric that is learned without its answer.

    An answer adds uuᵀ to the scatter. Without it, whitened points stretch along the whitened u by the factor
    1/√(1 − ‖u‖²) (Sherman and Morrison), so nothing is learned again. The emphasis then stretches them by
    a power of that variance; this part is exact only if u is a principal axis.
    """
    points = geometry.coordinates[metric.family] - metric.centre
    mapped = points if metric.transform is None else matmul(points, metric.transform)
    own = np.arange(len(queries))[:, None], queries[:, None]
    products, squares = matmul(mapped[queries], mapped.T), squared_lengths(mapped)[None]
    if candidate.ridge is not None and metric.transform is not None:
        moments = geometry.moments[metric.family]
        steps, share = moments.linked_steps(given)
        steps = steps[answers] * np.sqrt(share / (1 - 1 / class_sizes), dtype=np.float32)[:, None]
        whiten = whitening(*eigh(moments.linked_scatter(given)), candidate.ridge)
        white, turned = matmul(steps, whiten), matmul(steps, metric.transform)
        leverage = np.clip(squared_lengths(white), 1e-6, 0.999)[:, None]
        stretch = (1 - leverage) ** -(0.5 + candidate.emphasis)
        shifts = (stretch - 1) / leverage * matmul(matmul(white, whiten.T), points.T)
        along = matmul(turned, mapped.T)
        shifted = along + shifts * squared_lengths(turned)[:, None]
        products += shifts * along[own] + shifts[own] * shifted
        squares = squares + shifts * (along + shifted)
    squares = np.broadcast_to(np.maximum(squares, 1e-20), products.shape)
    if metric.family in BY_LENGTH:
        return np.maximum(squares + squares[own] - 2 * products, 0)
    cosines = products / np.sqrt(squares) / np.sqrt(squares[own])
    return np.maximum(2 - 2 * (np.abs(cosines) if metric.unsigned else cosines), 0)


def evenly(keys: Array, most: int) -> Array:
    """At most so many positions, spread over the keys, so that the samples' order does not matter."""
    return np.argsort(keys, kind="stable")[:: 1 + (len(keys) - 1) // most or 1]
