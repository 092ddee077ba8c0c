"""A table as every format presents it: a few rows to look at, then whole columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import length_hint
from typing import Any, TypeAlias

import pyarrow as pa

from .._columns.cells import as_text
from .._columns.table import Column
from .._numerics.memory import require_memory
from .dataset import TOO_LARGE
from .limits import CELLS, CHARACTERS, COLUMNS, SPARSENESS
from .values import Spelled, plain_cell

#: A row's number as its file's editor shows it, and its cells: text, or numbers where the file types them.
Row: TypeAlias = tuple[int, list[Any]]

#: Stands for the cell of a workbook's formula that was never calculated.
UNCALCULATED = "\0="
_BLOCK_CELLS = 100_000
_ALWAYS_FILLED = 2_000_000  # cells


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def require_room(rows: int, cells: int, text_bytes: int = 0) -> None:
    """Refuse a table of this size before it is built. Each row gets an id, and each cell a feature."""
    CELLS.check(cells, "the table")
    require_memory(150 * rows + 16 * cells + 2 * text_bytes, TOO_LARGE)


def require_room_to_fill(rows: int, width: int, held: int) -> None:
    """Likewise, where the file holds only some cells, and its size says little of the table's."""
    COLUMNS.check(width, "the table")
    if rows * width > _ALWAYS_FILLED:
        SPARSENESS.check(rows * width // max(held, 1), f"the table of {rows:,} rows and {width:,} columns")
    require_room(rows, rows * width)


@dataclass(frozen=True)
class Rows:
    """Iterating reads the rows that are not blank, from the start each time."""

    source: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    has_header: bool | None = None
    #: Does the work of `columns` with Arrow, or returns None where the file is too irregular.
    in_bulk: Callable[[int, int, Collection[int]], list[Column] | None] | None = None
    #: Does the work of `originals`, where the file has types.
    typed: Callable[[int, int], list[Any]] | None = None

    def __iter__(self) -> Iterator[Row]:
        for number, cells in self.source():
            COLUMNS.check(len(cells), f"row {number}")
            if not all(map(is_blank, cells)):
                CHARACTERS.check(max(map(length_hint, cells)), f"a cell in row {number}")
                yield number, cells

    def below(self, first_row: int) -> Iterator[Row]:
        return (row for row in self if row[0] >= first_row)

    def columns(self, first_row: int, width: int, numeric: Collection[int] = ()) -> list[Column]:
        """The columns, as text unless the file types them or they are `numeric` and plain."""
        if self.in_bulk and (columns := self.in_bulk(first_row, width, numeric)):
            return columns
        lengths = [len(cells) for _, cells in self.source()]
        require_room_to_fill(len(lengths), width, sum(lengths))
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        body = (_fitted_to(width, row) for row in self.below(first_row))
        while block := list(islice(body, max(100, _BLOCK_CELLS // width))):
            for chunk, cells in zip(chunks, zip(*block, strict=True), strict=True):
                chunk.append(pa.array(map(as_text, cells), pa.string()))
        return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]

    def originals(self, first_row: int, width: int, decimal: str | None) -> list[Any]:
        """The columns as the file holds them, for `write_table`."""
        if self.typed:
            return self.typed(first_row, width)
        mark = decimal or ("," if self.delimiter == ";" else ".")
        return [Spelled(column, mark) for column in self.columns(first_row, width)]


def _fitted_to(width: int, row: Row) -> list[Any]:
    """Blank cells at the end may be missing, or extra."""
    number, cells = row
    if not all(map(is_blank, cells[width:])):
        raise ValueError(f"row {number} has {len(cells)} cells, but the table has {width} columns")
    return cells[:width] + [""] * (width - len(cells))


def rows_of_values(values: Sequence[Row], has_header: bool | None = None) -> Rows:
    """From rows of Python's values, with None in the gaps."""

    def source() -> Iterator[Row]:
        return ((number, list(map(plain_cell, cells))) for number, cells in values)

    def typed(first_row: int, width: int) -> list[Any]:
        numbers = {number for number, _ in rows.below(first_row)}
        body = [cells + [None] * (width - len(cells)) for number, cells in values if number in numbers]
        return [[None if row[i] == UNCALCULATED else row[i] for row in body] for i in range(width)]

    rows = Rows(source, has_header=has_header, typed=typed)
    return rows
