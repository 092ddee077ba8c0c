"""The base models' weights: those under which the unlabelled samples are most often right.

A round's scores depend on the weights of the rounds before it, so fit this twice after a large change.
"""

from __future__ import annotations

from unittest.mock import patch

import numpy as np
import torch

from problems import Array
from tlrr._assignment.enforcement import impose
from tlrr._engine.assignment import Assignment, assign
from tlrr._engine.records import Options
from tlrr._engine.stacking import Stack
from tlrr._engine.tree import Leaves
from tlrr._engine.weights import Signs

from .regression import Loss, Pool, against_rivals, cross_fit
from .tasks import Problem, Task, Workshop, print_means

SCENARIOS = ("few", "tail", "random", "half", "pairs", "plenty")
RIDGE = 1e-4


def assigned(problem: Problem) -> Assignment:
    """At the true count."""
    _, case, data, given, rng = problem
    graph, k = data.graph(data.weigh(given, Options(), rng).weights, given), case.truth.max() + 1
    seeds = Leaves.of(graph.edges, graph.points, given).grown().clusters(len(given.classes), k)
    return assign(graph, given, seeds, k, data.solver(Options()), rng)


def measure(shop: Workshop, task: Task) -> list[tuple[Signs, Array, float]]:
    """For the first, second and last round: its signs, an extract of its scores, and its result's score."""
    problem = shop.problem(task)
    case, given, k = problem.case, problem.given, problem.case.truth.max() + 1

    def measured(stack: Stack) -> tuple[Signs, Array, float]:
        clusters = impose(stack.scores, given).argmax(axis=1)
        truth = np.argsort(case.classes_of(clusters, k))[case.truth]
        offsets = np.broadcast_to(stack.offsets[:, None], (len(stack.offsets), *stack.scores.shape))
        scores = np.concatenate([list(stack.members.values()), offsets])
        extract = against_rivals(scores, truth, np.flatnonzero(case.y < 0), stack.scores)
        members, count = len(stack.members), len(stack.offsets)
        signs = {name: np.pad(sign, (0, count)) for name, sign in stack.member_signs.items()}
        signs |= {name: np.pad(sign, (members, 0)) for name, sign in stack.offset_signs.items()}
        return signs, extract, case.score(clusters)

    rounds: list[Stack] = []
    stacked = Stack.of
    with patch.object(Stack, "of", lambda *arguments: rounds.append(stacked(*arguments)) or rounds[-1]):
        assigned(problem)
    return [measured(rounds[number]) for number in (0, 1, -1)]


def loss_of(pool: Pool, tasks: list[Task]) -> Loss:
    shares = torch.tensor([task.share for task in tasks])
    return lambda scores: shares * pool.loss(scores.clamp(max=5).exp())


def fit(shop: Workshop) -> None:
    tasks = shop.tasks(SCENARIOS)
    first, *later = zip(*shop.measured("members", measure, tasks), strict=True)
    for number, results in enumerate([first, *later]):
        print_means(f"round {number}, before this fit", tasks, [score for *_, score in results])
    for model, rounds in ("first round", [first]), ("later rounds", later):
        signs, extracts, _ = zip(*(each for results in rounds for each in results), strict=True)
        pool, folds = Pool(extracts), [task.fold for task in tasks] * len(rounds)
        fits, scores = cross_fit(signs, folds, loss_of(pool, tasks * len(rounds)), RIDGE)
        print_means(model, tasks, pool.accuracy(scores.exp())[-len(tasks) :])
        shop.store(model, fits)
