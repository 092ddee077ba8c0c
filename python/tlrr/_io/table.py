"""From a table's columns to samples."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate, groupby, islice, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._columns.cells import as_text, folded
from .._notes import note
from .._numerics.types import Array
from .dataset import Block, Dataset, Request, View
from .encoders import embed_texts
from .features import complete, indicators, view_numbers
from .labels import as_labels
from .layout import find_column, split_header, title, wavelengths
from .numbers import decimal_mark, is_text, to_numbers, to_vectors
from .roles import Roles, find_roles
from .source import UNCALCULATED, Column, Row, Rows

_HEAD_ROWS = 200
_GAP_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)
_KINDS = ("embedding", "vectors", "numbers", "categories")

#: Names the cell of a column and a sample, as the file's editor does.
Locator = Callable[[int, int], str]


def header(rows: Rows, request: Request) -> tuple[list[str], list[Row]]:
    return split_header(list(islice(rows, _HEAD_ROWS)), request, rows.has_header or request.header)


def read_table(rows: Rows, request: Request) -> Dataset:
    names, head = header(rows, request)
    first_row = head[0][0]
    columns = rows.columns(first_row, len(names), _plain_decimals(names, head, rows.delimiter, request))

    def locate(column: int, sample: int) -> str:
        return f"row {next(islice(rows.below(first_row), sample, None))[0]}, {title(names, column)}"

    _check_cells(names, columns, request, locate)
    roles = find_roles(names, [spread(column) for column in columns], request)
    if request.embed is not None and "embedding" not in roles.features.values():
        raise ValueError("--embed needs --text-column, to say which column holds the texts")
    ids = (
        list(map(str, range(len(columns[0]))))
        if roles.id_column is None
        else texts_of(columns[roles.id_column])
    )
    labels = (
        None
        if roles.label_column is None
        else as_labels(texts_of(columns[roles.label_column]), request.unknown)
    )

    def originals() -> dict[str, list[Any]]:
        titles = [
            name if name and names.count(name) == 1 else f"column {i + 1}" for i, name in enumerate(names)
        ]
        whole = rows.originals(first_row, len(names), request.decimal)
        return {titles[i]: column for i, column in enumerate(whole) if i != roles.id_column}

    features = _features(names, columns, roles, rows.delimiter, request, locate)
    kept = {names[index] or title(names, index): columns[index] for index in roles.words}
    return Dataset(
        ids=ids,
        has_ids=roles.id_column is not None,
        labels=labels,
        columns=cache(originals),
        words=lambda: {name: texts_of(column) for name, column in kept.items()},
        **features,
    )


def _features(
    names: list[str],
    columns: list[Column],
    roles: Roles,
    delimiter: str | None,
    request: Request,
    locate: Locator,
) -> dict[str, Any]:
    used = sorted(roles.features, key=lambda index: _KINDS.index(roles.features[index]))
    kinds, fitted = [roles.features[index] for index in used], request.reading
    numeric = {index: columns[index] for index in used if roles.features[index] == "numbers"}
    decimal = request.decimal or decimal_mark(numeric, delimiter, locate)
    reading: dict[str, Any] = {"columns": [names[index] for index in used], "kinds": kinds, "categories": {}}
    parts: list[Any] = []
    texts = None
    for index, kind in zip(used, kinds, strict=True):
        if kind == "numbers":
            parts.append(None)  # converted straight into X, to hold one copy fewer
        elif kind == "vectors":
            parts.append(to_vectors(columns[index], partial(locate, index)))
        elif kind == "categories":
            known = fitted.get("categories", {}).get(key := str(len(parts)))
            values, reading["categories"][key] = indicators(
                texts_of(columns[index]), known, title(names, index)
            )
            parts.append(values)
        else:
            vectors, encoder = embed_texts(texts := texts_of(columns[index]), request)
            reading |= encoder
            parts.append(np.where(vectors.any(axis=1, keepdims=True), vectors, np.nan))
    edges = [0, *accumulate(1 if part is None else part.shape[1] for part in parts)]
    if request.feature_count not in (None, edges[-1]):
        raise ValueError(
            f"there are {edges[-1]} feature columns, but the model needs {request.feature_count}"
        )
    spans = [slice(*pair) for pair in pairwise(edges)]
    X = np.empty((len(columns[0]), edges[-1]), order="F")
    for index, span, part in zip(used, spans, parts, strict=True):
        X[:, span] = (
            to_numbers(columns[index], decimal, partial(locate, index))[:, None] if part is None else part
        )
    titles = [title(names, index) for index in used]
    if not fitted:
        numbers = {t: X[:, s.start] for t, s, part in zip(titles, spans, parts, strict=True) if part is None}
        _remark_on_ids(numbers)
        _remark_on_gap_codes(numbers)
    absent, done = complete(X, spans, kinds, titles, fitted)
    chosen, blocks = reading["columns"], []
    for kind, group in groupby(range(len(used)), kinds.__getitem__):
        members = list(group)
        blocks.append(
            Block(kind, [chosen[i] for i in members], slice(edges[members[0]], edges[members[-1] + 1]))
        )
    plain = set(kinds) == {"numbers"} and all(chosen) and len(set(chosen)) == len(chosen)
    return {
        "X": X,
        "features": chosen if plain else None,
        "empty": np.flatnonzero(absent.all(axis=0)).tolist(),
        "views": _views(X, spans, kinds, titles, absent) if len(absent) > 1 else (),
        "blocks": blocks,
        "reading": reading | done,
        "texts": texts,
        "wavelengths": wavelengths(chosen) if plain else None,
    }


def _views(X: Array, spans: list[slice], kinds: list[str], titles: list[str], absent: Array) -> list[View]:
    starts, views = [view_numbers(kinds).index(view) for view in range(len(absent))], []
    for (first, stop), lacking in zip(pairwise([*starts, len(kinds)]), absent, strict=True):
        values = X[:, spans[first].start : spans[stop - 1].stop]
        name = titles[first] if stop == first + 1 else f"the other {stop - first} columns"
        views.append(View(name, np.where(lacking[:, None], np.nan, values) if lacking.any() else values))
    return views


def _plain_decimals(names: list[str], head: list[Any], delimiter: str | None, request: Request) -> list[int]:
    """The columns that may be read as numbers at once. Ids and labels must keep their spelling."""
    if (request.decimal or ("," if delimiter == ";" else ".")) == ",":
        return []
    spelled = {
        find_column(names, name)
        for name in (request.id_column, request.label_column, request.text_column)
        if name
    }
    found = []
    for index in sorted(set(range(len(names))) - spelled):
        cells = [as_text(row[index]) for _, row in head[:50] if index < len(row)]
        digits = [cell.lstrip("-").replace(".", "", 1).isdecimal() for cell in cells]
        if 2 * sum(digits) > len(cells) and any("." in cell for cell in cells):
            found.append(index)
    return found


def texts_of(column: Column) -> list[str]:
    return list(map(as_text, column.to_pylist()))


def spread(column: Column) -> list[str]:
    """The first cells, or if those are all gaps, the first that are not."""
    if not is_text(column):
        column = column.drop_null() if column.null_count and not pa.types.is_null(column.type) else column
        return texts_of(column[:_HEAD_ROWS])
    cells = texts_of(column[:_HEAD_ROWS])
    return cells if len(set(cells)) > 1 else texts_of(pc.unique(column)[:_HEAD_ROWS]) + cells[1:]


def _check_cells(names: list[str], columns: list[Column], request: Request, locate: Locator) -> None:
    ignored = {find_column(names, name) for name in request.ignore}
    if request.columns:
        wanted = (*request.columns, request.id_column, request.label_column, request.text_column)
        ignored |= set(range(len(names))) - {find_column(names, name) for name in wanted if name}
    for index, column in enumerate(columns):
        if not is_text(column):
            continue
        if index not in ignored and (sample := pc.index(column, UNCALCULATED).as_py()) >= 0:
            raise ValueError(
                f"{locate(index, sample)} is a formula with no stored value; open the workbook in a "
                f"spreadsheet program and save it, or use --ignore-column"
            )
        if index < 2 and folded(column[-1].as_py()) in ("total", "totals", "sum", "grand total"):
            raise ValueError(
                f"{locate(index, len(column) - 1).split(',')[0]} is a total and not a sample; remove it"
            )


def _remark_on_gap_codes(numbers: dict[str, Array]) -> None:
    for name, values in numbers.items():
        for end in (np.fmin.reduce(values), np.fmax.reduce(values)):
            if end in _GAP_CODES and not (np.abs(values[values != end] - end) < abs(end) / 2).any():
                note(f"{end:.0f} in {name} is used as a number; if it marks a gap, empty those cells")
                return


def _remark_on_ids(numbers: dict[str, Array]) -> None:
    for name, values in numbers.items():
        head = values[:1000]
        if len(head) >= 10 and (head % 1 == 0).all() and len(np.unique(head)) == len(head):
            note(f"{name} is used as a feature, but its distinct whole numbers may be ids (see --id-column)")
            return
