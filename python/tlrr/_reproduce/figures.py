"""The paper's figures. Each function draws one from the results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .plan import BETAS, DEFAULT, LAMS, METHODS, Plan, run_of
from .published import PAPER, score
from .results import Results


def _panels(titles: Sequence[str], columns: int = 4, height: float = 2.7) -> tuple[Figure, list[Any]]:
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure = Figure(figsize=(max(6, 3 * columns), height * rows + 0.6), layout="constrained")
    return figure, [
        figure.add_subplot(rows, columns, index, title=title) for index, title in enumerate(titles, 1)
    ]


def _colour(method: str) -> str:
    return {PAPER: "black", DEFAULT: "crimson"}.get(
        method
    ) or f"C{(0, 1, 2, 4, 5, 8, 9)[METHODS.index(method)]}"


def _legend(figure: Figure, axes: Any) -> Figure:
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=int(figure.get_figwidth() // 2.2),
        frameon=False,
    )
    return figure


def curves(plan: Plan, results: Results, metric: str) -> Figure:
    figure, panels = _panels(plan.datasets)
    percents = [100 * fraction for fraction in plan.fractions]
    for name, axes in zip(plan.datasets, panels, strict=True):
        for method in plan.methods:
            means = [
                results.over_draws(metric, method, name, fraction, plan.draws).mean()
                for fraction in plan.fractions
            ]
            axes.plot(
                percents,
                means,
                ".-",
                color=_colour(method),
                label=method,
                linewidth=2 if method in (PAPER, DEFAULT) else 1,
            )
        published = [score("curves", PAPER, name, fraction, metric) for fraction in plan.fractions]
        axes.plot(percents, published, "x:", color="black", label="the paper's method, as published")
        axes.set(xlabel="labels (%)", ylabel="NMI" if metric == "nmi" else metric, xticks=percents)
    return _legend(figure, panels[0])


def affinity(plan: Plan, results: Results) -> Figure:
    figure, panels = _panels(plan.methods, 5, 3)
    for method, axes in zip(plan.methods, panels, strict=True):
        matrix = results[run_of(method, plan.pictured_set)]["affinity"].astype(float)
        axes.imshow(
            matrix, cmap="Blues", vmin=0, vmax=np.quantile(matrix, 0.99) or None, interpolation="nearest"
        )
        axes.set(xticks=[], yticks=[])
    figure.suptitle(f"Affinities on {plan.pictured_set} with 30% labels, sorted by class")
    return figure


def sensitivity(plan: Plan, results: Results) -> Figure:
    figure, panels = _panels(plan.sensitivity_sets)
    for name, axes in zip(plan.sensitivity_sets, panels, strict=True):
        grid = np.array(
            [[results[run_of(PAPER, name, lam=lam, beta=beta)]["accuracy"] for beta in BETAS] for lam in LAMS]
        )
        axes.imshow(grid, cmap="YlGn", vmin=0.4, vmax=1.3, origin="lower")
        for (row, column), value in np.ndenumerate(grid):
            axes.text(column, row, f"{value:.2f}", ha="center", va="center")
        axes.set(
            xlabel="β",
            ylabel="λ",
            xticks=range(len(BETAS)),
            yticks=range(len(LAMS)),
            xticklabels=BETAS,
            yticklabels=LAMS,
        )
    figure.suptitle("Accuracy with 30% labels")
    return figure


def convergence(plan: Plan, results: Results) -> Figure:
    figure, panels = _panels(plan.datasets)
    for name, axes in zip(plan.datasets, panels, strict=True):
        for method in plan.methods:
            # Relative to a start at zero, the first one can be huge.
            residuals = np.minimum(results[run_of(method, name)]["residuals"], 1)
            axes.semilogy(
                np.arange(1, len(residuals) + 1),
                np.maximum(residuals / max(residuals.max(), 1e-30), 1e-4),
                color=_colour(method),
                label=method,
            )
        axes.set(xlabel="iteration", ylabel="residual / its largest")
    return _legend(figure, panels[0])


def times(plan: Plan, results: Results) -> Figure:
    figure = Figure(figsize=(max(6, 1.6 * len(plan.datasets)), 4), layout="constrained")
    axes, width = figure.add_subplot(), 0.8 / len(plan.methods)
    for index, method in enumerate(plan.methods):
        seconds = [
            results.over_draws("seconds", method, name, 0.3, plan.draws).mean() for name in plan.datasets
        ]
        axes.bar(
            np.arange(len(seconds)) - 0.4 + width * (index + 0.5),
            seconds,
            width,
            color=_colour(method),
            label=method,
            log=True,
        )
    axes.set(
        ylabel="seconds per fit, 30% labels", xticks=range(len(plan.datasets)), xticklabels=plan.datasets
    )
    return _legend(figure, axes)
