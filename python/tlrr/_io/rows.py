"""Which format a table is in, by its content."""

from __future__ import annotations

import io
import re
from pathlib import Path

from .formats.compressed import ZIP_MARK, opener
from .formats.delimited import find_encoding, text_rows
from .formats.json_records import is_json, json_rows
from .formats.parquet import parquet_parts, parquet_rows
from .source import Rows

_NOT_READ = {
    rb"\x89HDF": "HDF5",
    rb"\xd0\xcf\x11\xe0": "an old Office file (.xls)",
    rb"%PDF": "PDF",
    rb"SQLite format": "SQLite",
    rb"ARROW1": "Feather",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"\$FL[23]": "SPSS",
    rb"<stata_dta>": "Stata",
    rb"RD[AX][23]\n|X\n\0": "R data",
    rb"\x93NUMPY|MATLAB \d": "an array that is compressed, or lacks its extension",
    rb"%%MatrixMarket": "Matrix Market",
    rb"ENVI\s": "ENVI",
    rb"(?i)\s*(%[^\n]*\n\s*)*@relation": "ARFF",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML",
}


def open_rows(path: Path, encoding: str | None) -> Rows:
    if found := find_parquet(path):
        return parquet_rows(*found)
    start = _start(path)
    if path.suffix.lower() == ".xlsx" or (start.startswith(ZIP_MARK) and path.suffix.lower() != ".zip"):
        from .formats.workbook import workbook_rows  # openpyxl is slow to import

        return workbook_rows(path)
    reopen = opener(path, start)
    with reopen() as file:
        head = file.read(2**16)
    for pattern, name in _NOT_READ.items():
        if re.match(pattern, head):
            raise ValueError(f"this is {name}, which is not read; save it as CSV, .xlsx, Parquet or .npy")
    encoding = find_encoding(reopen, encoding)
    if is_json(head.decode(encoding, "ignore")):
        with io.TextIOWrapper(reopen(), encoding) as file:
            return json_rows(file.read())
    return text_rows(reopen, encoding)


def find_parquet(path: Path) -> tuple[list[Path], Path] | None:
    """The parts, and the folder that holds them."""
    if path.is_dir():
        return parquet_parts(path), path
    start = _start(path)
    is_binary = path.suffix.lower() == ".parquet" or not start.decode("latin-1").isprintable()
    return ([path], path.parent) if start.startswith(b"PAR1") and is_binary else None


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)
