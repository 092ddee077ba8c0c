"""The result as a table with a row for each row of the input, as a cube's map, or as folders of photos."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._assignment.naming import unused
from .._atomic import atomic_file
from .._estimators.fitted import FittedModel
from .._io import Dataset
from .._io.output import MAP_SUFFIXES, check_format, check_outputs, is_workbook, write_table
from .._io.photo_sorting import check_folder, sort_photos
from .._notes import listed, note
from .._numerics.scores import members_of
from .._numerics.types import Array
from .appearance import texts_and_words
from .problem import Problem
from .summary import summary_rows

_OWN_COLUMNS = 6


@dataclass(frozen=True)
class Outcome:
    names: Sequence[str]  # of the clusters; the last may be that of -1
    clusters: Array
    scores: dict[str, Array]  # the confidence, and any more that stand beside it
    #: These follow any columns that are kept, where programs that count columns do not meet them.
    last_scores: dict[str, Array] = field(default_factory=dict)
    titles: list[str] | None = None  # names from keywords
    members: Sequence[Array] | None = None  # of each cluster, the typical first
    check: Sequence[list[Any]] = ()  # rows for the summary


class _Score(float):
    """A number in a typed file, and four decimals in a text."""

    def __str__(self) -> str:
        return f"{self:.4f}"


def check_places(options: Namespace, *inputs: Path) -> None:
    """Before anything is read."""
    given = (getattr(options, name, ()) for name in ("views", "labels", "pairs"))
    used = [options.data, *inputs, *(path for paths in given for path in paths)]
    check_outputs(outputs_of(options), used)
    if options.folder:
        check_folder(options.folder, used)
    elif options.link:
        raise ValueError("--link needs a folder to sort photos into, such as --output sorted/")
    if getattr(options, "report", None):
        import_module("tlrr.plot")  # which names its extra, if that is missing


def outputs_of(options: Namespace) -> list[Path | None]:
    """The files. `tlrr update` sees to its own model."""
    names = ("output",) if options.command == "update" else ("output", "report", "save", "suggest", "check")
    return [getattr(options, name, None) for name in names]


def check_results(options: Namespace, data: Dataset) -> None:
    if options.folder and not data.photos:
        raise ValueError(f"{options.folder}/ names a folder, which only photos are sorted into; name a file")
    kept = len(data.columns()) if options.keep_columns else 0
    check_format(options.output, len(data.ids), kept + _OWN_COLUMNS, data.map_shape is not None)


def write_results(options: Namespace, problem: Problem, model: FittedModel, outcome: Outcome) -> None:
    data, names, clusters = problem.data, outcome.names, outcome.clusters
    if options.folder:
        photos = [(data.photos or ())[row] for row in problem.rows]
        groups = zip(photos, (names[cluster] for cluster in clusters), strict=True)
        sort_photos(options.folder, [(photo, name) for photo, name in groups if photo], link=options.link)
    elif options.output and options.output.suffix.lower() in MAP_SUFFIXES:
        values = _map_values(names[: model.n_clusters_], model.result_.known_clusters)
        _write_map(options.output, problem, np.append(values, 0)[clusters])
    else:
        _write_table(options, problem, outcome)


def _write_table(options: Namespace, problem: Problem, outcome: Outcome) -> None:
    data, summary = problem.data, None

    def with_gaps(values: Sequence[Any]) -> list[Any]:
        column = np.full(len(data.ids), None)
        column[problem.rows] = np.fromiter(values, object)
        return column.tolist()

    def by_sample(names: Sequence[str]) -> list[Any]:
        return with_gaps([names[cluster] for cluster in outcome.clusters])

    table = {"id": data.ids, "cluster": by_sample(outcome.names)}
    table |= {name: with_gaps(_rounded(values)) for name, values in outcome.scores.items()}
    for name, cells in data.columns().items() if options.keep_columns else ():
        while name in table:
            name += " (input)"
        table[name] = cells
    for name, values in outcome.last_scores.items():
        table[unused(name, table)] = with_gaps(_rounded(values))
    if outcome.titles:
        table[unused("cluster_name", table)] = by_sample(outcome.titles)
    if is_workbook(options.output):
        texts = texts_and_words(problem)[0]
        if texts and not options.keep_columns:
            table["text"] = with_gaps(texts)
        summary = _summary(
            outcome, [text or name for text, name in zip(texts or problem.ids, problem.ids, strict=True)]
        )
    write_table(options.output, table, summary)


def _summary(outcome: Outcome, shown: list[str]) -> list[list[Any]]:
    confidence, members = outcome.scores["confidence"], outcome.members
    if members is None:
        members = members_of(outcome.clusters % len(outcome.names), len(outcome.names))
        members = [rows[np.argsort(-confidence[rows], kind="stable")] for rows in members]
    names = {"cluster": outcome.names} | ({"cluster_name": outcome.titles} if outcome.titles else {})
    return [*summary_rows(names, members, confidence, shown), *outcome.check]


def _rounded(scores: Array) -> list[_Score]:
    return [_Score(round(value, 4)) for value in scores.tolist()]


def _map_values(names: Sequence[str], known: Array) -> Array:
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
