"""A table as every format presents it: a few rows to look at, then whole columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

import pyarrow as pa

from .._columns.cells import as_text

#: A row's number as its file's editor shows it, and its cells: text, or numbers where the file types them.
Row: TypeAlias = tuple[int, list[Any]]
Column: TypeAlias = pa.ChunkedArray

#: Stands for the cell of a workbook's formula that was never calculated.
UNCALCULATED = "\0="
_BLOCK_CELLS = 100_000


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


@dataclass(frozen=True)
class Rows:
    """Iterating reads the rows that are not blank, from the start each time."""

    source: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    has_header: bool | None = None
    #: Does the work of `columns` with Arrow, or returns None where the file is too irregular.
    in_bulk: Callable[[int, int, Collection[int]], list[Column] | None] | None = None

    def __iter__(self) -> Iterator[Row]:
        return (row for row in self.source() if not all(map(is_blank, row[1])))

    def below(self, first_row: int) -> Iterator[Row]:
        return (row for row in self if row[0] >= first_row)

    def columns(self, first_row: int, width: int, numeric: Collection[int] = ()) -> list[Column]:
        """The columns, as text unless the file types them or they are `numeric` and plain."""
        if self.in_bulk and (columns := self.in_bulk(first_row, width, numeric)):
            return columns
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        body = (_fitted_to(width, row) for row in self.below(first_row))
        while block := list(islice(body, max(100, _BLOCK_CELLS // width))):
            for chunk, cells in zip(chunks, zip(*block, strict=True), strict=True):
                chunk.append(pa.array(map(as_text, cells), pa.string()))
        return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]


def _fitted_to(width: int, row: Row) -> list[Any]:
    """Blank cells at the end may be missing, or extra."""
    number, cells = row
    if not all(map(is_blank, cells[width:])):
        raise ValueError(f"row {number} has {len(cells)} cells, but the table has {width} columns")
    return cells[:width] + [""] * (width - len(cells))
