"""Numbers as people write them: either decimal mark, grouped digits, percentages and truth values."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._columns.cells import MISSING, as_text
from .._numerics.types import Array
from .source import Column

_BLOCK = 50_000
_OTHER = {".": ",", ",": "."}
_GAPS = MISSING | {"none", "."}  # as labels or categories, these may be meant
_ITEM = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SEPARATORS = str.maketrans(dict.fromkeys(",;[](){}", " "))
# What Python prints around numbers: np.float32(0.1), or array([0.1], dtype=float32).
_WRAPPERS = re.compile(r"np\.float\d+\(|(?<=\d)\)(?=[,\]])|^array|^tensor|,\s*dtype=[\w.]+|['\"]")
_PLAIN = str.maketrans("\u2212０１２３４５６７８９．，－", "-0123456789.,-")
_WORDS = {"true": 1.0, "false": 0.0}


def _pattern(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"[{_OTHER[decimal]} '’\u00a0\u202f]"
    return re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


def parse(cell: Any, decimal: str) -> float | None:
    """The finite number in this cell, or None."""
    if not isinstance(cell, str):
        return float(cell) if math.isfinite(cell) else None
    text = cell.translate(_PLAIN).strip().strip("$€£").strip()
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    if not _PATTERNS[decimal].fullmatch(text):
        return _WORDS.get(text.lower())
    value = float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", ".")) / divisor
    return value if math.isfinite(value) else None


def is_number(cell: Any) -> bool:
    return any(parse(cell, decimal) is not None for decimal in ".,")


def is_text(column: Column) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def is_vector(cell: str) -> bool:
    """Numbers in brackets, or three or more decimals without them."""
    cell = _WRAPPERS.sub("", cell)
    if re.fullmatch(r"[\[({]+\s*[-+]?\.?\d([-+\d\s.,;eE]|nan|None|null)*[\])}]+", cell):
        return True
    items = _items(cell)
    return len(items) > 2 and "." in cell and all(map(_ITEM.fullmatch, items)) and not is_number(cell)


def _items(vector: str) -> list[str]:
    return re.sub("None|null", "nan", _WRAPPERS.sub("", vector)).translate(_SEPARATORS).split()


def decimal_mark(columns: dict[int, Column], delimiter: str | None, locate: Callable[[int, int], str]) -> str:
    """The mark, from the first cell that only one mark can explain."""
    usual, doubt = "," if delimiter == ";" else ".", None
    texts = {index: column for index, column in columns.items() if is_text(column)}
    longest = max(map(len, texts.values()), default=0)
    for start in range(0, longest, _BLOCK):
        for index, column in texts.items():
            block = column[start : start + _BLOCK]
            marked = pc.or_(pc.match_substring(block, "."), pc.match_substring(block, ","))
            for row in np.flatnonzero(marked.fill_null(False).to_numpy()).tolist():
                cell = block[row].as_py().strip()
                marks = [decimal for decimal in ".," if parse(cell, decimal) is not None]
                if len(marks) == 1:
                    return marks[0]
                if marks and _OTHER[usual] in cell:
                    doubt = doubt or (cell, index, start + row)
    if doubt:
        raise ValueError(
            f"{doubt[0]!r} in {locate(*doubt[1:])} may be a decimal or a number of thousands; "
            f"choose with --decimal"
        )
    return usual


def to_numbers(column: Column, decimal: str, locate: Callable[[int], str]) -> Array:
    """The column's numbers, with NaN in its gaps."""
    values = _plain_numbers(column, decimal)
    if values is not None and not np.isinf(values).any():
        return values
    cells = list(map(as_text, column.to_pylist()))
    numbers = {
        cell: math.nan if cell.lower() in _GAPS else parse(cell, decimal) for cell in dict.fromkeys(cells)
    }
    for cell in (cell for cell, number in numbers.items() if number is None):
        raise ValueError(
            f"{locate(cells.index(cell))} holds {cell[:40]!r}, which is not a finite number with {decimal!r} "
            f"as its decimal mark"
        )
    return np.array([numbers[cell] for cell in cells], float)


def _plain_numbers(column: Column, decimal: str) -> Array | None:
    """The quick way, for a column that holds nothing unusual."""
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if is_text(column):
            if decimal == ",":
                if pc.any(pc.match_substring(column, ".")).as_py():
                    return None
                column = pc.replace_substring(column, ",", ".")
            column = pc.utf8_trim_whitespace(column)
            gaps = pc.is_in(column, pa.array([*MISSING, *map(str.upper, MISSING)], column.type))
            column = pc.if_else(gaps, None, column)
        return column.cast(pa.float64(), safe=False).to_numpy()
    return None


def _flat(values: pa.Array) -> Array:
    return (
        _flat(values.flatten()) if pa.types.is_nested(values.type) else values.to_numpy(zero_copy_only=False)
    )


def _plain_vectors(column: Column) -> Array | None:
    """The quick way, for lists of numbers that all have one length."""
    item = getattr(column.type, "value_type", pa.null())
    if column.null_count or not pa.types.is_nested(column.type) or not pa.types.is_floating(item):
        return None
    shortest, longest = pc.min_max(pc.list_value_length(column)).as_py().values()
    if not shortest or shortest != longest:
        return None
    values = pc.list_flatten(column).to_numpy().reshape(-1, longest)
    return None if np.isinf(values).any() else values


def to_vectors(column: Column, locate: Callable[[int], str]) -> Array:
    """A column of lists, or of text such as [0.1, 0.9], with rows of NaN in its gaps."""
    if (values := _plain_vectors(column)) is not None:
        return values
    vectors = {}
    for row, cell in enumerate(column):
        if not cell.is_valid or (is_text(column) and (text := cell.as_py().strip()).lower() in MISSING):
            continue
        try:
            items = _items(text) if is_text(column) else _flat(cell.values)
            vector = np.array(items, float)
        except (ValueError, AttributeError) as error:
            cause = (
                "was shortened to '...' when it was saved"
                if "..." in str(cell)
                else "is not a list of numbers"
            )
            raise ValueError(f"{locate(row)} {cause}") from error
        if len(vector):
            vectors[row] = vector
    width = len(next(iter(vectors.values()), [0]))
    values = np.full((len(column), width), np.nan)
    for row, vector in vectors.items():
        if len(vector) != width or np.isinf(vector).any():
            raise ValueError(f"{locate(row)} holds {len(vector)} numbers, but needs {width} finite ones")
        values[row] = vector
    return values
