"""The estimator for samples that are described in several ways."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._columns.features import Reading
from .._columns.frames import is_frame
from .._graph.fusion import Views
from .._numerics.linalg import peaks
from .._numerics.types import MANY_COLUMNS, Array, Samples
from . import frames
from . import validation as check
from .tensor_lrr import TensorLRR


class MultiViewTensorLRR(TensorLRR):
    """`TensorLRR` for a list of views: arrays, DataFrames or sparse matrices with the same rows.

    A row of NaN says that a view lacks that sample, and so does a row of zeros in a view of eight columns
    or more. `predict` also takes None for a whole view.

    Attributes
    ----------
    view_weights_ : array (views,)
        How much each view counts. They sum to 1.
    view_widths_ : array (views,)
        The number of columns of each view.
    representation_ : factored matrix (n, n)
        The mean Z of the views that count. The other attributes are those of `TensorLRR`.
    """

    _stored_as = "MultiViewTensorLRR"

    @property
    def view_weights_(self) -> Array:
        return np.ones(len(self.view_widths_)) if self._fusion is None else self._fusion.weights

    def _read(self, X: Any) -> tuple[Any, Reading]:
        _check_list(X)
        found = []
        for place, view in enumerate(X):
            with _errors_in_view(place):
                found.append(frames.read_view(view))
        readings = [reading for _, reading in found]
        # As the command line stores it, with a file for each view.
        whole = {**readings[0], "files": readings[1:]} if any("columns" in each for each in readings) else {}
        return [features for features, _ in found], whole

    def _read_new(self, X: Any) -> Views:
        whole = getattr(self, "_reading", {})
        readings = [whole, *whole.get("files", ())]
        X = [X] if is_frame(X) and len(readings) == 1 and "columns" in whole else X
        _check_list(X)
        if whole and len(X) == len(readings):
            given, X = X, []
            for place, (view, reading) in enumerate(zip(given, readings, strict=True)):
                with _errors_in_view(place):
                    X += frames.read_new_views(view, reading)
        return self._views(X, fitting=False)

    def _views(self, X: Any, *, fitting: bool) -> Views:
        if not fitting and len(X) != len(self.view_widths_):
            raise ValueError(f"X has {len(X)} views, but the model was fitted on {len(self.view_widths_)}")
        checked = {
            place: _checked(view, place, fitting)
            for place, view in enumerate(X)
            if fitting or view is not None
        }
        first, n = next((place, len(present)) for place, (_, present) in checked.items())
        for place, (samples, present) in checked.items():
            if len(present) != n:
                raise ValueError(f"view {place} has {len(present)} rows, but view {first} has {n}")
            if fitting and present.sum() < 2:
                raise ValueError(f"view {place} is missing for all but {present.sum()} of the samples")
            if not fitting and samples.shape[1] != self.view_widths_[place]:
                raise ValueError(
                    f"view {place} has {samples.shape[1]} columns, not the fitted {self.view_widths_[place]}"
                )
        whole = [
            checked.get(place) or (sp.csr_array((n, self.view_widths_[place])), np.zeros(n, bool))
            for place in range(len(X))
        ]
        return Views([samples for samples, _ in whole], np.array([present for _, present in whole]))

    def _record_input(self, X: Any, views: Views) -> None:
        self.view_widths_ = np.array([samples.shape[1] for samples in views.samples])
        self.n_features_in_ = int(self.view_widths_.sum())


def _check_list(X: Any) -> None:
    if not isinstance(X, list | tuple) or all(view is None for view in X):
        raise ValueError(
            "X must be a list of views, each with a row for every sample; one array goes to TensorLRR"
        )


@contextmanager
def _errors_in_view(place: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"view {place}: {error}") from error


def _checked(view: Any, place: int, fitting: bool) -> tuple[Samples, Array]:
    """The samples, with zeros where they are missing, and where they are present."""
    with _errors_in_view(place):
        samples = check.as_matrix(view, fitting=fitting)
        blank = np.zeros(samples.shape[0], bool) if sp.issparse(samples) else np.isnan(samples).all(axis=1)
        if blank.any():
            samples = np.where(blank[:, None], 0, samples)
        check.check_finite(samples)
    return samples, ~blank & ((peaks(samples) > 0) | (samples.shape[1] < MANY_COLUMNS))
