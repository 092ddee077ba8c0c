"""Junk, new classes, growth, batches and wrong labels: python bench/open_world.py FOLDER [TASK ...]

The tasks are junk, asking, later, growing, batches, wrong and updates. FOLDER is that of bench/field.py.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from joblib import Parallel, delayed
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import roc_auc_score

from held_out import fold_of, use_weights_without
from measure import print_table, quietly
from open_draws import (
    Draw,
    draw_set,
    half_named_weeks,
    one_labelled_batch,
    two_weeks,
    with_strays,
    with_wrong_labels,
)
from problems import Array
from scenarios import Case
from tlrr import TensorLRR

DRAWS = 2
ROUNDS, QUESTIONS, UPDATES = 6, 25, 10
MANY_CLASSES = ("banking", "tweets", "clinc", "caltech", "orl")
VARIED = (
    "banking",
    "stackoverflow",
    "cifar",
    "caltech",
    "pbmc",
    "pines",
    "segment",
    "satimage",
    "yaleb",
    "isolet",
)
IN_BATCHES = ("office-surf", "digits", "gas", "pancreas", "cell-lines")

#: The score comes first. It is compared with the best peer's, unless the task gives a "lead" of its own.
Figures = dict[str, float]


def _model(n_clusters: int | str = "auto", **parameters: Any) -> TensorLRR:
    return TensorLRR(n_clusters, random_state=0, **parameters)


def _count(y: Array) -> int:
    return len(np.unique(y[y >= 0]))


def _names(model: TensorLRR) -> Array:
    return model.cluster_names_[model.labels_]


def _cpu_timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def _is_right(truth: Array, clusters: Array) -> Array:
    """Clusters are matched to groups one to one. A stray belongs in none, and a member in its own."""
    placed = (truth >= 0) & (clusters >= 0)
    table = sp.coo_array(
        (np.ones(placed.sum()), (clusters[placed], truth[placed])), (clusters.max() + 2, truth.max() + 1)
    ).toarray()
    matched = np.zeros(table.shape, bool)
    matched[linear_sum_assignment(table, maximize=True)] = True
    return np.where(placed, matched[clusters, truth], (truth < 0) & (clusters < 0))


def junk(draw: Draw) -> Figures:
    X, truth, y = with_strays(draw)
    found = _model(noise=True).fit_predict(X, y)
    without_strays = _model(noise=True).fit_predict(X[truth >= 0], y[truth >= 0])
    return {
        "accuracy": _is_right(truth, found)[y < 0].mean(),
        "set aside without junk": np.mean(without_strays < 0),
    }


def asking(draw: Draw) -> Figures:
    """True answers, round by round. A pair that shows a stray gets none: the stray is called unrelated."""
    X, truth, y = with_strays(draw)
    model, asked, accuracies = _model(noise=True), np.empty((0, 2), int), []
    for _ in range(ROUNDS + 1):
        answered = asked[(truth[asked] >= 0).all(axis=1)]
        alike = np.equal(*truth[answered].T)
        unrelated = np.unique(asked[truth[asked] < 0])
        model.fit(X, y, must_link=answered[alike], cannot_link=answered[~alike], unrelated=unrelated)
        accuracies.append(_is_right(truth, model.labels_)[(y < 0) & (truth >= 0)].mean())
        asked = np.vstack([asked, model.suggest_pairs(QUESTIONS)])
    return {
        "members' accuracy": accuracies[-1],
        "lead": accuracies[-1] - accuracies[0],
        "questions with a stray": (truth[asked] < 0).any(axis=1).mean(),
    }


def later(draw: Draw) -> Figures:
    """Can the second week's samples of unseen classes be told from the others?"""
    first, second, y = two_weeks(draw)
    model, new = _model(_count(y), noise=True).fit(draw.X[first], y), draw.X[second]
    is_unseen = ~np.isin(draw.truth[second], y)
    is_filed = (model.predict(new) >= 0) & (model.predict_proba(new).max(axis=1) >= 0.8)
    return {
        "ROC area": roc_auc_score(is_unseen, -model.score_samples(new)),
        "unseen, filed at 0.8": is_filed[is_unseen].mean(),
    }


