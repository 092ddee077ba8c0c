"""The field benchmark's data, and the states of knowledge in which users bring it."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from problems import Array, place_in_class
from tlrr import datasets

SCENARIOS = ("few", "tail", "random", "half", "count", "pairs", "blind")
FROM_THE_PAPER = ("orl", "yaleb", "mnist", "isolet", "notting-hill")


@dataclass(frozen=True)
class Case:
    views: list[Any]
    truth: Array
    y: Array
    pairs: dict[str, Array]
    n_clusters: int | str

    def classes_of(self, clusters: Array, n_clusters: int = 0) -> Array:
        """The class of each cluster, or -1. They are matched one to one, by the labels first."""
        shape = max(clusters.max() + 1, n_clusters), self.truth.max() + 1
        table = sp.coo_array((np.where(self.y < 0, 1, 1000), (clusters, self.truth)), shape).toarray()
        matched, classes = linear_sum_assignment(table, maximize=True)
        names = np.full(len(table), -1)
        names[matched] = classes
        return names

    def accuracy(self, clusters: Array) -> float:
        """On the unlabelled samples."""
        return float((self.classes_of(clusters)[clusters] == self.truth)[self.y < 0].mean())

    def score(self, clusters: Array) -> float:
        """The mean of that accuracy and of macro F1, so that one huge cluster cannot win."""
        truth, found = self.truth[self.y < 0], self.classes_of(clusters)[clusters][self.y < 0]
        k = self.truth.max() + 1
        right, sizes, taken = (
            np.bincount(each, minlength=k) for each in (truth[truth == found], truth, found[found >= 0])
        )
        return (
            float(right.sum() / len(truth) + np.mean(2 * right[sizes > 0] / (sizes + taken)[sizes > 0])) / 2
        )


@cache
def load(folder: Path, name: str) -> tuple[list[Any], Array]:
    if name in FROM_THE_PAPER:
        X, classes = datasets.load(name)
        return [X.astype(np.float32)], classes
    with np.load(folder / "data" / f"{name}.npz") as arrays:
        views = [array.astype(np.float32) for key, array in arrays.items() if key != "y"]
        return [sp.csr_array(X) if np.count_nonzero(X) < X.size / 10 else X for X in views], arrays["y"]


def draw_case(folder: Path, name: str, scenario: str, draw: int) -> Case:
    """The draws are those on which the peers' scores were recorded."""
    rng = np.random.default_rng([zlib.crc32(name.removeprefix("corpus/").encode()), draw])
    return case_of(*load(folder, name), scenario, rng)


def case_of(views: list[Any], classes: Array, scenario: str, rng: np.random.Generator) -> Case:
    rows = rng.permutation(len(classes))
    truth = np.unique(classes, return_inverse=True)[1][rows]
    k, pairs = int(truth.max()) + 1, {}
    turn = np.argsort(rng.permutation(k)) if scenario in ("tail", "half", "count") else np.zeros(k, int)
    if scenario == "tail":
        limits = np.maximum(6, (np.geomspace(1, 1 / 20, k)[turn] * np.bincount(truth)).astype(int))
        stays = place_in_class(truth) < limits[truth]
        rows, truth = rows[stays], truth[stays]
    n, place, size = len(rows), place_in_class(truth), np.bincount(truth)[truth]
    labelled = np.full(n, False)
    if scenario in ("few", "tail"):
        labelled = place < np.minimum(3, size / 2)
    elif scenario in ("half", "count"):
        labelled = (turn[truth] < k / 2) & (place < size / 5)
    elif scenario == "random":
        labelled = np.arange(n) < n // 10
    elif scenario == "plenty":
        labelled = np.arange(n) < n // 2
    elif scenario == "pairs":
        drawn = rng.integers(n, size=(200 * n, 2))
        alike = np.equal(*truth[drawn].T)
        pairs = {
            "must_link": drawn[alike & np.not_equal(*drawn.T)][: n // 10],
            "cannot_link": drawn[~alike][: n // 10],
        }
    told = "auto" if scenario in ("count", "blind") else k
    return Case([X[rows] for X in views], truth, np.where(labelled, truth, -1), pairs, told)
