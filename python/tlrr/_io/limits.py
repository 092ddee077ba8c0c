"""The largest inputs that are read. Each limit is far above real data, and is checked before the work."""

from __future__ import annotations

from typing import NamedTuple

from .._numerics.types import MOST_PIXELS


class Limit(NamedTuple):
    most: int
    unit: str
    way_out: str

    def check(self, count: int, subject: str) -> None:
        """Refuse as in "the table has 300,000 columns, but the limit is 200,000; ..."."""
        if count > self.most:
            raise ValueError(
                f"{subject} has {count:,} {self.unit}, but the limit is {self.most:,}; {self.way_out}"
            )


#: Of a table, where each column is examined by itself. An array may be wider.
COLUMNS = Limit(200_000, "columns", "save the numbers as .npy")
#: Of a table or an array that one computer reads. In a sparse array, only the stored ones count.
CELLS = Limit(4_000_000_000, "cells", "use --scheduler with Parquet, Zarr or .npy")
#: Of a workbook or of JSON, where each cell is parsed by itself.
PARSED_CELLS = Limit(50_000_000, "cells", "save it as CSV or Parquet")
#: Of a table whose file leaves cells out, as short rows and records with fields of their own do.
SPARSENESS = Limit(100, "cells for each that the file holds", "remove stray cells, or save a sparse .npz")
#: Of one cell. A long novel has three million.
CHARACTERS = Limit(20_000_000, "characters", "shorten it")
#: Of one photo or label map.
PIXELS = Limit(MOST_PIXELS, "pixels", "scale it down")
#: Of one request to the review's server.
REQUEST_BYTES = Limit(1_000_000, "bytes", "send one step at a time")
#: Of a compressed table. Tables that are nearly all zeros reach a few hundred.
EXPANSION = Limit(1000, "times the size of the file", "unpack it first")
#: Of a workbook, whose cells each name their place, and so compress less.
WORKBOOK_EXPANSION = Limit(100, "times the size of the file", "save it as CSV")
