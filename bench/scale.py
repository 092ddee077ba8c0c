"""Time and memory against n, thread scaling, and the approximations: python bench/scale.py [PART ...]"""

from __future__ import annotations

import cProfile
import pstats
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from measure import peak_memory, print_table, reset_peak, resident_peak, timed
from problems import first_labels, photo_library, problem
from tlrr import TensorLRR
from tlrr._engine.config import CONFIG
from tlrr._estimators import tensor_lrr
from tlrr._graph.cell_index import CellIndex
from tlrr._numerics import native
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


def thread_scaling() -> None:
    rows, (X, y, _) = [], subspaces(10_000, 10)
    for method, make in METHODS.items():
        times = [
            [timed(make(10, n_jobs=jobs, random_state=0).fit, X, y)[1] for jobs in (1, 2)] for _ in range(4)
        ]
        one, two = np.min(times, axis=0)
        rows.append({"method": method, "one thread (s)": one, "two (s)": two, "ratio": one / two})
    print_table(rows)


def profile() -> None:
    X, y, _ = subspaces(10_000, 10)
    model, profiler = TensorLRR(10, random_state=0), cProfile.Profile()
    total = timed(profiler.runcall, model.fit, X, y)[1]
    spent = {
        name: entry.cumtime
        for name, entry in pstats.Stats(profiler).get_stats_profile().func_profiles.items()
    }
    stages = ("describe", "weigh", "graph", "make_plan", "assign", "solve_views")
    print_table(
        [{"stage": stage, "seconds": spent[stage], "share": spent[stage] / total} for stage in stages]
    )
    # Per iteration: two Gram matrices, two filters of the found rank, and the data step's two products.
    n, width = model.representation_.right.shape
    flops = (
        n
        * width
        * np.sum(2 * width + 2 * np.minimum(4 * model.history_["rank"], 2 * width) + 4 * min(width, 128))
    )
    square = np.ones((3000, 3000), np.float32)
    peak = 2 * 3000**3 / min(timed(np.matmul, square, square)[1] for _ in range(3))
    rate = flops / spent["solve_views"]
    print_table([{"solver GFLOP/s": rate / 1e9, "NumPy's product": peak / 1e9, "share": rate / peak}])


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
    parts = (growth, many_clusters, open_world, thread_scaling, profile, scattered_pairs, neighbours)
    for name in sys.argv[1:] or [part.__name__ for part in parts]:
        next(part for part in parts if part.__name__ == name)()
