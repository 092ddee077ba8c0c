"""Whether there is one cloud: a logistic regression of made-up clouds against all other sets."""

from __future__ import annotations

import numpy as np
import torch

from held_out import FOLDS
from scenarios import Case
from tlrr._engine.evident_counts import cloud_signs
from tlrr._engine.weights import Signs

from .regression import cross_fit
from .synthetic import WITHOUT_GAPS, cloud
from .tasks import Task, Workshop, print_means


def measure(shop: Workshop, task: Task) -> Signs:
    case = None
    if task.name.startswith("clouds/"):
        X = cloud(int(task.name.split("/")[1]))
        case = Case([X], np.zeros(len(X), int), np.full(len(X), -1), {}, "auto")
    return cloud_signs(shop.problem(task, case).data.geometry)


def fit(shop: Workshop) -> None:
    tasks = [task for task in shop.tasks(["blind"]) if task.name not in WITHOUT_GAPS]
    tasks += [Task(f"clouds/{seed}", "blind", seed % FOLDS) for seed in range(200)]
    sides = torch.tensor([1.0 if task.name.startswith("clouds/") else -1.0 for task in tasks])
    signs, folds = shop.measured("cloud", measure, tasks), [task.fold for task in tasks]
    fits, scores = cross_fit(signs, folds, lambda s: torch.nn.functional.softplus(-sides * s[:, 0]), 1e-4)
    print_means("taken for one cloud", tasks, scores[:, 0] > 0)
    shop.store("one cloud", fits)
