"""The result as a table with a row for each row of the input, or as a cube's map."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from copy import copy
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._assignment.numbering import cluster_names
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


def names_of(model: TensorLRR) -> list[str]:
    return cluster_names(model.classes_, model.n_clusters_)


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
        scores = {"confidence": model.confidence_, "outlier_score": model.outlier_scores_}
        write_results(options, problem, model, names, model.labels_, **scores)


def _named(model: TensorLRR, names: list[str]) -> TensorLRR:
    """A review numbers clusters in its own way, so a model that leaves it takes all the names as classes."""
    if names != names_of(model):
        model = copy(model)
        model.classes_ = np.array(names)
    return model


def write_results(
    options: Namespace, problem: Problem, model: TensorLRR, names: list[str], clusters: Array, **scores: Array
) -> None:
    data, known = problem.data, len(model._given.classes)
    if options.output and options.output.suffix.lower() in MAP_SUFFIXES:
        _write_map(options.output, problem, _map_values(names, known)[clusters])
        return

    def with_gaps(values: Sequence[Any]) -> list[Any]:
        column = np.full(len(data.ids), None)
        column[problem.rows] = np.fromiter(values, object)
        return column.tolist()

    table = {"id": data.ids, "cluster": with_gaps([names[cluster] for cluster in clusters])}
    for name, values in scores.items():
        table[name] = with_gaps([_Score(round(value, 4)) for value in values.tolist()])
    for name, cells in data.columns().items() if options.keep_columns else ():
        while name in table:
            name += " (input)"
        table[name] = cells
    write_table(options.output, table)


def _map_values(names: list[str], known: int) -> Array:
    """A class keeps its number in the label map, and new clusters follow the highest."""
    if all(name.isdecimal() for name in names[:known]):
        numbers = [int(name) for name in names[:known]]
        first = max(numbers, default=0) + 1
        return np.array([*numbers, *range(first, first + len(names) - known)])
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
