"""The distances' weights: those under which fresh labels, spread over each one's graph, are right most."""

from __future__ import annotations

import numpy as np
import torch

from problems import Array
from tlrr._engine.distances import CANDIDATES, distance_signs
from tlrr._engine.weights import Signs
from tlrr._graph.diffusion import diffusion_scores
from tlrr._graph.learned import neighbour_graph
from tlrr._numerics.scores import ranks_within

from .regression import Pool, against_rivals, cross_fit
from .synthetic import SUBSPACES
from .tasks import Task, Workshop, print_means

_SHARPNESS = 6  # so that the loss follows the accuracy


def measure(shop: Workshop, task: Task) -> tuple[Signs, Array]:
    _, case, data, given, rng = shop.problem(task)
    geometry, given = data.weighing_sample(given, rng)
    names = [name for name, each in CANDIDATES.items() if each.family in geometry.families]
    truth, is_used = case.truth, np.isin(np.arange(len(case.y)), [*given.labelled, *given.paired])
    turns = ranks_within(truth, rng.random(len(truth)) + is_used)
    # Five labels would hide that a graph breaks a subspace into pieces, which no unlabelled fit can mend.
    most = 1 if task.name in SUBSPACES else 5
    fresh = np.where(turns < np.clip(np.bincount(truth)[truth] / 4, 1, most), truth, -1)
    scores = [
        diffusion_scores(
            neighbour_graph(metric.embed(geometry.coordinates), unsigned=metric.unsigned),
            fresh,
            truth.max() + 1,
        )
        for metric in geometry.learn([CANDIDATES[name] for name in names], given)
    ]
    rows = np.flatnonzero((fresh < 0) & ~is_used)
    extract = against_rivals(
        np.array(scores), truth, rows if len(rows) else np.flatnonzero(fresh < 0), sum(scores)
    )
    return distance_signs(geometry, given, names)[0], extract


def fit(shop: Workshop) -> None:
    tasks = shop.tasks(["few", "tail", "random", "half", "pairs", "blind"])
    signs, extracts = zip(*shop.measured("distances", measure, tasks), strict=True)
    pool = Pool(extracts)
    most = max(map(len, extracts))
    alone = torch.stack(
        [pool.loss(_SHARPNESS * each.expand(len(tasks), -1)) for each in torch.eye(most)], dim=1
    )

    def loss(scores: torch.Tensor) -> torch.Tensor:
        """Of the mixture, and of its parts alone: a poor graph harms the tree more than it does a mixture."""
        shares = scores.softmax(dim=1)
        return pool.loss(_SHARPNESS * shares) + (shares * alone).sum(dim=1)

    fits, scores = cross_fit(signs, [task.fold for task in tasks], loss, ridge=2e-4)
    print_means("equal weights", tasks, pool.accuracy((scores > -1e3).float()))
    print_means("fitted weights", tasks, pool.accuracy(scores.softmax(dim=1)))
    shop.store("distances", fits)
