"""The tree's linkage: the weights under which its cut at the true count scores best.

The score has no gradient. So each task grows trees under random weights, and a quadratic is fitted to their
scores.
"""

from __future__ import annotations

import zlib

import numpy as np
from scipy.optimize import minimize

from held_out import FOLDS
from problems import Array
from tlrr._engine.records import Options
from tlrr._engine.tree import Leaves
from tlrr._engine.weights import WEIGHTS

from .tasks import Task, Workshop, print_means

#: The range that is searched for each weight.
RANGES = {
    "log floor": (-7.5, -2.5),
    "smaller": (-1.2, -0.3),
    "larger": (-0.3, 0.5),
    "distance": (-1.6, -0.4),
    "spread": (-1.5, 0),
    "openness": (-0.3, 0.6),
    "label rates": (-1.4, 0),
    "other class": (-2, 0),
    "must-links": (0.5, 2.5),
    "cannot-links": (-3.5, -1.5),
}
_MIDDLE, _HALF_WIDTH = np.mean(list(RANGES.values()), axis=1), np.ptp(list(RANGES.values()), axis=1) / 2
_DRAWS = 28


def _weights(point: Array) -> dict[str, float]:
    return dict(zip(RANGES, (_MIDDLE + _HALF_WIDTH * point).tolist(), strict=True))


def measure(shop: Workshop, task: Task) -> tuple[Array, Array]:
    """Points in the cube [−1, 1], and their scores. The first is Paris, the second the present linkage."""
    _, case, data, given, rng = shop.problem(task)
    graph = data.graph(data.weigh(given, Options(), rng).weights, given)
    leaves, present = Leaves.of(graph.edges, graph.points, given), list(WEIGHTS["linkage"].values())
    points = np.random.default_rng(zlib.crc32(repr(task).encode())).uniform(-1, 1, (_DRAWS, len(RANGES)))
    points[:2] = (np.array([[present[0]] + [0] * (len(RANGES) - 1), present]) - _MIDDLE) / _HALF_WIDTH
    scores = []
    for point in points:
        WEIGHTS["linkage"] = _weights(point)
        scores.append(case.score(leaves.grown().clusters(len(given.classes), case.truth.max() + 1)))
    return points, np.array(scores)


def _terms(points: Array) -> Array:
    first, second = np.triu_indices(len(RANGES))
    return np.concatenate([points, points[..., first] * points[..., second]], axis=-1)


def _penalised_loss(point: Array, surface: Array) -> float:
    """In points of score. The penalty keeps away from the corners, where the quadratic has seen little."""
    return -100 * _terms(point) @ surface + 0.25 * point @ point


def fit(shop: Workshop) -> None:
    tasks = shop.tasks(["half", "pairs", "blind"])
    points, scores = map(np.array, zip(*shop.measured("linkage", measure, tasks), strict=True))
    print_means("Paris", tasks, scores[:, 0])
    print_means("before this fit", tasks, scores[:, 1])
    terms, gains = (
        each[:, 2:] - each[:, 2:].mean(axis=1, keepdims=True) for each in (_terms(points), scores)
    )
    fits = []
    for fold in range(FOLDS + 1):
        seen = np.array([task.fold != fold for task in tasks])
        surface = np.linalg.lstsq(np.concatenate(terms[seen]), np.concatenate(gains[seen]))[0]
        best = minimize(_penalised_loss, np.zeros(len(RANGES)), (surface,), bounds=[(-1, 1)] * len(RANGES))
        fits.append(_weights(best.x))
    shop.store("linkage", fits)
