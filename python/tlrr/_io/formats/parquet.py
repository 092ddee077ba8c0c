"""A Parquet file, or a folder of parts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from operator import mul
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as parquet

from ..._numerics.memory import available_bytes
from ..dataset import damage_reported
from ..limits import COLUMNS
from ..source import Column, Row, Rows, require_room
from ..values import plain_cell, values_of

_SUFFIXES = (".parquet", ".parq", ".pq")
_TEXT_IN_OTHER_FORMS = (pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view())
_SURVEYED_ROWS = 8192


def parquet_parts(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part 10 follows part 9."""
    parts = [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in _SUFFIXES
        and path.is_file()
        and not any(part.startswith((".", "_")) for part in path.relative_to(folder).parts)
    ]
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def parquet_rows(parts: list[Path], folder: Path) -> Rows:
    with damage_reported("Parquet"):
        _check_size(parts)
        tables = []
        for path in parts:
            with parquet.ParquetFile(path, pre_buffer=False) as file:
                tables.append(_flat(file.read(use_threads=False), path.relative_to(folder)))
        table = pa.concat_tables(tables, promote_options="permissive")
        columns = list(map(_plain, table.columns))

    def source() -> Iterator[Row]:
        yield 0, table.column_names
        for start in range(0, len(table), 200):
            block = zip(*(values_of(column[start : start + 200]) for column in columns), strict=True)
            for number, cells in enumerate(block, start + 1):
                yield number, ["NA" if cell is None else plain_cell(cell) for cell in cells]

    return Rows(source, has_header=True, in_bulk=lambda *_: columns, typed=lambda *_: table.columns)


def plain_columns(table: pa.Table, part: Path) -> pa.Table:
    """Some rows of a part, as `parquet_rows` would give them."""
    table = _flat(table, part)
    return pa.table(list(map(_plain, table.columns)), table.column_names)


def _flat(table: pa.Table, part: Path) -> pa.Table:
    """With structs flattened, and with the columns whose values a partition's folders hold."""
    for encoded, value in re.findall("([^/=]+)=([^/]*)/", part.as_posix()):
        if (name := unquote(encoded)) not in table.column_names:
            cell = pa.scalar(None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value), pa.string())
            table = table.append_column(name, pa.repeat(cell, len(table)))
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _plain(column: Column) -> Column:
    """Tensors as lists, text in Arrow's usual type, and times that Python cannot hold as text."""
    storage = getattr(column.type, "storage_type", None)
    if storage is not None and pa.types.is_nested(storage):
        return pa.chunked_array([chunk.storage for chunk in column.chunks], storage)
    if column.type in _TEXT_IN_OTHER_FORMS:
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):  # bytes that are no text
            return column.cast(pa.large_string())
    if pa.types.is_temporal(column.type):
        counts = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64())
        try:
            pa.array(pc.min_max(counts).as_py().values(), column.type).to_pylist()
        except (ValueError, OverflowError):
            return column.cast(pa.string())
    return column


def _check_size(parts: list[Path]) -> None:
    """The footers count the values, but only the pages tell how long the texts among them are."""
    footers = {path: parquet.read_metadata(path) for path in parts}
    names = {column.path for footer in footers.values() for column in footer.schema}
    COLUMNS.check(len(names), "the table")
    rows, values, stored = 0, 0, 0
    for footer in footers.values():
        widths = [column.length for column in footer.schema]  # of those whose values have one size
        for group in map(footer.row_group, range(footer.num_row_groups)):
            counts = [group.column(i).num_values for i in range(group.num_columns)]
            rows += group.num_rows
            values += max(sum(counts), group.num_rows * len(names))  # it gets the other parts' columns too
            stored += max(group.total_byte_size, sum(map(mul, counts, widths)))
    require_room(rows, values, stored // 2)
    seen, text_bytes, room = 0, 0, available_bytes()
    for batch in (batch for path, footer in footers.items() for batch in _text_batches(path, footer)):
        seen, text_bytes = seen + len(batch), text_bytes + sum(map(_spelled_out_bytes, batch.columns))
        if text_bytes > room:  # the rest is foretold, since it only changes the message
            text_bytes = text_bytes * rows // seen
            break
    require_room(rows, values, text_bytes)


def _text_batches(path: Path, footer: parquet.FileMetaData) -> Iterator[pa.RecordBatch]:
    """The columns of text, without spelling out what a dictionary holds once for many rows."""
    texts = [i for i, column in enumerate(footer.schema) if column.physical_type == "BYTE_ARRAY"]
    for group in range(footer.num_row_groups if texts else 0):
        chunks = list(map(footer.row_group(group).column, texts))
        names = [chunk.path_in_schema for chunk in chunks]
        coded = [chunk.path_in_schema for chunk in chunks if "DELTA" not in "".join(chunk.encodings)]
        with parquet.ParquetFile(path, metadata=footer, read_dictionary=coded, pre_buffer=False) as file:
            yield from file.iter_batches(_SURVEYED_ROWS, [group], names, use_threads=False)


def _spelled_out_bytes(array: pa.Array) -> int:
    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_spelled_out_bytes, array.flatten()))
    return _spelled_out_bytes(array.values) if hasattr(array, "values") else array.nbytes
