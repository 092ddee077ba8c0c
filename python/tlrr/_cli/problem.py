"""From parsed options to the samples, what is known of them, and a fitted estimator."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._assignment.naming import NO_GROUP
from .._estimators.internals import WarmStart, refit, respell_classes, set_reading
from .._estimators.knowledge import Told
from .._estimators.multi_view import MultiViewTensorLRR
from .._estimators.tensor_lrr import TensorLRR
from .._io import Dataset, Request, read
from .._io.labels import UNRELATED
from .._io.pairs import Pairs, read_pairs
from .._notes import listed, note
from .._numerics.types import Array, Samples
from .._supervision.encoding import check_consistent, encode
from .origin import Origin
from .progress import progress

# The estimator reads these as unknown. With a true minus sign they are classes like any other.
ESCAPES = {"-1": "\u22121", "-1.0": "\u22121.0"}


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

    @property
    def batch(self) -> list[str] | None:
        if self.data.batches is None:
            return None
        batches = [self.data.batches[row] for row in self.rows]
        if "" in batches:
            raise ValueError(f"sample {self.ids[batches.index('')]!r} has no batch; give it one, of any name")
        return batches


def read_problem(options: Namespace, **more: Any) -> Problem:
    given = {field.name: getattr(options, field.name) for field in fields(Request) if field.name in options}
    given |= {"none": none_word(options)} | more
    with progress("reading", in_logs=False):  # a log keeps a reader's error on a line of its own
        data = read(options.data, Request(**given))
    rows = np.delete(np.arange(len(data.ids)), list(data.empty))
    if not len(rows):
        raise ValueError(f"every sample in {options.data} is empty or damaged")
    if data.empty:
        names = [data.ids[row] or f"row {row + 1} of the data" for row in data.empty]
        note(f"empty or damaged samples get no cluster: {listed(names)}")
    if given.get("label_column") and not any(data.labels or ()):
        note(f"{given['label_column']!r} holds no label, so no sample of {options.data} is labelled")
    return with_pairs(Problem(data, rows, data.labels), getattr(options, "pairs", ()), options.encoding)


def with_pairs(problem: Problem, paths: Sequence[Path], encoding: str | None) -> Problem:
    answers = [read_pairs(path, problem.data.ids, encoding) for path in paths]
    must, cannot = ([pair for answer in answers for pair in answer[side]] for side in (0, 1))
    return replace(problem, must_link=must, cannot_link=cannot)


def none_word(options: Namespace) -> str | None:
    """The label that means "in no group", if samples may be in none."""
    return getattr(options, "none", None) or (NO_GROUP if getattr(options, "noise", False) else None)


def make_estimator(options: Namespace, problem: Problem) -> TensorLRR:
    kind = MultiViewTensorLRR if problem.data.views else TensorLRR
    constraints, noise = "soft" if options.soft else "hard", none_word(options) is not None
    return kind(options.clusters, constraints=constraints, noise=noise, random_state=options.seed)


def fit(
    model: TensorLRR, problem: Problem, options: Namespace, warm_start: WarmStart | None = None
) -> TensorLRR:
    with supervision(problem, soft=options.soft) as told:
        refit(model, problem.input_for(model), told, warm_start or WarmStart())
    return remember_reading(model, problem, options)


@contextmanager
def supervision(problem: Problem, *, soft: bool) -> Iterator[Told]:
    """What is known, for a fit, whose errors then name ids."""
    rows = problem.rows
    if len(rows) < 2:
        raise ValueError("there is one row of data, and clustering needs at least two")
    sample_of_row = np.full(len(problem.data.ids), -1)
    sample_of_row[rows] = np.arange(len(rows))
    must, cannot = (
        pairs[(pairs >= 0).all(axis=1)]
        for pairs in (
            sample_of_row[np.array(side, int).reshape(-1, 2)]
            for side in (problem.must_link, problem.cannot_link)
        )
    )
    cells = [problem.labels[row] for row in rows] if problem.labels else []
    unrelated = [sample for sample, cell in enumerate(cells) if cell == UNRELATED]
    labels = [None if cell == UNRELATED else ESCAPES.get(cell or "", cell) for cell in cells] or None
    try:
        with warnings.catch_warnings():
            # The reader has said it, with the flag that helps.
            warnings.filterwarnings("ignore", ".* is taken as a class; if it means unknown")
            yield Told(labels, must, cannot, unrelated, problem.batch)
    except ValueError:
        if not soft:  # say it again with ids, if a contradiction was the cause
            check_consistent(encode(len(rows), labels, must, cannot), problem.ids, "--soft")
        raise


def remember_reading(model: TensorLRR, problem: Problem, options: Namespace) -> TensorLRR:
    """Leave in a fitted model the labels' own spelling, the samples' ids, and how to read new samples."""
    respell_classes(
        model, {escaped: name for name, escaped in ESCAPES.items() if name in (problem.labels or ())}
    )
    ids, data = problem.ids, problem.data
    Origin.of(options, none_word(options), ids, len(data.ids), has_ids=data.has_ids).store_in(model)
    if problem.data.features is not None and not problem.data.views:
        model.feature_names_in_ = np.array(problem.data.features, object)
    set_reading(model, dict(problem.data.reading))
    return model
