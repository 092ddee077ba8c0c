"""The count: a softmax over the tree's cuts, under which the expected score is highest."""

from __future__ import annotations

from functools import partial

import numpy as np
import torch

from problems import Array
from tlrr._engine.count import cut_signs
from tlrr._engine.records import Options
from tlrr._engine.tree import Leaves, Tree
from tlrr._graph.diffusion import diffusion_scores

from .regression import cross_fit, padded, relative
from .tasks import Task, Workshop, print_means

_MOST_COUNTS = 120


def measure(shop: Workshop, task: Task) -> tuple[Tree, int, Array]:
    """The tree, the number of classes, and each cut's score. Diffusion assigns the classes' samples."""
    _, case, data, given, rng = shop.problem(task)
    graph, known = data.graph(data.weigh(given, Options(), rng).weights, given), len(given.classes)
    tree = Leaves.of(graph.edges, graph.points, given).grown()
    counts = cut_signs(tree, known, known or 2)[0][:_MOST_COUNTS]
    named = diffusion_scores(graph.edges, given.labels, known).argmax(axis=1) if known else -1
    scored = np.union1d(
        counts[np.geomspace(1, len(counts), 40).astype(int) - 1], counts[counts == case.truth.max() + 1]
    )
    cuts = (tree.clusters(known, count) for count in scored)
    scores = [case.score(np.where((cut >= known) | (given.labels >= 0), cut, named)) for cut in cuts]
    return tree, known, np.interp(counts, scored, scores)


def _expected_error(shares: torch.Tensor, errors: torch.Tensor, scores: torch.Tensor) -> torch.Tensor:
    """With a little entropy, or the descent would stop at the first good choice."""
    return shares * (scores.softmax(dim=1) * (errors + 0.004 * scores.log_softmax(dim=1))).sum(dim=1)


def fit(shop: Workshop) -> None:
    for model, scenarios in ("count", ["blind", "pairs"]), ("count with labels", ["count", "few", "random"]):
        tasks = shop.tasks(scenarios)
        tasks += [task._replace(draw=2) for task in tasks if task.scenario == scenarios[0]]
        trees, known, scores = zip(*shop.measured(model, measure, tasks), strict=True)
        signs = [
            {name: sign[:_MOST_COUNTS] for name, sign in cut_signs(tree, each, each or 2)[1].items()}
            for tree, each in zip(trees, known, strict=True)
        ]
        # Without labels, made-up sets would teach a trust in gaps that real classes do not repay.
        shares = torch.tensor([task.share if model == "count" else 1 for task in tasks])
        loss = partial(_expected_error, shares, relative(1 - padded(scores)))
        fits, chosen = cross_fit(signs, [task.fold for task in tasks], loss, ridge=1e-5, steps=100)
        print_means("best cut", tasks, [each.max() for each in scores])
        print_means(
            "chosen cut", tasks, [each[i] for each, i in zip(scores, chosen.argmax(dim=1), strict=True)]
        )
        shop.store(model, fits)
