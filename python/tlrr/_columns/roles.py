"""What each column of a table is for, judged from its name and a spread of its cells."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pyarrow as pa

from .._notes import listed, note
from .cells import MISSING, folded
from .dates import is_date
from .identifiers import LABEL_NAME, is_id, is_prose
from .numbers import GAPS, is_number
from .table import Column, Table, find_column, spread, texts_of, title
from .vectors import are_vectors

_FEW_CATEGORIES = 50
_FEW_LEVELS = 10
_ID = "identifies samples"
_CATEGORY = "text; --columns makes it a category"
_TEXT = "text; see --text-column"


class Choices(Protocol):
    """What a person, or a saved model's `reading`, says of a file's columns."""

    @property
    def id_column(self) -> str | None: ...
    @property
    def label_column(self) -> str | None: ...
    @property
    def batch_column(self) -> str | None: ...
    @property
    def text_column(self) -> str | None: ...
    @property
    def columns(self) -> Sequence[str]: ...
    @property
    def ignore(self) -> Sequence[str]: ...
    @property
    def reading(self) -> Mapping[str, Any]: ...


@dataclass
class Roles:
    id_column: int | None
    label_column: int | None
    batch_column: int | None
    features: dict[int, str] = field(default_factory=dict)  # numbers, dates, categories, vectors or embedding
    words: list[int] = field(default_factory=list)  # columns of words that are neither ids nor labels


def find_roles(table: Table, choices: Choices) -> Roles:
    """For a file, which may hold anything. Says in one line which columns are used and which are left out."""
    names, cells = table.names, list(map(spread, table.columns))
    kinds = list(map(kind_of, table.columns, cells))
    id_column, label, batch, text = (
        None if name is None else find_column(names, name)
        for name in (choices.id_column, choices.label_column, choices.batch_column, choices.text_column)
    )
    roles = Roles(id_column, label, batch)
    chosen = fitted_kinds(names, choices.reading, text) or _chosen(names, kinds, choices.columns)
    left_out, ids = {find_column(names, name): "ignored" for name in choices.ignore}, []
    for index, use in ((label, "labels"), (batch, "batches")):
        if index in chosen:
            raise ValueError(f"{title(names, index)} cannot be both the {use} and a feature")
    for index, kind in enumerate(kinds):
        if index in (id_column, label, batch, text) or index in left_out or index in chosen:
            continue
        if kind not in (None, "vectors") and is_id(names, index, cells[index]):
            ids.append(index)
        if kind is None:
            left_out |= {index: "empty"} if names[index] else {}
        elif kind == "dates":
            left_out[index] = "dates; --columns makes them times"
        elif index in ids[-1:]:
            left_out[index] = _ID
        elif chosen:
            left_out[index] = "not chosen"
        elif label is None and LABEL_NAME.fullmatch(folded(names[index])):
            left_out[index] = "see --label-column"
        elif text is not None and kind == "vectors":
            left_out[index] = "--columns joins it to the texts"
        elif kind == "categories":
            few = len(set(cells[index])) <= _FEW_CATEGORIES and not _is_free_text(cells[index])
            left_out[index] = _CATEGORY if few else _TEXT
        else:
            roles.features[index] = kind
    if "vectors" in roles.features.values():
        for index in [index for index, kind in roles.features.items() if kind == "numbers"]:
            del roles.features[index]
            left_out[index] = "--columns joins it to the vectors"
    roles.features |= chosen
    if text is not None:
        roles.features[text] = "embedding"
    if not roles.features:
        roles.features = _categories_alone(cells, left_out)
        left_out = {index: why for index, why in left_out.items() if index not in roles.features}
    if id_column is None and ids:
        roles.id_column = min(ids, key=lambda index: len(set(cells[index])) < len(cells[index]))
        left_out[roles.id_column] += ": taken as the ids"
    roles.words = [
        index
        for index in sorted({*left_out, *roles.features} - {*ids, text})
        if left_out.get(index) not in ("ignored", "see --label-column")
        and kinds[index] in ("categories", "dates")
    ]
    _report(names, roles.features, left_out)
    return roles


def frame_kinds(table: Table, categorical: Collection[int]) -> dict[int, str]:
    """For a data frame, which is meant to hold only features: every column that can describe a sample."""
    features, left_out = {}, {}
    for index, column in enumerate(table.columns):
        cells = spread(column)
        kind = "categories" if index in categorical and any(cells) else kind_of(column, cells)
        if kind is None:
            left_out[index] = "empty"
        elif kind in ("categories", "dates") and (fault := _fault(column, kind)):
            left_out[index] = fault
        elif kind == "numbers" and is_id(table.names, index, cells):
            left_out[index] = _ID
        else:
            features[index] = kind
    if left_out:
        _report(table.names, features, left_out)
    return features


def kind_of(column: Column, cells: list[str]) -> str | None:
    """By the column's type, or else by the `spread` of its cells."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if not filled:
        return None
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return "numbers"
    # A fair share of numbers or dates decides, so that typing errors are reported.
    head = filled[:40]
    numbers = sum(map(is_number, head))
    if numbers < len(head) and 2 * sum(map(is_date, head)) > len(head):
        return "dates"
    if are_vectors(filled[:20]):
        return "vectors"
    return "numbers" if 4 * numbers >= len(head) and not _are_levels(filled) else "categories"


