"""`tlrr update`: add a file's samples to a saved model."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.internals import check_can_grow, grow, respell_classes
from .._estimators.loading import load
from .._estimators.tensor_lrr import TensorLRR
from .._io import Dataset, Request, with_label_files
from .._io.output import check_outputs
from .._io.values import values_of
from .._notes import listed, note
from .._numerics.types import Array
from .new_samples import read_new
from .origin import Origin
from .problem import ESCAPES, Problem, none_word, supervision, with_pairs
from .progress import progress
from .results import Outcome, check_places, check_results, write_results


def run(options: Namespace) -> None:
    target, inputs = (
        options.save or options.model,
        [options.data, *options.views, *options.labels, *options.pairs],
    )
    check_outputs([target], inputs)
    check_places(options, options.model, target)
    model = load(options.model)
    check_can_grow(model)
    origin, before = Origin.of_model(model), model.labels_
    none = options.none or origin.none or none_word(options)
    request = Request(
        unknown=[*origin.flags.get("unknown", ()), *options.unknown], none=none, encoding=options.encoding
    )
    remembered = ["id_column", "label_column", "batch_column"]
    read = read_new(
        Namespace(**vars(options) | {"pairs": [], "labels": []}),
        model,
        remembered,
        none=none,
        unknown=request.unknown,
    )

    new = replace(read, rows=_new_rows(read, origin))
    whole = _all_so_far(new, origin)
    whole = replace(
        whole, labels=with_label_files(whole.data, replace(request, labels=options.labels)).labels
    )
    whole = with_pairs(whole, options.pairs, options.encoding)
    check_results(options, whole.data)
    model.set_params(n_clusters=options.clusters or model.n_clusters, noise=model.noise or none is not None)
    known_clusters = model.n_clusters_
    if len(new.rows) or whole.labels or whole.must_link or whole.cannot_link:
        with progress("clustering"):
            _grow(model, new, whole, may_add=options.clusters is None)

    flags = origin.flags | {name: getattr(options, name) for name in remembered if getattr(options, name)}
    rows, has_ids = origin.rows + len(whole.data.ids) - len(before), origin.has_ids or read.data.has_ids
    Origin(whole.ids, rows, has_ids, flags | {"unknown": request.unknown}, none, origin.others).store_in(
        model
    )
    scores = {"confidence": model.confidence_, "outlier_score": model.outlier_scores_}
    write_results(options, whole, model, Outcome(model.result_.names, model.labels_, scores))
    model.save(target)  # last, so that a failed update can simply be run again
    print(f"tlrr: {_summary(model, before, known_clusters)}", file=sys.stderr)


def _new_rows(read: Problem, origin: Origin) -> Array:
    if origin.others:
        note(f"of the samples that Dask fitted, the model holds and updates only {len(origin.ids)}")
    if not read.data.has_ids:
        note("without ids, every row counts as new (see --id-column)")
        return read.rows
    known = {*origin.ids, *origin.others} if origin.has_ids else set()
    is_known = np.array([name in known and name != "" for name in read.ids])
    if is_known.any():
        names = [name for name in read.ids if name in known]
        note(f"{len(names)} rows are not added, since the model has their ids: {listed(names, 4)}")
    return read.rows[~is_known]


def _all_so_far(new: Problem, origin: Origin) -> Problem:
    """The model's samples, and then the file's other rows. Labels and columns are those that the file has."""
    data, n = new.data, len(origin.ids)
    added = np.union1d(new.rows, np.array(data.empty, int))
    in_file = (
        {name: row for row, name in enumerate(data.ids) if name} if data.has_ids and origin.has_ids else {}
    )
    file_rows = [*(in_file.get(name, -1) for name in origin.ids), *added.tolist()]

    def reordered(cells: Any) -> list[Any]:
        return [cells[row] if row >= 0 else None for row in file_rows]

    whole = Dataset(
        np.empty((len(file_rows), 0)),
        origin.ids + [data.ids[row] if data.has_ids else str(origin.rows + row) for row in added],
        reordered(data.labels) if data.labels and any(data.labels) else None,
        photos=data.photos and reordered(data.photos),
        texts=data.texts and [text or "" for text in reordered(data.texts)],
        columns=lambda: {name: reordered(values_of(cells)) for name, cells in data.columns().items()},
    )
    return Problem(whole, np.append(np.arange(n), n + np.searchsorted(added, new.rows)))


def _grow(model: TensorLRR, new: Problem, whole: Problem, *, may_add: bool) -> None:
    respell_classes(model, ESCAPES)
    with supervision(whole, soft=model.constraints == "soft") as told:
        told = told._replace(y=_like(told.y, model.classes_), batch=new.batch)
        grow(model, new.input_for(model) if len(new.rows) else None, told, may_add_clusters=may_add)
    respell_classes(model, {escaped: name for name, escaped in ESCAPES.items()})


def _like(labels: list[str | None] | None, classes: Array) -> list[Any] | None:
    """A file's labels are words, but a model from Python may have numbers."""
    if labels is None or not len(classes) or classes.dtype.kind not in "iuf":
        return labels
    try:
        numbers = [None if label is None else float(label) for label in labels]
    except ValueError:
        return labels  # the estimator names the clash
    return [int(number) if number is not None and number.is_integer() else number for number in numbers]


def _summary(model: TensorLRR, before: Array, known_clusters: int) -> str:
    labels, names = model.labels_, model.result_.names
    sizes = np.bincount(model.result_.groups, minlength=len(names))
    new = [f"{names[number]!r} ({sizes[number]})" for number in range(known_clusters, model.n_clusters_)]
    return (
        f"{len(labels) - len(before)} samples added, {len(labels)} in all; "
        f"{np.count_nonzero(labels[: len(before)] != before)} earlier ones moved; "
        + (f"new clusters: {', '.join(new)}" if new else "no new cluster")
    )
