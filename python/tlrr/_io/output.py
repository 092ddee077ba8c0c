"""Where results may be written, and tables written in the format that their name asks for."""

from __future__ import annotations

import csv
import gzip
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as parquet

from .._atomic import atomic_file
from .values import cell_text, json_text, values_of, whole_characters

MAP_SUFFIXES = (".npy", ".mat")
_NOT_WRITTEN = (
    *(".xls", ".xlsm", ".ods", ".feather", ".arrow", ".h5", ".h5ad", ".npz", ".png", ".tif"),
    *(".zip", ".bz2", ".xz", ".zst"),
)
_SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14

#: Each column is a list, an Arrow array, or `Spelled`.
Table = Mapping[str, Any]


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace something in use."""
    used = [path for path in inputs if path is not None]
    for path in (path for path in outputs if path is not None):
        if path.is_dir():
            raise IsADirectoryError(f"cannot write {path}: it is a folder")
        if not path.resolve().parent.is_dir():
            raise FileNotFoundError(f"cannot write {path}: its folder does not exist")
        _check_writable(path)
        for other in used:
            same = (
                path.samefile(other)
                if path.exists() and other.exists()
                else path.resolve() == other.resolve()
            )
            if same or (path.exists() and other.resolve() in path.resolve().parents):
                raise ValueError(f"writing {path} would overwrite {other}; choose another name")
        used.append(path)


def _check_writable(path: Path) -> None:
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"cannot write {path}: it is read-only")
    if path.is_file() or not path.exists():  # a device or a pipe needs no room in its folder
        try:
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        except OSError as error:
            raise OSError(f"cannot write {path}: its folder takes no new file ({error.strerror})") from error


def check_format(path: Path | None, rows: int, columns: int, is_cube: bool) -> None:
    suffix, is_packed = _kind(path) if path else ("", False)
    is_map, is_binary = suffix in MAP_SUFFIXES, suffix in (".xlsx", ".parquet", *MAP_SUFFIXES)
    if suffix in _NOT_WRITTEN or (is_map and not is_cube) or (is_packed and is_binary):
        raise ValueError(
            f"cannot write {path}: use .csv, .tsv, .xlsx, .parquet or .jsonl, or .npy for a cube"
        )
    if suffix == ".xlsx" and (rows >= _SHEET_ROWS or columns > _SHEET_COLUMNS):
        raise ValueError(f"cannot write {path}: a sheet cannot hold {rows} rows of {columns}; use .csv")


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Plain numbers stay as they are."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs and not re.fullmatch(r"-\d*[.,]?\d+([eE][-+]?\d+)?", text) else text


def unprotected(text: str) -> str:
    return text[1:] if spreadsheet_safe(text[1:]) == text and text else text


def is_workbook(path: Path | None) -> bool:
    return path is not None and _kind(path)[0] == ".xlsx"


def write_table(path: Path | None, table: Table, summary: Sequence[Sequence[Any]] | None = None) -> None:
    """To standard output if there is no path. None is an empty cell. Only a workbook holds the `summary`."""
    if path is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(_delimited(table, ","))
        sys.stdout.buffer.flush()
        return
    kind, is_packed = _kind(path)
    with atomic_file(path) as file:
        if kind == ".xlsx":
            from .workbook_writer import write_workbook  # openpyxl is slow to import

            write_workbook(file, table, summary)
        elif kind == ".parquet":
            parquet.write_table(pa.table({name: _arrow(cells) for name, cells in table.items()}), file)
        else:
            content = (
                _json(table, as_lines=kind != ".json")
                if kind in (".json", ".jsonl", ".ndjson")
                else _delimited(table, "\t" if kind == ".tsv" else ",")
            )
            file.write(gzip.compress(content) if is_packed else content)


def _kind(path: Path) -> tuple[str, bool]:
    """The format's suffix, and whether .gz follows it."""
    name = path.name.lower()
    return Path(name.removesuffix(".gz")).suffix, name.endswith(".gz")


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*map(values_of, table.values()), strict=True)


def _json(table: Table, as_lines: bool) -> bytes:
    lines = [json_text(dict(zip(table, row, strict=True)), strict=True) for row in _rows(table)]
    return ("\n".join(lines) + "\n" if as_lines else "[" + ",\n".join(lines) + "]\n").encode()


def _delimited(table: Table, delimiter: str) -> bytes:
    text = io.StringIO()
    # The writer quotes only the line ends that it uses itself, and a semicolon splits cells in many locales.
    plain, quoted = (
        csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=rule)
        for rule in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    )
    for row in (table, *_rows(table)):
        cells = ["" if cell is None else spreadsheet_safe(cell_text(cell)) for cell in row]
        (quoted if re.search("[\r;\t]", "".join(cells)) else plain).writerow(cells)
    return text.getvalue().encode(errors="surrogateescape")


def _arrow(column: Any) -> Any:
    """A column whose cells have no one type becomes text."""
    if isinstance(column, pa.ChunkedArray):
        return column
    values = values_of(column)
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) <= 1 or kinds == {int, float}:
        with suppress(pa.ArrowException, OverflowError, UnicodeError):
            if "struct<>" not in str((array := pa.array(values)).type):  # which Parquet cannot store
                return array
    return pa.array([None if value is None else whole_characters(cell_text(value)) for value in values])
