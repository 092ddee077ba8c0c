"""The default on users' kinds of data: python bench/field.py FOLDER [PART ...]

The parts are corpus, leads, steadiness, views and motions. docs/benchmarks.md says what FOLDER holds.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from held_out import FOLDS, corpus_sources, fold_of, use_weights_without
from measure import print_table, quietly
from problems import Array, first_labels
from scenarios import FROM_THE_PAPER, SCENARIOS, Case, draw_case
from tlrr import MultiViewTensorLRR, TensorLRR
from tlrr.metrics import clustering_accuracy

DRAWS = 2


def fit(case: Case, seed: int = 0) -> TensorLRR:
    kind, X = (MultiViewTensorLRR, case.views) if len(case.views) > 1 else (TensorLRR, case.views[0])
    return kind(case.n_clusters, random_state=seed).fit(X, case.y, **case.pairs)


def fitted(case: Case) -> tuple[float, float, float]:
    """The accuracy, by how much the mean confidence exceeds it, and the score."""
    model = fit(case)
    accuracy = case.accuracy(model.labels_)
    return accuracy, model.confidence_[case.y < 0].mean() - accuracy, case.score(model.labels_)


def _one(measure: Callable[[Case], Any], folder: Path, name: str, *key: Any) -> Any:
    use_weights_without(fold_of(corpus_sources(folder).get(name, name.removeprefix("views/"))))
    return quietly(measure, draw_case(folder, name, *key))


def measured(
    measure: Callable[[Case], Any],
    folder: Path,
    names: Sequence[str],
    scenarios: Sequence[str],
    draws: int = DRAWS,
) -> Array:
    """Means over the draws (sets, scenarios, values)."""
    results = Parallel(-1)(
        delayed(_one)(measure, folder, *key) for key in product(names, scenarios, range(draws))
    )
    return np.reshape(results, (len(names), len(scenarios), draws, -1)).mean(axis=2)


def peers_scores(folder: Path, names: Sequence[str], scenario: str) -> tuple[Array, Array]:
    """On each set: the best peer's with hindsight, and that of the one peer that is best in the mean.

    A peer that cannot run on a set counts there as the mean of those that can.
    """
    recorded = json.loads((folder / "peers.json").read_text())
    cells = [recorded[f"{name} {scenario}"] for name in names]
    table = np.array(
        [[cell.get(peer, np.mean(list(cell.values()))) for cell in cells] for peer in set().union(*cells)]
    )
    return table.max(axis=0), table[table.mean(axis=1).argmax()]


def single_view_sets(folder: Path) -> list[str]:
    return [*sorted(path.stem for path in folder.glob("data/*.npz")), *FROM_THE_PAPER]


def corpus(folder: Path) -> None:
    names = list(corpus_sources(folder))
    accuracy, excess, score = measured(fitted, folder, names, SCENARIOS, draws=1).transpose(2, 0, 1)
    rows = {
        "accuracy": accuracy,
        "score": score,
        "miss of the confidence": np.abs(excess),
        "share that is over 0.3 too sure": excess > 0.3,
    }
    print_table(
        [{"": name, **dict(zip(SCENARIOS, row.mean(axis=0), strict=True))} for name, row in rows.items()]
    )


def leads(folder: Path) -> None:
    _print_leads(folder, single_view_sets(folder), SCENARIOS)


def _print_leads(folder: Path, names: Sequence[str], scenarios: Sequence[str]) -> None:
    accuracy, excess, _ = measured(fitted, folder, names, scenarios).transpose(2, 0, 1)
    best, single = np.transpose([peers_scores(folder, names, each) for each in scenarios], (1, 2, 0))
    lead = accuracy - best
    rows = {
        name: [f"{ours:.2f} ({ahead:+.2f})" for ours, ahead in zip(*cells, strict=True)]
        for name, *cells in zip(names, accuracy, lead, strict=True)
    }
    rows["mean accuracy"] = list(accuracy.mean(axis=0))
    rows["lead over the best single peer"] = [f"{value:+.3f}" for value in (accuracy - single).mean(axis=0)]
    rows["lead over the best with hindsight"] = [f"{value:+.3f}" for value in lead.mean(axis=0)]
    rows["cells that lose over 0.05"] = list((lead < -0.05).sum(axis=0))
    rows["mean miss of the confidence"] = list(np.abs(excess).mean(axis=0))
    print_table(
        [{"accuracy (lead)": name, **dict(zip(scenarios, row, strict=True))} for name, row in rows.items()]
    )


def _agreement(case: Case) -> float:
    return clustering_accuracy(fit(case, 0).labels_, fit(case, 1).labels_)


def steadiness(folder: Path) -> None:
    shares = measured(_agreement, folder, single_view_sets(folder), SCENARIOS, draws=1)[..., 0]
    rows = {"mean": shares.mean(axis=0), "worst": shares.min(axis=0)}
    print_table([{"two seeds": name, **dict(zip(SCENARIOS, row, strict=True))} for name, row in rows.items()])


def views(folder: Path) -> None:
    names = sorted(f"views/{path.stem}" for path in folder.glob("data/views/*.npz"))
    _print_leads(folder, names, ("few", "random", "half", "pairs"))


def motion_case(path: Path, labels_each: int) -> Case:
    with np.load(path) as arrays:
        X, truth = arrays["X"], arrays["y"]
    return Case([X], truth, first_labels(truth, labels_each), {}, int(truth.max()) + 1)


def _motion_error(path: Path, number: int, labels_each: int) -> float:
    use_weights_without(number % FOLDS)
    return 100 * (1 - quietly(fitted, motion_case(path, labels_each))[0])


def motions(folder: Path) -> None:
    def error(labels_each: int) -> float:
        paths = enumerate(sorted(folder.glob("data/motions/*.npz")))
        return np.mean(Parallel(-1)(delayed(_motion_error)(path, i, labels_each) for i, path in paths))

    print_table([{"error (%), no labels": error(0), "two labels of each motion": error(2)}])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (corpus, leads, steadiness, views, motions)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
