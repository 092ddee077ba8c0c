"""A pandas or polars frame as a `Table`. Neither library is imported."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from .._numerics.types import Array
from .cells import as_text
from .table import Column, Table, texts_of


def is_frame(X: Any) -> bool:
    return (hasattr(X, "iloc") and X.ndim == 2) or (hasattr(X, "to_arrow") and hasattr(X, "columns"))


def gaps_among_numbers(frame: Any) -> Array | None:
    """Which cells are gaps, if every column has a type of numbers."""
    if not hasattr(frame, "iloc"):
        is_numeric = all(kind.is_numeric() or str(kind) == "Boolean" for kind in frame.dtypes)
        return np.isnan(frame.to_numpy().astype(float, copy=False)) if is_numeric else None
    if any(kind.kind not in "biufc" for kind in frame.dtypes):
        return None
    is_sparse = all(hasattr(kind, "fill_value") and kind.fill_value == 0 for kind in frame.dtypes)
    return np.zeros((len(frame), 1), bool) if is_sparse else frame.isna().to_numpy(bool)


def as_table(frame: Any) -> tuple[Table, set[int]]:
    """The table, and the columns whose type says that they hold categories."""
    if not len(frame):
        raise ValueError("X has no rows")
    names = list(map(as_text, frame.columns))
    if repeated := [name for name, uses in Counter(names).items() if uses > 1]:
        raise ValueError(f"several columns are named {repeated[0]!r}")
    columns = (
        [_from_pandas(c) for _, c in frame.items()] if hasattr(frame, "iloc") else frame.to_arrow().columns
    )
    arrow = pa.table(columns, names)
    while any(map(pa.types.is_struct, arrow.schema.types)):
        arrow = arrow.flatten()
    categorical = {index for index, kind in enumerate(arrow.schema.types) if pa.types.is_dictionary(kind)}
    return Table(arrow.column_names, list(map(_plain, arrow.columns))), categorical


def _from_pandas(series: Any) -> Any:
    is_categorical = series.dtype.name == "category"
    try:
        values = None if is_categorical else pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        values = None
    if values is not None and not isinstance(values.type, pa.BaseExtensionType):
        return values
    # Mixed cells, periods and intervals are read as a file would show them.
    texts = pa.array(map(as_text, series.astype(object).where(series.notna(), None)), pa.string())
    return texts.dictionary_encode() if is_categorical else texts


def _plain(column: Column) -> Column:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return pa.chunked_array([texts_of(column)], pa.string())
    if getattr(kind, "unit", None) != "ns":
        return column
    # Python's own types, which show a cell as text, stop at microseconds.
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("us", kind.tz), safe=False)
    return column.cast(pa.duration("us") if pa.types.is_duration(kind) else pa.time64("us"), safe=False)
