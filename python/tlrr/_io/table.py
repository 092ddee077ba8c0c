"""From a table's columns to samples."""

from __future__ import annotations

from functools import cache
from itertools import groupby, islice
from typing import Any

import numpy as np
import pyarrow.compute as pc

from .._columns.cells import as_text, folded
from .._columns.features import Features, to_features
from .._columns.roles import find_roles
from .._columns.table import Table, find_column, is_text, texts_of, title
from .dataset import Block, Dataset, Request, View
from .encoders import embed_texts
from .labels import as_labels
from .layout import below_units, split_header, wavelengths
from .source import UNCALCULATED, Row, Rows

_HEAD_ROWS = 200


def header(rows: Rows, request: Request) -> tuple[list[str], list[Row]]:
    names, head = split_header(list(islice(rows, _HEAD_ROWS)), request, rows.has_header or request.header)
    return names, below_units(head) if any(names) and not rows.has_header else head


def read_table(rows: Rows, request: Request) -> Dataset:
    names, head = header(rows, request)
    first_row = head[0][0]
    columns = rows.columns(first_row, len(names), _plain_decimals(names, head, rows.delimiter, request))

    def row_number(sample: int) -> int:
        return next(islice(rows.below(first_row), sample, None))[0]

    usual_decimal = "," if rows.delimiter == ";" else "."
    table = Table(names, columns, row_number, usual_decimal, request.decimal, request.date_order)
    _check_cells(table, request)
    roles = find_roles(table, request)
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
        else as_labels(texts_of(columns[roles.label_column]), request.unknown, request.none)
    )

    def originals() -> dict[str, list[Any]]:
        titles = [
            name if name and names.count(name) == 1 else f"column {i + 1}" for i, name in enumerate(names)
        ]
        whole = rows.originals(first_row, len(names), request.decimal)
        return {titles[i]: column for i, column in enumerate(whole) if i != roles.id_column}

    features = _features(table, roles.features, request)
    kept = {names[index] or title(names, index): columns[index] for index in roles.words}
    return Dataset(
        ids=ids,
        has_ids=roles.id_column is not None,
        labels=labels,
        batches=None if roles.batch_column is None else texts_of(columns[roles.batch_column]),
        columns=cache(originals),
        words=lambda: {name: texts_of(column) for name, column in kept.items()},
        **features,
    )


def _features(table: Table, kinds: dict[int, str], request: Request) -> dict[str, Any]:
    """The fields of `Dataset` that the feature columns give."""
    texts, embedded, encoder = None, {}, dict[str, Any]()
    for index in (index for index, kind in kinds.items() if kind == "embedding"):
        embedded[index], encoder = embed_texts(texts := texts_of(table.columns[index]), request)
    found = to_features(table, kinds, request.reading, request.feature_count, embedded)
    names = found.reading["columns"]
    plain = set(kinds.values()) == {"numbers"} and all(names) and len(set(names)) == len(names)
    return {
        "X": found.X,
        "gaps": found.gaps if found.gaps.nnz else None,
        "features": names if plain else None,
        "empty": np.flatnonzero(found.absent.all(axis=0)).tolist(),
        "views": [View(*view) for view in found.views()] if len(found.absent) > 1 else (),
        "blocks": _blocks(found),
        "reading": found.reading | encoder,
        "texts": texts,
        "wavelengths": wavelengths(names) if plain else None,
    }


def _blocks(found: Features) -> list[Block]:
    names, kinds, blocks = found.reading["columns"], found.reading["kinds"], []
    for kind, group in groupby(range(len(kinds)), kinds.__getitem__):
        members = list(group)
        span = slice(found.spans[members[0]].start, found.spans[members[-1]].stop)
        blocks.append(Block(kind, [names[place] for place in members], span))
    return blocks


def _plain_decimals(names: list[str], head: list[Any], delimiter: str | None, request: Request) -> list[int]:
    """The columns that may be read as numbers at once. Ids and labels must keep their spelling."""
    if (request.decimal or ("," if delimiter == ";" else ".")) == ",":
        return []
    spelled, found = _named_columns(names, request), []
    for index in sorted(set(range(len(names))) - spelled):
        cells = [as_text(row[index]) for _, row in head[:50] if index < len(row)]
        digits = [cell.lstrip("-").replace(".", "", 1).isdecimal() for cell in cells]
        if 2 * sum(digits) > len(cells) and any("." in cell for cell in cells):
            found.append(index)
    return found


def _named_columns(names: list[str], request: Request) -> set[int]:
    named = (request.id_column, request.label_column, request.batch_column, request.text_column)
    return {find_column(names, name) for name in named if name}


def _check_cells(table: Table, request: Request) -> None:
    names = table.names
    ignored = {find_column(names, name) for name in request.ignore}
    if request.columns:
        wanted = {find_column(names, name) for name in request.columns} | _named_columns(names, request)
        ignored |= set(range(len(names))) - wanted
    for index, column in enumerate(table.columns):
        if not is_text(column):
            continue
        if index not in ignored and (sample := pc.index(column, UNCALCULATED).as_py()) >= 0:
            raise ValueError(
                f"{table.locate(index, sample)} is a formula with no stored value; open the workbook in a "
                f"spreadsheet program and save it, or use --ignore-column"
            )
        if index < 2 and folded(column[-1].as_py()) in ("total", "totals", "sum", "grand total"):
            raise ValueError(
                f"row {table.row_number(len(column) - 1)} is a total and not a sample; remove it"
            )
