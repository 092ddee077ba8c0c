"""The confidence: a logistic regression of whole fits' accuracies."""

from __future__ import annotations

from unittest.mock import patch

import numpy as np
import torch

from held_out import FOLDS
from scenarios import SCENARIOS, case_of
from tlrr import TensorLRR
from tlrr._engine import regions
from tlrr._engine.weights import Signs

from .regression import cross_fit
from .synthetic import cloud
from .tasks import Task, Workshop, print_means


def measure(shop: Workshop, task: Task) -> tuple[Signs, float, float]:
    if task.name.startswith("noise/"):  # classes that the samples say nothing of
        X, rng = cloud(seed := int(task.name.split("/")[1])), np.random.default_rng(0)
        case = case_of([X], np.arange(len(X)) % min(2 + seed % 7, len(X) // 10), task.scenario, rng)
    else:
        case = shop.case(task)
    with patch.object(regions, "expected_accuracy", wraps=regions.expected_accuracy) as spy:
        model = TensorLRR(case.n_clusters, random_state=0, n_jobs=1).fit(case.views[0], case.y, **case.pairs)
    return spy.call_args.args[0], case.accuracy(model.labels_), case.score(model.labels_)


def fit(shop: Workshop) -> None:
    tasks = [task._replace(draw=0) for task in shop.tasks([*SCENARIOS, "plenty"])]
    tasks = [task for i, task in enumerate(tasks) if not task.name.startswith("made-up/") or i % 5 == 0]
    tasks += [Task(f"noise/{i}", ("few", "random", "plenty", "pairs")[i % 4], i % FOLDS) for i in range(60)]
    signs, accuracy, score = zip(*shop.measured("confidence", measure, tasks), strict=True)
    truth = torch.tensor(accuracy, dtype=torch.float32)

    def loss(scores: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.binary_cross_entropy_with_logits(scores[:, 0], truth, reduction="none")

    fits, scores = cross_fit(signs, [task.fold for task in tasks], loss, 1e-4, steps=200)
    excess = (scores[:, 0].sigmoid() - truth).numpy()
    print_means("score", tasks, score)
    print_means("mean miss", tasks, np.abs(excess))
    print_means("over .3 too high", tasks, excess > 0.3)
    shop.store("confidence", fits)
