"""How far flats count against the stack: a logistic regression of true flats against other data."""

from __future__ import annotations

import numpy as np
import torch

from held_out import FOLDS
from scenarios import case_of, load
from tlrr._assignment.enforcement import impose
from tlrr._engine.flats import find_flats
from tlrr._engine.weights import Signs

from .members import assigned
from .regression import cross_fit
from .synthetic import crossing_flats
from .tasks import Task, Workshop, print_means


def measure(shop: Workshop, task: Task) -> tuple[Signs, float, float] | None:
    """The signs, and the scores without and with the flats, if there could be any."""
    case, rng = None, np.random.default_rng(0)
    if task.name.startswith("motions/"):
        case = case_of(*load(shop.folder, task.name), task.scenario, rng)
    elif task.name.startswith("flats/"):
        X, classes = crossing_flats(int(task.name.split("/")[1]))
        case = case_of([X], classes, task.scenario, rng)
    problem = shop.problem(task, case)
    case, given = problem.case, problem.given
    if find_flats(np.zeros((len(case.y), case.truth.max() + 1)), problem.data.geometry, given, rng) is None:
        return None
    scores = assigned(problem).scores
    flats = find_flats(scores, problem.data.geometry, given, rng)
    return flats and (
        flats.signs,
        *(case.score(impose(each, given).argmax(axis=1)) for each in (scores, flats.log_likelihoods)),
    )


def fit(shop: Workshop) -> None:
    names = [f"motions/{path.stem}" for path in sorted(shop.folder.glob("data/motions/*.npz"))]
    names += [f"flats/{seed}" for seed in range(20)]
    # Some of the made-up sets lie on flats too, so they cannot stand for other data.
    tasks = [task for task in shop.tasks(["few", "blind"]) if not task.name.startswith("made-up/")]
    tasks += [
        Task(name, scenario, i % FOLDS) for i, name in enumerate(names) for scenario in ("few", "blind")
    ]
    found = [
        (task, *each)
        for task, each in zip(tasks, shop.measured("flats", measure, tasks), strict=True)
        if each
    ]
    tasks, signs, without, by_flats = zip(*found, strict=True)
    is_real = torch.tensor([task.name in names for task in tasks])
    sides, counts = 2.0 * is_real - 1, torch.where(is_real, is_real.sum(), (~is_real).sum())

    def loss(scores: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.softplus(-sides * scores[:, 0]) * len(tasks) / counts

    fits, scores = cross_fit(signs, [task.fold for task in tasks], loss, 1e-5)
    print_means("without flats", tasks, without)
    print_means("with flats", tasks, by_flats)
    print_means("as chosen", tasks, np.where(scores[:, 0] > 0, by_flats, without))
    shop.store("flats", fits)
