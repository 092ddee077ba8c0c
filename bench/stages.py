"""What each stage of a fit must cost, beside what it takes: python bench/stages.py FOLDER

The fit is that of the tickets in bench/real_speed.py. A stage's floor is the time of its dense products at
the core's best rate, plus that of its other traffic at the rate of a copy that outgrows the fast caches.
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from measure import print_table, quietly, timed
from real_speed import read_tickets
from tlrr import TensorLRR, embed
from tlrr._engine import assignment, clustering, data, members
from tlrr._engine.config import CONFIG
from tlrr._graph.learned import LearnedGraph
from tlrr._numerics import native
from tlrr._numerics.threads import parallel_map, threads
from tlrr._numerics.types import RANK
from tlrr._tensor_model import solver

STAGES = {
    "axes and columns": [(clustering, "describe")],
    "weighing the distances": [(data.Data, "weigh")],
    "graphs": [(LearnedGraph, "relearned")],
    "tree": [(clustering, "make_plan")],
    "solver": [(solver, "iterate")],
    "vote of Z": [(assignment, "fit_vote")],
    "harmonic and diffusion": [(assignment, "harmonic_scores"), (assignment, "diffusion_scores")],
    "kernel and nearest": [(members, "kernel_ridge"), (members, "nearest_label")],
}
_CG_STEPS = 8, 70  # typical: of one iteration of the solver, and of one round's two models on the graph


def profile(model: TensorLRR, X: Any, y: Any) -> Counter[str]:
    """The seconds of each stage, and of all else."""
    spent: Counter[str] = Counter()

    def clocked(stage: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **keywords: Any) -> Any:
            result, seconds = timed(work, *arguments, **keywords)
            spent[stage] += seconds
            return result

        return run

    with ExitStack() as patches:
        for stage, places in STAGES.items():
            for owner, name in places:
                patches.enter_context(patch.object(owner, name, clocked(stage, getattr(owner, name))))
        total = timed(quietly, model.fit, X, y)[1]
    spent["all else"] = total - spent.total()
    return spent


def costs(model: TensorLRR, d: int, n_labels: int) -> dict[str, tuple[float, float]]:
    """Operations in dense products, and bytes that other loops read or write."""
    (n, q), k, edges = model.representation_.right.shape, model.n_clusters_, model.affinity_matrix_.nnz
    rounds, graphs, rank = len(CONFIG.rounds) + 1, len(model._predictor.metrics), CONFIG.directions
    kernel, sample = min(n_labels, CONFIG.kernel_labels), CONFIG.weighing_samples
    cg_step = 4 * (edges + 10 * n)  # for one column: a value for each edge, and ten passes over the vectors
    filters = np.minimum(4 * model.history_["rank"], 2 * q)
    return {
        "axes and columns": (2 * n * d * (2 * d + 2 * RANK), 4 * 8 * n * d),
        "weighing the distances": (6 * 2 * sample * RANK * (sample + 3 * CONFIG.weighing_answers), 0),
        "graphs": (
            graphs * 2 * n * RANK * ((14 * n**0.5) + rounds * 2 * RANK),
            graphs * rounds * 4 * 48 * n * RANK,
        ),
        "tree": (0, 4 * 3 * edges * CONFIG.tree_axes),
        "solver": (
            n * q * np.sum(6 * q + 2 * filters),
            model.n_iter_ * q * (_CG_STEPS[0] * cg_step + 4 * 20 * n),
        ),
        "vote of Z": (rounds * 2 * n * k * rank**2, 0),
        "harmonic and diffusion": (0, rounds * _CG_STEPS[1] * k * cg_step),
        "kernel and nearest": (rounds * 2 * n * (graphs * RANK * (kernel + n_labels) + kernel * k), 0),
        "all else": (0, rounds * 4 * 100 * n * k),
    }


def rates() -> tuple[float, float, float]:
    """On all threads: operations a second in the core's product and in NumPy's, and bytes in a copy."""
    square, buffers = np.ones((3000, 3000), np.float32), np.ones((2, 2, 2**21), np.uint8)

    def best(work: Callable[..., Any], *arguments: Any) -> float:
        return min(timed(work, *arguments)[1] for _ in range(5))

    def copies(pair: Any) -> None:
        for _ in range(200):
            np.copyto(*pair)

    with threads(None):
        product, copy = best(native.matmul, square, square.copy()), best(parallel_map, copies, buffers)
    return 2 * 3000**3 / product, 2 * 3000**3 / best(np.matmul, square, square), 200 * buffers.nbytes / copy


if __name__ == "__main__":
    texts, truth = read_tickets(Path(sys.argv[1]))
    X, y = quietly(embed.texts, texts), np.where(np.arange(len(truth)) % 10, -1, truth)
    models = [TensorLRR(truth.max() + 1, random_state=0, n_jobs=jobs) for jobs in (1, 2)]
    runs = [[profile(model, X, y) for model in models] for _ in range(3)]
    one, two = ({stage: min(run[i][stage] for run in runs) for stage in runs[0][i]} for i in (0, 1))
    needs, (product, numpys, copy) = costs(models[1], X.shape[1], np.sum(y >= 0)), rates()
    needs["whole fit"] = tuple(np.sum(list(needs.values()), axis=0))
    one["whole fit"], two["whole fit"] = sum(one.values()), sum(two.values())
    print_table(
        [
            {"stage": stage, "GFLOP": operations / 1e9, "GB": traffic / 1e9}
            | {"floor (s)": operations / product + traffic / copy, "taken (s)": two[stage]}
            | {"two threads against one": one[stage] / two[stage]}
            for stage, (operations, traffic) in needs.items()
        ]
    )
    measured = {"core's GFLOP/s": product, "NumPy's": numpys, "solver's": needs["solver"][0] / two["solver"]}
    print_table([{name: rate / 1e9 for name, rate in (measured | {"copy, GB/s": copy}).items()}])
