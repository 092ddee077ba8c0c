"""Labels from a second file: rows of id and label, or an array with one label for each sample or pixel."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .._columns.cells import as_text, folded
from .._notes import listed, note
from .dataset import Dataset, Request
from .formats.label_arrays import LABEL_ARRAY_SUFFIXES, array_labels, label_array
from .labels import as_labels
from .output import unprotected
from .rows import open_rows

ROW_NUMBERS = "row_from_0"


def read_labels(path: Path, data: Dataset, request: Request) -> list[str | None]:
    """The samples' labels. The file's take the place of any that the data has."""
    if path.suffix.lower() in LABEL_ARRAY_SUFFIXES:
        new = array_labels(label_array(path), len(data.ids), data.map_shape, request)
    else:
        cells = _label_cells(path, data.ids, request)
        # Beside the other labels, since they tell whether -1 is a class.
        together = [cell or old for cell, old in zip(cells, data.labels or cells, strict=True)]
        labels = as_labels(together, request.unknown, request.none)
        new = [label if cell else None for cell, label in zip(cells, labels, strict=True)]
    if not any(new):
        note(f"{path} has no label")
    old = data.labels or new
    if changed := sum(bool(a and b and a != b) for a, b in zip(old, new, strict=True)):
        note(f"{path} replaces {changed} labels")
    return [b or a for a, b in zip(old, new, strict=True)]


def _label_cells(path: Path, ids: Sequence[str], request: Request) -> list[str]:
    """What the file says of each sample."""
    rows, by_row = label_rows(path, ids, request)
    names = list(map(str, range(len(ids)))) if by_row else ids
    index, uses = {name: row for row, name in enumerate(names)}, Counter(names)
    labels, unknown_ids = [""] * len(ids), []
    for number, name, label in rows:
        if name not in index:
            unknown_ids.append(f"{name!r} in row {number}")
        elif uses[name] > 1:
            raise ValueError(f"row {number} names {name!r}, which is the id of {uses[name]} samples")
        elif labels[index[name]] not in ("", label):
            raise ValueError(f"row {number} labels {name!r} as {label!r}, after {labels[index[name]]!r}")
        else:
            labels[index[name]] = label
    if unknown_ids and not any(labels):
        raise ValueError(
            f"no sample has the id {unknown_ids[0]}; theirs are like {ids[0]!r} (see --id-column)"
        )
    if unknown_ids:
        note(f"{len(unknown_ids)} ids in {path} belong to no sample, such as {unknown_ids[0]}")
    return labels


def label_rows(path: Path, ids: Sequence[str], request: Request) -> tuple[list[tuple[int, str, str]], bool]:
    """The number, id and label of each row that has a label, and whether the ids are row numbers."""
    rows = [(number, list(map(as_text, cells))) for number, cells in open_rows(path, request.encoding)]
    index, by_row = set(ids), False
    width = max((len(cells) for _, cells in rows), default=2)
    if width < 2:
        raise ValueError("a file of labels needs two columns: id and label")
    if len(rows) > 1 and sum(map(bool, rows[0][1])) == 1 and unprotected(rows[0][1][0]) not in index:
        rows.pop(0)  # a title
    key, value = 0, 1
    if rows and not any(unprotected(cell) in index for cell in rows[0][1][:1]):
        names = [folded(cell) for cell in rows.pop(0)[1]]
        key = _first_of(names, request.id_column, "id") or 0
        named = _first_of(names, request.label_column, "label", "cluster", "class")
        if named is None and sum(map(bool, names)) > 2:
            raise ValueError(f"name the column of labels 'label'; the columns are {listed(names)}")
        value = int(key == 0) if named is None else named
        by_row = names[key] == ROW_NUMBERS
    elif any(any(cells[2:]) for _, cells in rows):
        raise ValueError("without a header, give only id and label; save a label map as .npy, .mat or .png")
    found = []
    for number, cells in rows:
        name, label = ([*cells, *[""] * width][column] for column in (key, value))
        if label := unprotected(label):
            found.append((number, name if name in index else unprotected(name), label))
    return found, by_row


def _first_of(names: list[str], *wanted: str | None) -> int | None:
    return next((names.index(folded(name)) for name in wanted if name and folded(name) in names), None)
