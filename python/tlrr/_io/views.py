"""Several files about the same samples. The first says which samples there are, and in what order."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._columns.cells import folded
from .._notes import note
from .._numerics.types import MANY_COLUMNS, Array, Samples
from .dataset import Dataset, Request, View, errors_in
from .rows import open_rows
from .samples import kind_of_file, read_samples
from .source import Rows
from .table import header


def read_views(first: Path, request: Request) -> Dataset:
    paths, parts = [first, *request.views], []
    tables = [_opened(path, request) for path in paths]
    for path, own, (rows, _) in zip(
        paths, _requests(paths, [t[1] for t in tables], request), tables, strict=True
    ):
        with warnings.catch_warnings(record=True) as remarks:
            parts.append(read_samples(path, own, rows))
        for remark in remarks:
            note(f"{path}: {remark.message}")
    data, views, lacking = parts[0], [], []
    for path, part in zip(paths, parts, strict=True):
        with errors_in(path):
            places = np.arange(len(data.ids)) if part is parts[0] else _places(data, part, path)
        lacking.append((places < 0) | np.isin(places, part.empty))
        for name, X in part.views or [View("", part.X)]:
            views.append(View(f"{name} of {path}" if name else str(path), _aligned(X, places, lacking[-1])))
        data = data if part is parts[0] else _enriched(data, part, places)
    readings = [{**part.reading, "width": part.X.shape[1]} for part in parts]
    return replace(
        data,
        views=views,
        empty=np.flatnonzero(np.all(lacking, axis=0)).tolist(),
        reading=readings[0] | {"files": readings[1:]},
    )


def _opened(path: Path, request: Request) -> tuple[Rows | None, set[str]]:
    """A table's rows, and the names of its columns."""
    if kind_of_file(path) != "table":
        return None, set()
    with errors_in(path), warnings.catch_warnings():
        rows = open_rows(path, request.encoding)
        warnings.simplefilter("ignore")  # the reader will say it again
        return rows, set(map(folded, header(rows, request)[0]))


def _requests(paths: list[Path], headers: list[set[str]], request: Request) -> list[Request]:
    """A named column goes to every table that has it. If none has, it is for the first file to explain."""
    readings = [request.reading, *request.reading.get("files", [{}] * len(request.views))]
    requests, model = [], request.embed
    for place, (path, reading) in enumerate(zip(paths, readings, strict=True)):

        def own(names: Sequence[str | None], place: int = place) -> list[Any]:
            owners = [[i for i, found in enumerate(headers) if folded(name) in found] for name in names]
            return [
                name if place in (found or [0]) else None for name, found in zip(names, owners, strict=True)
            ]

        id_column, label, batch, text = own(
            [request.id_column, request.label_column, request.batch_column, request.text_column]
        )
        is_embedded = bool(text) or kind_of_file(path) == "images"
        spelling = Request(encoding=request.encoding, decimal=request.decimal, date_order=request.date_order)
        base = request if place == 0 else spelling
        requests.append(
            replace(
                base,
                id_column=id_column,
                label_column=label,
                batch_column=batch,
                text_column=text,
                columns=list(filter(None, own(request.columns))),
                ignore=list(filter(None, own(request.ignore))),
                unknown=request.unknown,
                none=request.none,
                folder_labels=request.folder_labels,
                embed=model if is_embedded else None,
                reading=reading,
                feature_count=reading.get("width"),
            )
        )
        if is_embedded and model:
            model = ""  # one model cannot read both texts and photos
    if request.embed is not None and all(each.embed is None for each in requests):
        raise ValueError("--embed needs a folder of photos, or --text-column")
    return requests


def _places(data: Dataset, part: Dataset, path: Path) -> Array:
    """Each sample's row in `part`, or -1."""
    if not (data.has_ids and part.has_ids) or data.ids == part.ids:
        if len(part.ids) != len(data.ids):
            raise ValueError(
                f"it has {len(part.ids)} samples, but the first file has {len(data.ids)}; to match them by "
                f"id, give both files an id column"
            )
        if not (data.has_ids and part.has_ids):
            note(f"{path} is matched by the order of its rows, for want of ids")
        return np.arange(len(data.ids))
    ours, theirs = _keys(data, part), _keys(part, data)
    key, uses = Counter(theirs).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"{uses} samples have the id {key!r}, so they cannot be matched (see --id-column)")
    index = {key: row for row, key in enumerate(theirs)}
    places = np.array([index.get(key, -1) for key in ours])
    if places.max() < 0:
        raise ValueError(
            f"its ids, such as {part.ids[0]!r}, match none of the first file's, such as {data.ids[0]!r} "
            f"(see --id-column)"
        )
    lacking, extra = np.count_nonzero(places < 0), len(index.keys() - set(ours))
    note(
        f"{path} is matched by id"
        + f"; it lacks {lacking} of the samples" * bool(lacking)
        + f"; {extra} of its rows are left out, as the first file lacks their ids" * bool(extra)
    )
    return places


def _keys(data: Dataset, other: Dataset) -> list[str]:
    """A table may name a photo by its path, its file's name, or that name without the extension."""
    if data.thumbnail is None:
        return data.ids
    paths, wanted = list(map(PurePosixPath, data.ids)), set(other.ids)
    forms = [data.ids, [path.name for path in paths], [path.stem for path in paths]]
    return max(forms, key=lambda keys: len(wanted.intersection(keys)))


def _aligned(X: Samples, places: Array, lacking: Array) -> Samples:
    if not np.array_equal(places, np.arange(X.shape[0])):
        X = X[places]
    if not lacking.any():
        return X
    if sp.issparse(X) and X.shape[1] >= MANY_COLUMNS:
        return sp.csr_array(X.multiply(~lacking[:, None]))
    return np.where(lacking[:, None], np.float32("nan"), X.toarray() if sp.issparse(X) else X)


def _enriched(data: Dataset, part: Dataset, places: Array) -> Dataset:
    """With the ids, labels, batches, texts and pictures that only `part` has."""

    def aligned(cells: Sequence[Any], blank: Any) -> list[Any]:
        return [cells[place] if place >= 0 else blank for place in places.tolist()]

    if part.has_ids and not data.has_ids:
        data = replace(data, ids=part.ids, has_ids=True)
    if part.labels and not any(data.labels or ()):
        data = replace(data, labels=aligned(part.labels, None))
    if part.batches and not data.batches:
        data = replace(data, batches=aligned(part.batches, ""))
    if part.texts and not data.texts:
        data = replace(data, texts=aligned(part.texts, ""))
    if part.photos and not data.photos:
        data = replace(data, photos=aligned(part.photos, None))
    if part.thumbnail and not data.thumbnail:
        data = replace(data, thumbnail=partial(_picture, part.thumbnail, places))
    return data


def _picture(thumbnail: Any, places: Array, row: int) -> Array:
    return thumbnail(places[row]) if places[row] >= 0 else np.full((1, 1, 3), 128, np.uint8)
