"""The default on users' kinds of data: python bench/field.py FOLDER [leads] [steadiness] [views] [motions]

docs/benchmarks.md says what FOLDER holds.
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

from measure import print_table, quietly
from problems import Array, first_labels
from scenarios import FROM_THE_PAPER, SCENARIOS, Case, draw_case, load
from tlrr import MultiViewTensorLRR, TensorLRR
from tlrr.metrics import clustering_accuracy

DRAWS = 2


def fit(case: Case, seed: int = 0) -> TensorLRR:
    kind, X = (MultiViewTensorLRR, case.views) if len(case.views) > 1 else (TensorLRR, case.views[0])
    return kind(case.n_clusters, random_state=seed).fit(X, case.y, **case.pairs)


def fitted(case: Case) -> tuple[float, float]:
    """The accuracy, and by how much the mean confidence exceeds it."""
    model = fit(case)
    accuracy = case.accuracy(model.labels_)
    return accuracy, model.confidence_[case.y < 0].mean() - accuracy


def _one(measure: Callable[[Case], Any], *key: Any) -> Any:
    return quietly(measure, draw_case(*key))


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


def best_peers(folder: Path, names: Sequence[str], scenarios: Sequence[str]) -> Array:
    recorded = json.loads((folder / "peers.json").read_text())
    return np.array(
        [[max(recorded[f"{name} {scenario}"].values()) for scenario in scenarios] for name in names]
    )


def single_view_sets(folder: Path) -> list[str]:
    return [*sorted(path.stem for path in folder.glob("data/*.npz")), *FROM_THE_PAPER]


def leads(folder: Path) -> None:
    _print_leads(folder, single_view_sets(folder), SCENARIOS)


def _print_leads(folder: Path, names: Sequence[str], scenarios: Sequence[str]) -> None:
    accuracy, excess = measured(fitted, folder, names, scenarios).transpose(2, 0, 1)
    lead = accuracy - best_peers(folder, names, scenarios)
    rows = {
        name: [f"{ours:.2f} ({ahead:+.2f})" for ours, ahead in zip(*cells, strict=True)]
        for name, *cells in zip(names, accuracy, lead, strict=True)
    }
    rows["mean lead"] = [f"{value:+.3f}" for value in lead.mean(axis=0)]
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


def plenty_case(folder: Path, name: str, noisy: bool) -> Case:
    """Half of the labels, or a tenth and twenty columns of noise."""
    [X], classes = load(folder, name)
    if noisy:
        X = np.c_[X, np.median(X.std(axis=0)) * np.random.default_rng(1).normal(size=(len(X), 20))]
    rows = np.random.default_rng(0).permutation(len(X))
    truth = np.unique(classes, return_inverse=True)[1][rows]
    y = np.where(np.arange(len(X)) < (0.1 if noisy else 0.5) * len(X), truth, -1)
    return Case([X[rows]], truth, y, {}, len(np.unique(y)) - 1)


def motion_case(path: Path, labels_each: int) -> Case:
    with np.load(path) as arrays:
        X, truth = arrays["X"], arrays["y"]
    return Case([X], truth, first_labels(truth, labels_each), {}, int(truth.max()) + 1)


def motions(folder: Path) -> None:
    def error(labels_each: int) -> float:
        cases = (motion_case(path, labels_each) for path in sorted(folder.glob("data/motions/*.npz")))
        return 100 * (1 - np.mean(Parallel(-1)(delayed(quietly)(fitted, case) for case in cases), axis=0)[0])

    print_table([{"error (%), no labels": error(0), "two labels of each motion": error(2)}])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (leads, steadiness, views, motions)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
