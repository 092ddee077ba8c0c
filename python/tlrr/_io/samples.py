"""Which reader a file or folder goes to."""

from __future__ import annotations

from pathlib import Path

from .dataset import Dataset, Request, errors_in
from .formats.anndata import read_cells
from .formats.arrays import read_arrays
from .formats.parquet import parquet_parts
from .formats.photo_folders import IMAGE_SUFFIXES
from .formats.photos import read_images
from .formats.variables import ARRAY_SUFFIXES
from .remote_table import read_parquet_on_workers
from .rows import find_parquet, open_rows
from .source import Rows
from .table import read_table


def kind_of_file(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in (*ARRAY_SUFFIXES, ".h5ad"):
        return "arrays"
    return "images" if suffix in IMAGE_SUFFIXES or (path.is_dir() and not parquet_parts(path)) else "table"


def read_samples(path: Path, request: Request, rows: Rows | None = None) -> Dataset:
    """`rows` spare a table that is open already from being opened again."""
    with errors_in(path):
        kind = kind_of_file(path)
        if kind == "images":
            return read_images(path, request)
        if kind == "table":
            parquet = find_parquet(path) if request.on_workers else None
            data = parquet and read_parquet_on_workers(*parquet, request)
            return data or read_table(rows or open_rows(path, request.encoding), request)
        if request.text_column or request.columns or request.embed is not None:
            raise ValueError("--text-column, --columns and --embed are not for arrays; see --variable")
        return (read_cells if path.suffix.lower() == ".h5ad" else read_arrays)(path, request)
