"""The report: the review's page, read-only and in one file."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._atomic import write_text
from .._estimators.tensor_lrr import TensorLRR
from .._numerics.types import Array
from .._page.appearance import Appearance
from .._page.document import data_url, document
from .._page.layout import lay_out
from .._page.legend import Legend
from .._page.overview import Overview, packed
from .._page.traits import Traits
from . import _figures as plot

_QUESTIONS = 6
_PICTURE_SIDE = 200
_FURTHER_BYTES = 3_000_000  # for samples that are on no card, to be seen from the map


def report(
    model: TensorLRR,
    path: str | os.PathLike[str],
    *,
    ids: Sequence[Any] | None = None,
    images: Sequence[Array] | None = None,
) -> None:
    """Write one self-contained HTML page. `ids` name the samples, and `images` give their thumbnails."""
    check_is_fitted(model)
    n = len(model.labels_)
    for name, values in (("ids", ids), ("images", images)):
        if values is not None and len(values) != n:
            raise ValueError(f"{name} has {len(values)} entries, but the model has {n} samples")
    picture: Callable[[int], Array] | None = None if images is None else images.__getitem__
    appearance = Appearance([str(name) for name in (range(n) if ids is None else ids)], picture)
    write_text(path, render(Overview(model, Traits(appearance)), Legend.of(model), "Clusters"))


def render(overview: Overview, legend: Legend, title: str) -> str:
    model, appearance = overview.model, overview.traits.appearance
    content, questions = overview.content(legend), model.suggest_pairs(_QUESTIONS)
    return document(
        title,
        content
        | {
            "places": packed(lay_out(overview.graph, model.result_.groups), "<f4"),
            "ids": list(appearance.ids),
            "questions": questions.tolist(),
            "samples": _samples(appearance, [*content["samples"], *questions.ravel().tolist()]),
            "solver": {draw.__name__: _figure(draw(model)) for draw in (plot.affinity, plot.convergence)},
            "settings": f"λ = {model.lam_:.3g}, β = {model.beta_:.3g}, s = {model.scale_:.3g}",
        },
    )


def _samples(appearance: Appearance, needed: list[int]) -> dict[int, Any]:
    def whole(row: int) -> dict[str, Any]:
        sample = appearance.describe(row)
        if appearance.picture:
            sample["picture"] = data_url(*appearance.encoded_picture(row, _PICTURE_SIDE))
        return sample

    samples, room = {row: whole(row) for row in needed}, _FURTHER_BYTES
    for row in np.random.default_rng(0).permutation(len(appearance.ids)).tolist():
        if room > 0 and row not in samples:
            samples[row] = whole(row)
            room -= len(str(samples[row]))
    return samples


def _figure(figure: Any) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return data_url(png.getvalue(), "image/png")
