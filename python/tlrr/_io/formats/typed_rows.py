"""Tables whose cells have types: workbooks, Parquet and JSON."""

from __future__ import annotations

import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..._notes import note
from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported
from ..source import UNCALCULATED, Row, Rows, is_blank


def excel_rows(path: Path) -> Rows:
    with damage_reported("an .xlsx workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that do not matter here
        with zipfile.ZipFile(path) as archive:
            require_memory(3 * sum(item.file_size for item in archive.infolist()), TOO_LARGE)
        tables = _sheets(path, values=False)
        if any(cell == UNCALCULATED for rows in tables.values() for cells in rows for cell in cells):
            for name, rows in _sheets(path, values=True).items():
                tables[name] = [
                    [old if new is None else new for old, new in zip(*pair, strict=True)]
                    for pair in zip(tables[name], rows, strict=True)
                ]
    filled = {
        name: [row for row in enumerate(rows, 1) if not all(map(is_blank, row[1]))]
        for name, rows in tables.items()
    }
    title = max(filled, key=lambda name: sum(len(cells) for _, cells in filled[name]))
    if sum(map(bool, filled.values())) > 1:
        note(f"of several sheets, the largest is read: {title!r}")
    return Rows(lambda: iter(filled[title]))


def _sheets(path: Path, values: bool) -> dict[str, list[list[Any]]]:
    """openpyxl shows either which cells are formulas or their stored `values`, which may be None."""
    import openpyxl

    def content(cell: Any) -> Any:
        if cell.data_type == "f":
            return UNCALCULATED
        if values and cell.value is None and cell.data_type == "n":
            return None
        if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
            return str(cell.value).zfill(len(cell.number_format))  # an id shown as 001
        return _typed(cell.value)

    tables = {}
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=values)) as book,
    ):
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs record a wrong size
            tables[sheet.title] = [list(map(content, cells)) for cells in sheet.iter_rows()]
    return tables


def _typed(value: Any) -> Any:
    return "" if value is None else value if isinstance(value, int | float | str) else str(value)


def parquet_parts(folder: Path) -> list[Path]:
    """In the order of their numbers, so that part 10 follows part 9."""
    parts = [
        path
        for path in folder.rglob("*.parquet")
        if path.is_file() and not any(part.startswith((".", "_")) for part in path.relative_to(folder).parts)
    ]
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def plain_columns(table: pa.Table, part: Path) -> pa.Table:
    """With structs flattened, and with the columns whose values a partition's folders hold."""
    for name, value in re.findall("([^/]+)=([^/]*)/", part.as_posix()):
        if name not in table.column_names:
            cell = value.replace("__HIVE_DEFAULT_PARTITION__", "")
            table = table.append_column(name, pa.repeat(cell, len(table)))
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def parquet_rows(parts: list[Path], folder: Path) -> Rows:
    import pyarrow.parquet as parquet

    with damage_reported("Parquet"):
        groups = [
            meta.row_group(i)
            for meta in map(parquet.read_metadata, parts)
            for i in range(meta.num_row_groups)
        ]
        values = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
        require_memory(16 * values + sum(group.total_byte_size for group in groups), TOO_LARGE)
        tables = []
        for path in parts:
            with parquet.ParquetFile(path) as file:
                tables.append(plain_columns(file.read(use_threads=False), path.relative_to(folder)))
        table = pa.concat_tables(tables, promote_options="permissive")

    def source() -> Iterator[Row]:
        yield 0, table.column_names
        rows = (
            cells
            for batch in table.to_batches(200)
            for cells in zip(*(c.to_pylist() for c in batch.columns), strict=True)
        )
        for number, cells in enumerate(rows, 1):
            yield number, [_typed(cell) if cell is not None else "NA" for cell in cells]

    return Rows(source, has_header=True, in_bulk=lambda *_: table.columns)


def json_rows(text: str) -> Rows:
    """JSON Lines, or a list of records. Arrow's reader would refuse labels that mix numbers and text."""
    require_memory(10 * len(text), TOO_LARGE)
    records: list[Any] = []
    whole = re.match(r"\s*\[\s*[\[{]", text)
    for number, line in enumerate([text] if whole else text.split("\n"), 1):
        try:
            records += json.loads(line) if whole else [json.loads(line)] if line.strip() else []
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"row {number} is not valid JSON; write one record on each line") from error
    if all(isinstance(record, list) for record in records):
        return Rows(lambda: enumerate(([*map(_typed, record)] for record in records), 1))
    if not all(isinstance(record, dict) for record in records):
        raise ValueError("the JSON records must all be objects with named fields, or all be lists")
    records = [dict(_fields(record)) for record in records]
    names = list(dict.fromkeys(name for record in records for name in record))

    def source() -> Iterator[Row]:
        yield 0, names
        for number, record in enumerate(records, 1):
            yield number, [_typed(record.get(name)) for name in names]

    return Rows(source, has_header=True)


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        yield from _fields(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]
