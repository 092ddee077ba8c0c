"""The untuned default against its peers: python bench/accuracy.py [--draws 3] [PART ...]

Needs the extra `bench`, the paper's data, and TLRR_MORE_DATA (see docs/benchmarks.md).
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import peers
from held_out import fold_of, use_weights_without
from measure import print_table, quietly
from problems import OTHER, SEVEN, problem
from tlrr import TensorLRR
from tlrr._reproduce.published import PAPER, parameters
from tlrr.metrics import clustering_accuracy

Scores = dict[str, Any]


def default(truth: Any, draw: int, **options: Any) -> TensorLRR:
    return TensorLRR(truth.max() + 1, random_state=draw, **options)


def _one(measure: Callable[..., Scores], name: str, kind: str, draw: int) -> Scores:
    use_weights_without(fold_of(name))
    return quietly(measure, name, kind, draw)


def with_labels(name: str, kind: str, draw: int) -> Scores:
    X, truth, given = problem(name, kind, draw)
    y, labels = given["y"], default(truth, draw).fit_predict(X, **given)
    rivals = {
        peer: peers.accuracies(run, X, y, truth)
        for peer, run in (peers.SCIKIT_LEARN | peers.GRAPH_LEARNING).items()
    }
    return {
        "tlrr": clustering_accuracy(truth, labels),
        "tlrr, unlabelled": np.mean((labels == truth)[y < 0]),
        **rivals,
    }


def with_pairs(name: str, kind: str, draw: int) -> Scores:
    X, truth, given = problem(name, kind, draw)
    model = default(truth, draw, constraints="soft" if "flipped" in kind else "hard").fit(X, **given)
    rival = peers.constraint_propagation(X, truth.max() + 1, **given)
    scores = {
        "tlrr": clustering_accuracy(truth, model.labels_),
        "spectralcluster": clustering_accuracy(truth, rival),
    }
    if "flipped" in kind:
        must = {*map(tuple, given["must_link"].tolist())}
        top = model.suspect_constraints_[: len(must) // 10].tolist()  # half as many as were flipped
        scores["top suspects flipped"] = np.mean([(truth[i] == truth[j]) != ((i, j) in must) for i, j in top])
    return scores


def held_out(name: str, kind: str, draw: int) -> Scores:
    X, truth, given = problem(name, kind, draw)
    # The fifth comes from the unlabelled samples, so that every class keeps its labels.
    new = np.isin(np.arange(len(X)), np.flatnonzero(given["y"] < 0)[: len(X) // 5])
    y = given["y"][~new]
    model = default(truth, draw).fit(X[~new], y)
    return {
        "fitted, unlabelled": np.mean((model.labels_ == truth[~new])[y < 0]),
        "predict": np.mean(model.predict(X[new]) == truth[new]),
    }


def asking(name: str, kind: str, draw: int) -> Scores:
    X, truth, _ = problem(name, kind, draw)
    model = default(truth, draw)

    def answered(pairs: Any) -> float:
        same = np.equal(*truth[pairs].T)
        return clustering_accuracy(
            truth, model.fit_predict(X, must_link=pairs[same], cannot_link=pairs[~same])
        )

    scores = {
        "200 random pairs": answered(np.random.default_rng(draw).choice(len(X), (200, 2), replace=False))
    }
    asked = np.empty((0, 2), int)
    scores["no pairs"] = answered(asked)
    for _ in range(4):
        asked = np.vstack([asked, model.suggest_pairs(50)])
        scores["4 rounds of 50"] = answered(asked)
    return scores


def counting(name: str, kind: str, draw: int) -> Scores:
    X, truth, given = problem(name, kind, draw)
    found = [TensorLRR(random_state=draw).fit(X, **supervision).n_clusters_ for supervision in ({}, given)]
    return {"classes": truth.max() + 1, "found, unsupervised": found[0], f"found, {kind} labels": found[1]}


def timing(name: str, kind: str, draw: int) -> Scores:
    X, truth, given = problem(name, kind, draw)
    scores = {}
    for label, model in (
        ("default (s)", default(truth, draw)),
        ("paper (s)", TensorLRR.paper(truth.max() + 1, **parameters(PAPER, name))),
    ):
        start = time.perf_counter()
        model.fit(X, **given)
        scores[label] = time.perf_counter() - start
    return scores


def report(measure: Callable[..., Scores], names: Iterable[str], kind: str, draws: int) -> None:
    rows = []
    with Parallel(1 if measure is timing else -1) as parallel:
        results = parallel(
            delayed(_one)(measure, name, kind, draw) for name in names for draw in range(1, draws + 1)
        )
    for index, name in enumerate(names):
        runs = results[index * draws : (index + 1) * draws]
        # A peer gets the better of its two forms of the data, judged against the truth.
        row = {column: np.mean([run[column] for run in runs], axis=0).max() for column in runs[0]}
        if measure is with_labels:
            row["best of scikit-learn"] = max(row[peer] for peer in peers.SCIKIT_LEARN)
        rows.append({f"{measure.__name__}, {kind}": name, **row})
    first, *columns = rows[0]
    print_table(
        [*rows, {first: "mean", **{column: np.mean([row[column] for row in rows]) for column in columns}}]
    )


PARTS: dict[str, list[tuple[Callable[..., Scores], Iterable[str], str]]] = {
    "labels": [(with_labels, SEVEN, kind) for kind in ("5%", "10%", "30%", "unequal")],
    "pairs": [(with_pairs, SEVEN, kind) for kind in ("n/10", "n/2", "n/2 flipped")],
    "other": [(with_labels, OTHER, "10%")],
    "predict": [(held_out, SEVEN, "10%")],
    "ask": [(asking, SEVEN, "none")],
    "count": [(counting, SEVEN, "10%")],
    "time": [(timing, SEVEN, "10%")],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--draws", type=int, default=3)
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        for experiment in PARTS[part]:
            report(*experiment, arguments.draws)
