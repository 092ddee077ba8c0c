"""Columns that hold a vector in each cell, as a list or as a program prints one."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._numerics.types import Array
from .cells import MISSING
from .numbers import is_number
from .table import Column, is_text

_ITEM = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SEPARATORS = str.maketrans(dict.fromkeys(",;[](){}", " "))
# What Python prints around numbers: np.float32(0.1), or array([0.1], dtype=float32).
_WRAPPERS = re.compile(r"np\.float\d+\(|(?<=\d)\)(?=[,\]])|^array|^tensor|,\s*dtype=[\w.]+|['\"]")
_BRACKETED = re.compile(r"[\[({]+\s*[-+]?\.?\d([-+\d\s.,;eE]|nan|None|null)*[\])}]+")


def are_vectors(cells: list[str]) -> bool:
    # (12,5) alone could be a negative amount, but amounts would not all be, with uneven decimals.
    pairs = [pair for cell in cells if (pair := re.fullmatch(r"\(\d+,(\d+)\)", cell))]
    if len(pairs) == len(cells) and {len(pair[1]) for pair in pairs} not in ({2}, {3}):
        return True
    return any(map(_is_vector, cells))


def _is_vector(cell: str) -> bool:
    """Numbers in brackets, or three or more decimals without them. (3.5) is an amount, and (0, 5] a range."""
    cell = _WRAPPERS.sub("", cell)
    items = _items(cell)
    if _BRACKETED.fullmatch(cell):
        ends = cell[0] + cell[-1]
        return ends in ("[]", "{}") or (
            ends == "()" and ("[" in cell or (len(items) > 1 and not is_number(cell)))
        )
    return len(items) > 2 and "." in cell and all(map(_ITEM.fullmatch, items)) and not is_number(cell)


def _items(vector: str) -> list[str]:
    return re.sub("None|null", "nan", _WRAPPERS.sub("", vector)).translate(_SEPARATORS).split()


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
