"""From parsed options to the samples, what is known of them, and a fitted estimator."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._estimators.frames import feature_count, reading_for
from .._estimators.multi_view import MultiViewTensorLRR
from .._estimators.tensor_lrr import TensorLRR
from .._io import Dataset, Request, read
from .._io.pairs import Pairs, read_pairs
from .._notes import listed, note
from .._numerics.types import Array, Samples
from .._pipeline.memo import Memo
from .._supervision.encoding import check_consistent, encode
from .progress import progress

# The estimator reads these as unknown. With a true minus sign they are classes like any other.
_DISGUISES = {"-1": "\u22121", "-1.0": "\u22121.0"}


@dataclass(frozen=True)
class Problem:
    """Labels and pairs count the rows of `data`. A fitted model counts only the usable `rows`."""

    data: Dataset
    rows: Array
    labels: list[str | None] | None = None
    must_link: Pairs | tuple[()] = ()
    cannot_link: Pairs | tuple[()] = ()

    @property
    def X(self) -> Samples:
        return self._usable(self.data.X)

    def input_for(self, model: TensorLRR) -> Samples | list[Samples]:
        if not isinstance(model, MultiViewTensorLRR):
            return self.X
        return [self._usable(view.X) for view in self.data.views] or [self.X]

    def _usable(self, X: Samples) -> Samples:
        return X if len(self.rows) == len(self.data.ids) else X[self.rows]

    @property
    def ids(self) -> list[str]:
        return [self.data.ids[row] for row in self.rows]


def read_problem(options: Namespace, **more: Any) -> Problem:
    given = {field.name: getattr(options, field.name) for field in fields(Request) if field.name in options}
    with progress("reading", in_logs=False):  # a log keeps a reader's error on a line of its own
        data = read(options.data, Request(**given | more))
    rows = np.delete(np.arange(len(data.ids)), list(data.empty))
    if not len(rows):
        raise ValueError(f"every sample in {options.data} is empty or damaged")
    if data.empty:
        names = [data.ids[row] or f"row {row + 1} of the data" for row in data.empty]
        note(f"empty or damaged samples get no cluster: {listed(names)}")
    if given.get("label_column") and not any(data.labels or ()):
        note(f"{options.label_column!r} holds no label, so no sample is labelled")
    answers = [read_pairs(path, data.ids, options.encoding) for path in getattr(options, "pairs", ())]
    must, cannot = ([pair for answer in answers for pair in answer[side]] for side in (0, 1))
    return Problem(data, rows, data.labels, must, cannot)


def make_estimator(options: Namespace, problem: Problem) -> TensorLRR:
    kind = MultiViewTensorLRR if problem.data.views else TensorLRR
    return kind(options.clusters, constraints="soft" if options.soft else "hard", random_state=options.seed)


def fit(model: TensorLRR, problem: Problem, memo: Memo | None = None) -> TensorLRR:
    with supervision(problem, soft=model.constraints == "soft") as known:
        model._refit(problem.input_for(model), *known, memo or Memo())
    return remember_reading(model, problem)


@contextmanager
def supervision(problem: Problem, *, soft: bool) -> Iterator[tuple[Any, Array, Array]]:
    """The labels, must-links and cannot-links for a fit, whose errors then name ids."""
    rows = problem.rows
    if len(rows) < 2:
        raise ValueError("there is one row of data, and clustering needs at least two")
    places = np.full(len(problem.data.ids), -1)
    places[rows] = np.arange(len(rows))
    must, cannot = (
        pairs[(pairs >= 0).all(axis=1)]
        for pairs in (
            places[np.array(side, int).reshape(-1, 2)] for side in (problem.must_link, problem.cannot_link)
        )
    )
    labels = problem.labels and [
        _DISGUISES.get(label or "", label) for label in map(problem.labels.__getitem__, rows)
    ]
    try:
        with warnings.catch_warnings():
            # The reader has said it, with the flag that helps.
            warnings.filterwarnings("ignore", ".* is taken as a class; if it means unknown")
            yield labels, must, cannot
    except ValueError:
        if not soft:  # say it again with ids, if a contradiction was the cause
            check_consistent(encode(len(rows), labels, must, cannot), problem.ids, "--soft")
        raise


def remember_reading(model: TensorLRR, problem: Problem) -> TensorLRR:
    """Leave in a fitted model the labels' own spelling, and how to read new samples."""
    for name, disguise in _DISGUISES.items():
        if name in (problem.labels or ()):
            model.classes_[model.classes_ == disguise] = name
    if problem.data.features is not None and not problem.data.views:
        model.feature_names_in_ = np.array(problem.data.features, object)
    model._reading = dict(problem.data.reading)
    return model


def reading_of(model: TensorLRR) -> dict[str, Any]:
    """The reader's settings for new samples. A model from Python knows only its columns' names or widths."""
    if isinstance(model, MultiViewTensorLRR):
        return {"reading": getattr(model, "_reading", None) or {"widths": model.view_widths_.tolist()}}
    return {"reading": reading_for(model), "feature_count": feature_count(model)}