def _grown(draw: Draw, parts: int) -> Figures:
    """The second week is added in so many parts. The lead is over one fit on both weeks."""
    first, second, y = half_named_weeks(draw)
    rows = np.append(first, second)
    truth = np.unique(draw.truth[rows], return_inverse=True)[1]
    whole = Case([draw.X[rows]], truth, np.append(y, np.full(len(second), -1)), {}, "auto")
    anew, anew_seconds = _cpu_timed(_model().fit, whole.views[0], whole.y)
    model, renamed, seconds = _model().fit(draw.X[first], y), [], 0.0
    for part in np.array_split(second, parts):
        before = _names(model)
        seconds += _cpu_timed(model.partial_fit, draw.X[part])[1]
        renamed.append(np.mean(_names(model)[: len(before)] != before))
    accuracy, anew_accuracy = whole.accuracy(model.labels_), whole.accuracy(anew.labels_)
    return {
        "accuracy": accuracy,
        "lead": accuracy - anew_accuracy,
        "accuracy of one fit": anew_accuracy,
        "most renamed in an update": max(renamed),
        "CPU s, updating": seconds,
        "CPU s, one fit": anew_seconds,
    }


def growing(draw: Draw) -> Figures:
    return _grown(draw, 1)


def updates(draw: Draw) -> Figures:
    return _grown(draw, UPDATES)


def batches(draw: Draw) -> Figures:
    """The other batches are scored, on the classes that the labelled one has."""
    y = one_labelled_batch(draw)
    model, scored = _model(_count(y)).fit(draw.X, y, batch=draw.batch), (y < 0) & np.isin(draw.truth, y)
    accuracy = np.mean(_names(model)[scored] == draw.truth[scored])
    return {"accuracy": accuracy, "miss of the confidence": abs(model.confidence_[scored].mean() - accuracy)}


def wrong(draw: Draw) -> Figures:
    """A user checks as many of the most doubted labels as there are wrong ones."""
    y = with_wrong_labels(draw)
    doubt = _model(_count(y), constraints="soft").fit(draw.X, y).label_doubt_[y >= 0]
    is_wrong = (y != draw.truth)[y >= 0]
    checked = np.argsort(-doubt)[: is_wrong.sum()]
    return {"found": is_wrong[checked].mean(), "mean doubt": doubt.mean(), "share wrong": is_wrong.mean()}


TASKS: dict[Callable[[Draw], Figures], tuple[str, ...]] = {
    junk: MANY_CLASSES,
    asking: MANY_CLASSES,
    later: VARIED,
    growing: VARIED,
    batches: IN_BATCHES,
    wrong: VARIED,
    updates: VARIED,
}


def _one(task: Callable[[Draw], Figures], folder: Path, name: str, number: int) -> Figures:
    use_weights_without(fold_of(name))
    figures: Figures = quietly(task, draw_set(folder, name, number))
    if "lead" in figures:
        return figures
    best_peer = json.loads((folder / "open_peers.json").read_text())[f"{name} {task.__name__} {number}"]
    title, score = next(iter(figures.items()))
    return {title: score, "lead": score - best_peer} | figures


def report(task: Callable[[Draw], Figures], folder: Path) -> None:
    names = TASKS[task]
    results = Parallel(-1)(delayed(_one)(task, folder, *key) for key in product(names, range(DRAWS)))
    means = np.reshape([list(each.values()) for each in results], (len(names), DRAWS, -1)).mean(axis=1)
    rows = [
        {task.__name__: name, **dict(zip(results[0], row, strict=True))}
        for name, row in zip([*names, "mean"], [*means, means.mean(axis=0)], strict=True)
    ]
    print_table([row | {"lead": f"{row['lead']:+.3f}"} for row in rows])


if __name__ == "__main__":
    tasks = {task.__name__: task for task in TASKS}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(tasks):
        sys.exit(__doc__)
    for name in sys.argv[2:] or tasks:
        report(tasks[name], Path(sys.argv[1]))
