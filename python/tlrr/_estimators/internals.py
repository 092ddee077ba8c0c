"""What the command line and the review need of an estimator beyond its public API.

Here `features` is what a file's reader made: a matrix, or a list of them for several views. The public
methods would take it for raw columns and read it again.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from .._columns.features import Reading
from .._engine.warm_start import WarmStart as WarmStart
from .._fitted.new_samples import Assigned
from .._fitted.questions import Questioner
from .._graph.fusion import Views
from .._numerics.types import Array
from .knowledge import Told
from .tensor_lrr import TensorLRR

_NEXT_TO_NONE = 0.1  # a cluster's share of the old samples, against its share of the new ones


def refit(model: TensorLRR, features: Any, told: Told, warm_start: WarmStart) -> None:
    """As `fit`, but faster if `warm_start` has served a fit of the same samples and parameters."""
    model._refit(features, told, warm_start)


def predict_with_scores(model: TensorLRR, features: Any, batch: Any) -> Assigned:
    """The labels, confidence and outlier scores of new samples, in one pass."""
    return model._assign(model._views(features, fitting=False), batch, scored=True, advised=True)


def check_can_grow(model: TensorLRR) -> None:
    model._kept_inputs()


def grow(model: TensorLRR, features: Any | None, told: Told, *, may_add_clusters: bool) -> None:
    """As `partial_fit`, but there may be no new samples, and their new groups may raise a fixed count."""
    views = None if features is None else model._views(features, fitting=False)
    if may_add_clusters and model.n_clusters != "auto" and views and model._unfitted_share(views, told.batch):
        model.n_clusters = model.n_clusters_ + _count_new_groups(model, views, told)
    model._grow(views, told)


def _count_new_groups(model: TensorLRR, views: Views, told: Told) -> int:
    """A count that was given holds for the old samples. Groups that next to none of them join are added."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        free = copy(model).set_params(n_clusters="auto")._grow(views, told)
    old, new = (
        np.bincount(part, minlength=free.n_clusters_ + 1) / len(part)
        for part in np.split(free.result_.groups, [len(model.labels_)])
    )
    return int(np.count_nonzero((old < _NEXT_TO_NONE * new)[model.n_clusters_ : free.n_clusters_]))


def coordinates_of(model: TensorLRR) -> Array:
    """The fitted samples as points, before the learned metric transforms them."""
    return model._by_sample(model._predictor.coordinates[model._predictor.metrics[0].family])


def questioner_of(model: TensorLRR) -> Questioner:
    """The source of `suggest_pairs`, which can also follow up answers that came after the fit."""
    return model._questioner()


def with_cluster_names(model: TensorLRR, names: Sequence[str]) -> TensorLRR:
    """The model, or a copy if the names are new. All are then classes, so `classes_[label]` gives them."""
    if tuple(names) == model.result_.names:
        return model
    renamed, own = copy(model), np.array(names[: model.n_clusters_])
    renamed._given = replace(model._given, classes=own[model._numbers_of_classes])
    renamed.classes_ = renamed._names = own
    return renamed


def respell_classes(model: TensorLRR, spellings: Mapping[str, str]) -> None:
    """In place, so a new spelling must be no longer than the old."""
    for names in (model._given.classes, model.classes_, model._names):
        if names is not None and names.dtype.kind == "U":
            for old, new in spellings.items():
                names[names == old] = new


def get_reading(model: TensorLRR) -> Reading | None:
    """How a file or a data frame became features. A model that was fitted on arrays has none."""
    return getattr(model, "_reading", None)


def set_reading(model: TensorLRR, reading: Reading) -> None:
    model._reading = reading


def get_origin(model: TensorLRR) -> dict[str, Any] | None:
    """The ids and flags of the command that made the model. One from Python has none."""
    return getattr(model, "_origin", None)


def set_origin(model: TensorLRR, origin: dict[str, Any]) -> None:
    model._origin = origin
