"""The result as a table with a row for each row of the input, or as a cube's map."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from copy import copy
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._assignment.naming import unused
from .._atomic import atomic_file, write_text
from .._estimators.tensor_lrr import TensorLRR
from .._io import Dataset
from .._io.output import MAP_SUFFIXES, check_format, check_outputs, write_table
from .._notes import listed, note
from .._numerics.types import Array
from .appearance import appearance_of
from .problem import Problem
from .progress import progress
from .questions import check_questions, write_questions


class _Score(float):
    """A number in a typed file, and four decimals in a text."""

    def __str__(self) -> str:
        return f"{self:.4f}"


def check_places(options: Namespace) -> None:
    """Before anything is read."""
    outputs = [options.output, options.report, options.save, options.suggest]
    check_outputs(outputs, [options.data, *options.views, *options.labels, *options.pairs])
    if options.report:
        import_module("tlrr.plot")  # which names its extra, if that is missing


def check_results(options: Namespace, data: Dataset) -> None:
    if getattr(options, "suggest", None):
        check_questions(options.suggest, data)
    kept = len(data.columns()) if options.keep_columns else 0
    check_format(options.output, len(data.ids), kept + 4, data.map_shape is not None)


def write_fit(
    options: Namespace,
    problem: Problem,
    model: TensorLRR,
    names: list[str],
    numbers: Sequence[int] = (),
    table: bool = True,
) -> None:
    """Every output that the options ask for."""
    if options.report:
        from ..plot._report import render

        with progress("drawing"):
            write_text(
                options.report, render(model, appearance_of(problem), options.data.name, names, numbers)
            )
    if options.save:
        _named(model, names).save(options.save)
    if options.suggest:
        write_questions(options.suggest, problem, model)
    if table:
        write_fit_table(options, problem, model, names)


def write_fit_table(options: Namespace, problem: Problem, model: TensorLRR, names: list[str]) -> None:
    scores = {"confidence": model.confidence_, "outlier_score": model.outlier_scores_}
    write_results(options, problem, model, names, model.labels_, scores, {})


def _named(model: TensorLRR, names: list[str]) -> TensorLRR:
    """A review numbers clusters in its own way, so a model that leaves it takes all the names as classes."""
    if names != model._words:
        model = copy(model)
        model.classes_ = np.array(names[: model.n_clusters_])
    return model


def write_results(
    options: Namespace,
    problem: Problem,
    model: TensorLRR,
    names: list[str],
    clusters: Array,
    scores: dict[str, Array],
    last_scores: dict[str, Array],
) -> None:
    """`last_scores` follow any columns that are kept, where programs that count columns do not meet them."""
    data = problem.data
    if options.output and options.output.suffix.lower() in MAP_SUFFIXES:
        _write_map(
            options.output,
            problem,
            np.append(_map_values(names[: model.n_clusters_], model._numbers_of_classes), 0)[clusters],
        )
        return

    def with_gaps(values: Sequence[Any]) -> list[Any]:
        column = np.full(len(data.ids), None)
        column[problem.rows] = np.fromiter(values, object)
        return column.tolist()

    table = {"id": data.ids, "cluster": with_gaps([names[cluster] for cluster in clusters])}
    table |= {name: with_gaps(_rounded(values)) for name, values in scores.items()}
    for name, cells in data.columns().items() if options.keep_columns else ():
        while name in table:
            name += " (input)"
        table[name] = cells
    for name, values in last_scores.items():
        table[unused(name, table)] = with_gaps(_rounded(values))
    write_table(options.output, table)


def _rounded(scores: Array) -> list[_Score]:
    return [_Score(round(value, 4)) for value in scores.tolist()]


def _map_values(names: list[str], known: Array) -> Array:
    """A class keeps its number in the label map, and new clusters follow the highest."""
    if all(names[cluster].isdecimal() for cluster in known):
        numbers = {cluster: int(names[cluster]) for cluster in known.tolist()}
        free = count(max(numbers.values(), default=0) + 1)
        return np.array([numbers[each] if each in numbers else next(free) for each in range(len(names))])
    note(
        "in the map, " + listed([f"{number} is {name!r}" for number, name in enumerate(names, 1)], len(names))
    )
    return np.arange(1, len(names) + 1)


def _write_map(path: Path, problem: Problem, values: Array) -> None:
    image = np.zeros(problem.data.map_shape or (), np.int32)
    image.flat[problem.rows] = values
    with atomic_file(path) as file:
        if path.suffix.lower() == ".mat":
            scipy.io.savemat(file, {"clusters": image})
        else:
            np.save(file, image)
