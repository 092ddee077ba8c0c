"""A table as a file and a data frame both arrive: names over Arrow columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._numerics.types import Array
from .cells import MISSING, as_text, folded

Column: TypeAlias = pa.ChunkedArray

_SPREAD = 200


class AbsentColumnError(ValueError):
    """A file lacks a column or variable that was named."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class Table:
    names: list[str]  # "" where a column has none
    columns: list[Column]
    #: A sample's row, as the person who made the table counts.
    row_number: Callable[[int], int] = int
    usual_decimal: str = "."  # where no cell shows the mark
    #: What the person said of the spelling.
    decimal: str | None = None
    date_order: str | None = None

    def title(self, column: int) -> str:
        return title(self.names, column)

    def locate(self, column: int, sample: int) -> str:
        return f"row {self.row_number(sample)}, {self.title(column)}"


def title(names: list[str], column: int) -> str:
    return f"column {names[column]!r}" if names[column] else f"column {column + 1}"


def find_column(names: list[str], wanted: str) -> int:
    """By exact name, else by name in any case, else by number from 1."""
    for same in (str, folded):
        matches = [index for index, name in enumerate(names) if same(name) == same(wanted)]
        if len(matches) > 1:
            raise ValueError(f"columns {matches[0] + 1} and {matches[1] + 1} are both named {wanted!r}")
        if matches:
            return matches[0]
    if not any(names) and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = ", ".join(repr(name) for name in names[:8]) + ", ..." * (len(names) > 8)
    raise AbsentColumnError(
        f"there is no column {wanted!r}; "
        + (f"the columns are {listed}" if any(names) else "without a header, give its number"),
        wanted,
    )


def is_text(column: Column) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def texts_of(column: Column) -> list[str]:
    return list(map(as_text, column.to_pylist()))


def distinct_texts(column: Column) -> tuple[list[str], Array]:
    """Each text once, and every cell's place among them."""
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts_of(column)], int)
    return list(places), codes


def spread(column: Column) -> list[str]:
    """The first cells, or if those are all alike or all gaps, the first that are not."""
    if pa.types.is_floating(column.type) or (column.null_count and not is_text(column)):
        column = column.filter(pc.invert(column.is_null(nan_is_null=True)))
    cells = texts_of(column[:_SPREAD])
    if not is_text(column) or (len(set(cells)) > 1 and not MISSING.issuperset(map(str.lower, cells))):
        return cells
    return texts_of(pc.unique(column)[:_SPREAD]) + cells[1:]
