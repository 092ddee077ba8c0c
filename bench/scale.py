"""Time and memory against n, thread scaling, and the approximations: python bench/scale.py [PART ...]"""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from measure import peak_memory, print_table, quietly, reset_peak, resident_peak, timed
from problems import first_labels, photo_library, problem
from tlrr import TensorLRR
from tlrr._engine.config import CONFIG
from tlrr._estimators import tensor_lrr
from tlrr._graph.cell_index import CellIndex
from tlrr._numerics import native
from tlrr._numerics.memory import release_freed_memory
from tlrr._numerics.threads import threads
from tlrr._reproduce.published import PAPER, parameters
from tlrr._tensor_model import solver as tensor_solver
from tlrr.datasets import draw_labels, make_subspaces
from tlrr.metrics import clustering_accuracy

METHODS: dict[str, Callable[..., TensorLRR]] = {"default": TensorLRR, "paper": TensorLRR.paper}


def subspaces(n: int, k: int) -> tuple[Any, Any, Any]:
    X, truth = make_subspaces(n, 128, k, 8, noise=0.05, random_state=0)
    return X.astype(np.float32), draw_labels(truth, 0.01, random_state=0), truth


def library(n: int, k: int) -> tuple[Any, Any, Any]:
    X, truth = photo_library(n, k)
    return X, first_labels(truth, 2), truth


def fit_once(method: str, make: Callable[[int, int], Any], n: int, k: int) -> dict[str, Any]:
    """Meant for a fresh process. The peak includes the input, but not what it took to make it."""
    X, y, truth = make(n, k)
    model, before, answers = METHODS[method](k, random_state=0), reset_peak(), []
    signal.signal(signal.SIGALRM, lambda *_: answers.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    with patch.object(tensor_lrr, "require_memory") as estimate:
        seconds = timed(model.fit, X, y)[1]
    signal.setitimer(signal.ITIMER_REAL, 0)
    return {
        "method": method,
        "n": n,
        "k": k,
        "seconds": seconds,
        "accuracy": clustering_accuracy(truth, model.labels_),
        "peak GiB": resident_peak() / 2**30,
        "estimate / growth": estimate.call_args[0][0] / (resident_peak() - before),
        "longest deaf spell (s)": float(np.diff(answers).max()),
    }


def many_clusters() -> None:
    print_table([peak_memory(fit_once, "default", library, 60_000, k)[0] for k in (10, 2000)])


def growth() -> None:
    from matplotlib.figure import Figure

    sizes = {"default": (3000, 10_000, 30_000, 100_000, 1_000_000), "paper": (3000, 10_000, 30_000, 100_000)}
    rows = [peak_memory(fit_once, method, subspaces, n, 10)[0] for method in METHODS for n in sizes[method]]
    print_table(rows)
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, column in zip(figure.subplots(1, 2), ("seconds", "peak GiB"), strict=True):
        for method in METHODS:
            axes.loglog(
                *zip(*[(row["n"], row[column]) for row in rows if row["method"] == method], strict=True),
                "o-",
                label=method,
            )
        axes.set(xlabel="samples", ylabel=column)
        axes.grid(which="both", alpha=0.3)
        axes.legend()
    figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "scale.png", dpi=100)