def fitted_kinds(names: list[str], reading: Mapping[str, Any], text: int | None = None) -> dict[int, str]:
    """The columns that a model was fitted on, if they can be found by name."""
    fitted = reading.get("columns")
    if not (fitted and all(fitted) and len(set(fitted)) == len(fitted) and any(names)):
        return {}
    uses = Counter(names)
    places = {name: index for index, name in enumerate(names) if uses[name] == 1}

    def place(name: str, kind: str) -> int:
        if kind == "embedding" and text is not None:
            return text
        return places[name] if name in places else find_column(names, name)

    return {place(name, kind): kind for name, kind in zip(fitted, reading["kinds"], strict=True)}


def _chosen(names: list[str], kinds: list[str | None], wanted: Sequence[str]) -> dict[int, str]:
    chosen = {}
    for index in (find_column(names, name) for name in wanted):
        if (kind := kinds[index]) is None:
            raise ValueError(f"{title(names, index)} is empty")
        chosen[index] = kind
    return chosen


def _categories_alone(cells: list[list[str]], left_out: dict[int, str]) -> dict[int, str]:
    """The features of a table with no numbers. Beside free text, that is more likely what was meant."""
    found = [index for index, why in left_out.items() if why == _CATEGORY and len(set(cells[index])) > 1]
    if not found or any(why == _TEXT and is_prose(cells[index]) for index, why in left_out.items()):
        return {}
    note("no column holds numbers, so the categories are used")
    return dict.fromkeys(found, "categories")


def _are_levels(cells: list[str]) -> bool:
    """Such as 1, 2 and 3+: a few values, among which is a word too common for a typing error."""
    counts = Counter(cells)
    return len(counts) <= _FEW_LEVELS and any(
        count > 2 and cell.lower() not in GAPS and not is_number(cell) for cell, count in counts.items()
    )


def _is_free_text(cells: list[str]) -> bool:
    return is_prose(cells) and 2 * len(set(cells)) > sum(map(bool, cells))


def _fault(column: Column, kind: str) -> str | None:
    """Why a column of categories or dates cannot group the samples."""
    if kind == "dates":
        return "has one value" if len(column.drop_null().unique()) == 1 else None
    cells = texts_of(column)
    if len(set(cells)) == 1:
        return "has one value"
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    distinct = len(set(filled))
    if distinct > 2 and _is_free_text(filled):
        return "free text; see tlrr.embed.texts"
    is_unique = distinct == len(cells) or distinct > max(_FEW_CATEGORIES, len(filled) / 2)
    return _ID if is_unique else None


def _report(names: list[str], features: dict[int, str], left_out: dict[int, str]) -> None:
    def shown(indexes: list[int]) -> str:
        return listed([repr(names[index]) if names[index] else title(names, index) for index in indexes])

    reasons = [
        f"{shown([index for index, why in left_out.items() if why == reason])} ({reason})"
        for reason in dict.fromkeys(left_out.values())
    ]
    rest = f"left out: {', '.join(reasons) or 'none'}"
    if not features:
        raise ValueError(f"no column holds numbers to cluster on; {rest}")
    note(f"columns used: {shown(list(features))}; {rest}")
