"""Each picture is a matplotlib figure, drawn from a bounded sample."""

from __future__ import annotations

import numpy as np

try:
    from matplotlib import colormaps
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError('pictures need matplotlib: pip install "tlrr[plot]"') from error
from sklearn.utils.validation import check_is_fitted

from .._affinity.repair import dense_affinity
from .._estimators.tensor_lrr import TensorLRR
from .._numerics.factored import FactoredMatrix
from .._numerics.types import Array
from .._page.layout import lay_out, neighbour_graph

_MOST_NAMES = 30


def clusters(model: TensorLRR) -> Figure:
    """Up to 1,000 samples in two dimensions, by t-SNE of the fit's graph. Labelled ones are ringed."""
    rows, result = _sample(model, 1000), model.result_
    x, y = lay_out(neighbour_graph(model.affinity_matrix_), result.groups)[rows].T

    figure = Figure(figsize=(8, 5.5), layout="constrained")
    axes, labels = figure.add_subplot(xticks=[], yticks=[]), result.groups[rows]
    rings = np.where(result.given_labels[rows] >= 0, "black", "none").tolist()
    axes.scatter(x, y, s=22, c=_colours(model)[labels], edgecolors=rings, linewidths=0.8)
    for label, name in enumerate(_short_names(model)[:_MOST_NAMES]):
        if (labels == label).any():
            place = np.median(x[labels == label]), np.median(y[labels == label])
            axes.annotate(
                name,
                place,
                ha="center",
                fontsize=12,
                weight="bold",
                parse_math=False,
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5},
            )
    return figure


def affinity(model: TensorLRR) -> Figure:
    """The tensor model's affinity among up to 400 samples, sorted by cluster, before and after repair."""
    rows = _sample(model, 400)
    rows = rows[np.argsort(model.result_.groups[rows], kind="stable")]
    z, b = (
        FactoredMatrix(None, matrix.block(rows, rows).T)
        for matrix in (model.representation_, model.augmented_constraints_)
    )
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    for axes, title, beliefs in zip(
        figure.subplots(1, 2), ("before repair", "after repair"), (None, b), strict=True
    ):
        values = dense_affinity(z, beliefs, model.scale_)
        axes.imshow(
            values, cmap="Blues", vmin=0, vmax=np.quantile(values, 0.995) or None, interpolation="nearest"
        )
        axes.set(title=title, xticks=[], yticks=[])
    return figure


def convergence(model: TensorLRR) -> Figure:
    """The solver's objective and relative residuals."""
    check_is_fitted(model)
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    steps = np.arange(1, model.n_iter_ + 1)
    left.plot(steps, model.history_["objective"], ".-")
    for name in ("primal", "dual"):
        right.semilogy(steps, np.maximum(model.history_[f"{name}_residual"], 1e-12), ".-", label=name)
    left.set(xlabel="iteration", ylabel="objective")
    right.set(xlabel="iteration", ylabel="relative residual")
    right.legend()
    return figure


def sizes(model: TensorLRR) -> Figure:
    """The number of samples in each cluster, for the 30 largest."""
    counts, names = np.bincount(model.result_.groups), _short_names(model)
    shown = np.argsort(-counts, kind="stable")[:_MOST_NAMES]
    figure = Figure(figsize=(8, 0.8 + 0.25 * len(shown)), layout="constrained")
    axes = figure.add_subplot(xlabel="samples")
    axes.bar_label(axes.barh(range(len(shown)), counts[shown], color=_colours(model)[shown]), padding=3)
    axes.set_yticks(range(len(shown)), [names[label] for label in shown], parse_math=False)
    axes.invert_yaxis()
    return figure


def _sample(model: TensorLRR, size: int) -> Array:
    """Random rows, with a few from every cluster first, so that small ones show."""
    groups = model.result_.groups
    order = np.random.default_rng(0).permutation(len(groups))
    firsts = [
        np.flatnonzero(groups[order] == label)[:5] for label in range(min(model.n_clusters_, size // 10))
    ]
    return order[np.argsort(~np.isin(np.arange(len(order)), np.concatenate(firsts)), kind="stable")[:size]]


def _colours(model: TensorLRR) -> Array:
    """Black comes last, for the samples in no cluster."""
    colours = colormaps["tab20"](np.resize(np.r_[0:20:2, 1:20:2], model.n_clusters_))
    return np.vstack([colours, [0, 0, 0, 0.6]])


def _short_names(model: TensorLRR) -> list[str]:
    lines = (" ".join(name.split()) for name in model.result_.names)
    return [name if len(name) <= 24 else name[:23] + "…" for name in lines]