def open_once(n: int) -> dict[str, Any]:
    """Two batches, of which one has labels, and a twentieth of junk. The last tenth comes later."""
    (X, y, truth), rng, batch = subspaces(n, 10), np.random.default_rng(0), np.arange(n) % 2
    junk, old, new = np.flatnonzero(rng.random(n) < 0.05), slice(9 * n // 10), slice(9 * n // 10, n)
    X[junk], truth[junk], y[junk] = X.std() * rng.standard_normal((len(junk), 128)), -1, -1
    X[1::2], y[1::2] = X[1::2] + X.std() * rng.standard_normal(128) / 2, -1
    model = TensorLRR(10, noise=True, random_state=0)
    CONFIG.most_samples = 0  # in this process of its own, so that moderate sizes go by regions
    reset_peak()
    return {
        "n": n,
        "fit (s)": timed(model.fit, X[old], y[old], batch=batch[old])[1],
        "update (s)": timed(model.partial_fit, X[new], batch=batch[new])[1],
        "label doubt (s)": timed(getattr, model, "label_doubt_")[1],
        "accuracy": np.mean(model.labels_ == truth),
        "peak GiB": resident_peak() / 2**30,
    }


def open_world() -> None:
    print_table([peak_memory(open_once, n)[0] for n in (25_000, 100_000)])


def foreseen(n: int, d: int, kind: str) -> dict[str, Any]:
    """Ten groups in single precision, with a twentieth of junk under `noise`. Meant for a fresh process."""
    rng, truth = np.random.default_rng(0), np.arange(n) % 10
    X = rng.standard_normal((10, d), np.float32)[truth] + rng.standard_normal((n, d), np.float32)
    y, batch = (
        np.where(np.arange(n) < 100, truth, -1),
        {"batch": np.arange(n) // 7 % 2} if "batches" in kind else {},
    )
    model = TensorLRR(10, noise="junk" in kind, random_state=0)
    if model.noise:
        X[107::20] = 1.5 * rng.standard_normal(X[107::20].shape)
    step = partial(model.fit, X, y, **batch)
    if "update" in kind:
        CONFIG.most_samples = 0  # by regions
        step()
        step = partial(model.partial_fit, X[: n // 10] + 0.01, batch=batch["batch"][: n // 10])
    release_freed_memory()
    before = reset_peak()
    with patch.object(tensor_lrr, "require_memory") as estimate:
        quietly(step)
    growth = resident_peak() - before
    row = {"fit": kind, "n": n, "d": d, "X (MB)": X.nbytes // 10**6, "growth (MB)": growth // 10**6}
    return row | {"estimate / growth": estimate.call_args[0][0] / growth}


def memory() -> None:
    cases = [
        (700, 30_000, "plain"),
        (20_000, 128, "junk"),
        (6000, 2000, "batches"),
        (20_000, 1000, "an update with junk and batches"),
    ]
    print_table([peak_memory(foreseen, *case)[0] for case in cases])


def thread_scaling() -> None:
    """The serial share is that of Karp and Flatt: the one for which Amdahl's law gives this ratio."""
    rows, (X, y, _) = [], subspaces(10_000, 10)
    for method, make in METHODS.items():
        times = [
            [timed(make(10, n_jobs=jobs, random_state=0).fit, X, y)[1] for jobs in (1, 2)] for _ in range(4)
        ]
        one, two = np.min(times, axis=0)
        row = {"method": method, "one thread (s)": one, "two (s)": two}
        rows.append(row | {"ratio": one / two, "serial share": 2 * two / one - 1})
    print_table(rows)


def scattered_pairs() -> None:
    rows = []
    for name in ("ORL", "YaleB", "MNIST", "Alphabet"):
        X, truth, given = problem(name, "n/2", 1)
        model = TensorLRR.paper(truth.max() + 1, **parameters(PAPER, name), random_state=0)
        row: dict[str, Any] = {"data set": name}
        for label, solver in (("dense", "dense"), ("approximate", "reduced")):
            with patch.object(tensor_solver, "_LARGEST_EXACT_BLOCK", 0):
                labels, row[f"{label} (s)"] = timed(model.set_params(solver=solver).fit_predict, X, **given)
            row[f"{label} accuracy"] = clustering_accuracy(truth, labels)
        rows.append(row)
    print_table(rows)


def neighbours() -> None:
    import faiss

    points = subspaces(100_000, 10)[0]

    def with_faiss(description: str, setting: str) -> Any:
        index = faiss.index_factory(128, description)
        index.train(points)
        index.add(points)
        faiss.ParameterSpace().set_index_parameters(index, setting)
        return index.search(points, 50)[0]

    with threads(None):
        exact = native.nearest(points[:1000], points, 50)[1]
        results = {"tlrr": timed(lambda: CellIndex(points, False).search(points, 50)[1])}
    results["faiss IVF"] = timed(with_faiss, "IVF632,Flat", "nprobe=24")
    print_table(
        [
            {"index": name, "seconds": seconds, "recall": np.mean(found[:1000] <= exact[:, -1:] + 1e-5)}
            for name, (found, seconds) in results.items()
        ]
    )


if __name__ == "__main__":
    parts = (growth, many_clusters, open_world, memory, thread_scaling, scattered_pairs, neighbours)
    for name in sys.argv[1:] or [part.__name__ for part in parts]:
        next(part for part in parts if part.__name__ == name)()
