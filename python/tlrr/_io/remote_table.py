"""A Parquet table whose numbers only Dask's workers read. The first rows say what each column is for."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from .._columns.features import remark_on_gaps
from .._columns.numbers import credit_sign, decimal_marks, to_numbers
from .._columns.roles import find_roles
from .._columns.table import Table, texts_of
from .._columns.vectors import to_vectors
from .._notes import note
from .._numerics.types import Array
from .dataset import Dataset, Request, damage_reported, optional
from .formats.parquet import plain_columns
from .formats.remote_arrays import block_rows, require_shared, stacked
from .labels import as_labels

_HEAD_ROWS = 1000


@dataclass(frozen=True)
class _Piece:
    """The `batch`-th run of `step` rows in a row group. Its `size` rows follow `start` others."""

    folder: Path
    part: Path
    group: int
    step: int
    batch: int
    start: int
    size: int

    def read(self, names: Collection[str] | None = None) -> pa.Table:
        import pyarrow.parquet as parquet

        require_shared(path := self.folder / self.part)
        with (
            damage_reported("Parquet"),
            parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file,
        ):
            stems = {name.split(".")[0] for name in names or ()}  # of structs
            wanted = [name for name in file.schema_arrow.names if not names or name in names or name in stems]
            batches = file.iter_batches(self.step, [self.group], wanted, use_threads=False)
            table = pa.Table.from_batches([next(islice(batches, self.batch, None))])
        table = plain_columns(table, self.part)
        if absent := [name for name in names or () if name not in table.column_names]:
            raise ValueError(f"the part {self.part} has no column {absent[0]!r}")
        return table

    def locate(self, name: str, row: int) -> str:
        return f"row {self.start + row + 1}, column {name!r}"


@dataclass(frozen=True)
class _Features:
    """Columns of numbers, or one column of vectors of this `width`."""

    names: list[str]
    decimals: list[str]
    credit_signs: list[int]
    width: int | None

    def matrix(self, piece: _Piece, table: pa.Table) -> Array:
        """With NaN in the gaps."""
        if self.width is None:
            return np.column_stack(
                [
                    to_numbers(table[name], decimal, partial(piece.locate, name), sign)
                    for name, decimal, sign in zip(self.names, self.decimals, self.credit_signs, strict=True)
                ]
            )
        X = to_vectors(table[self.names[0]], partial(piece.locate, self.names[0]))
        if X.shape[1] != self.width and not np.isnan(X).all():
            place = piece.locate(self.names[0], int(np.isnan(X).all(axis=1).argmin()))
            raise ValueError(f"{place} holds {X.shape[1]} numbers, but needs {self.width} finite ones")
        return np.broadcast_to(X, (len(X), self.width))

    def survey(self, others: list[str], piece: _Piece) -> tuple[Array, Array, Array, dict[str, list[str]]]:
        """The empty rows, each feature's sum and gaps over the rest, and the cells of the `others`."""
        table = piece.read([*self.names, *others])
        gaps = np.isnan(X := self.matrix(piece, table))
        empty, cells = gaps.all(axis=1), {name: texts_of(table[name]) for name in others}
        return piece.start + np.flatnonzero(empty), np.nansum(X, 0, float), gaps[~empty].sum(axis=0), cells

    def filled(self, fill: Array, piece: _Piece) -> Array:
        X = self.matrix(piece, piece.read(self.names))
        return np.where(np.isnan(X), fill, X)


def read_parquet_on_workers(parts: list[Path], folder: Path, request: Request) -> Dataset | None:
    """None if the features are more than numbers, or than one column of vectors."""
    first = _pieces(parts, folder, _HEAD_ROWS, most=1)[0]
    head = first.read()
    names = head.column_names
    table = Table(names, head.columns, lambda row: row + 1, decimal=request.decimal)
    roles = find_roles(table, request)
    used, kinds = [names[index] for index in roles.features], list(roles.features.values())
    if request.embed is not None or (set(kinds) != {"numbers"} and kinds != ["vectors"]):
        note("texts and categories are read on this computer, and then sent to the workers")
        return None
    width = to_vectors(head[used[0]], partial(first.locate, used[0])).shape[1] if "vectors" in kinds else None
    decimals = decimal_marks(table, [] if width else list(roles.features))
    signs = [credit_sign(head.columns[index]) for index in decimals]
    features = _Features(used, list(decimals.values()), signs, width)
    pieces = _pieces(parts, folder, block_rows(width or len(used)))
    id_column, label, batch = others = [
        None if index is None else names[index]
        for index in (roles.id_column, roles.label_column, roles.batch_column)
    ]

    dask, survey = optional("dask", "dask"), partial(features.survey, list(filter(None, others)))
    empty, sums, gaps, cells = zip(
        *dask.compute(*(dask.delayed(partial(survey, p))() for p in pieces)), strict=True
    )
    n, empty_rows, gap_counts = (
        pieces[-1].start + pieces[-1].size,
        np.concatenate(empty),
        np.sum(gaps, axis=0),
    )
    fill = np.sum(sums, axis=0) / np.maximum(n - len(empty_rows) - gap_counts, 1)
    counts = zip(used, [gap_counts.max()] if width else gap_counts, strict=True)
    remark_on_gaps([f"{count} in column {name!r}" for name, count in counts if count])

    def whole(name: str) -> list[Any]:
        return [cell for piece in cells for cell in piece[name]]

    readers = [partial(features.filled, fill, piece) for piece in pieces]
    return Dataset(
        stacked(readers, [(piece.size, len(fill)) for piece in pieces], float),
        whole(id_column) if id_column else list(map(str, range(n))),
        as_labels(whole(label), request.unknown, request.none) if label else None,
        None if width else used,
        empty_rows.tolist(),
        batches=whole(batch) if batch else None,
        reading={
            "columns": used,
            "kinds": kinds,
            "fill": fill,
            "spellings": {str(i): s for i, s in enumerate(signs)},
        },
    )


def _pieces(parts: list[Path], folder: Path, step: int, most: int | None = None) -> list[_Piece]:
    """A large row group is cut up, or one worker would hold it all."""
    import pyarrow.parquet as parquet

    pieces, start, root = list[_Piece](), 0, folder.resolve()
    for part in parts:
        with damage_reported("Parquet"):
            meta = parquet.read_metadata(part)
        for group in range(meta.num_row_groups):
            rows = meta.row_group(group).num_rows
            for batch, offset in enumerate(range(0, rows, step)):
                size = min(step, rows - offset)
                pieces.append(_Piece(root, part.relative_to(folder), group, step, batch, start, size))
                start += size
                if len(pieces) == most:
                    return pieces
    if not pieces:
        raise ValueError("the table has no rows")
    return pieces
