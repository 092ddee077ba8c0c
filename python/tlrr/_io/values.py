"""Cells of any type, as Python's values and as text."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

#: The sheets of a result that tlrr wrote.
TABLE_SHEET, SUMMARY_SHEET = "clusters", "summary"


@dataclass(frozen=True)
class Spelled:
    """A column of a file that has no types, whose numbers would have this decimal mark."""

    texts: pa.ChunkedArray
    decimal: str


def values_of(column: Any) -> Sequence[Any]:
    """Times that Python cannot hold, such as the year 10000, come as text."""
    column = column.texts if isinstance(column, Spelled) else column
    if not isinstance(column, pa.ChunkedArray):
        return column
    try:
        return column.to_pylist()
    except (ValueError, OverflowError):
        return column.cast(pa.string()).to_pylist()


def plain_cell(value: Any) -> Any:
    """As a `Row` holds it: a number, or text."""
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**64):
        return value
    return "" if value is None else whole_characters(cell_text(value))


def cell_text(value: Any) -> str:
    """Dates are in ISO form, lists in JSON, and bytes that are no text in hexadecimal."""
    if isinstance(value, list | tuple | dict):
        return json_text(value)
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        return value.hex() if "\ufffd" in text or "\0" in text else text
    return str(value)


def json_text(value: Any, strict: bool = False) -> str:
    """NaN is a gap, so it becomes null. `strict` JSON, for a file, is ASCII and has no infinity either."""
    try:
        return json.dumps(value, ensure_ascii=strict, allow_nan=False, default=cell_text)
    except ValueError:
        return json.dumps(_with_nulls(value, strict), ensure_ascii=strict, default=cell_text)


def _with_nulls(value: Any, strict: bool) -> Any:
    if isinstance(value, dict):
        return {name: _with_nulls(item, strict) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item, strict) for item in value]
    is_gap = isinstance(value, float) and (math.isnan(value) or (strict and math.isinf(value)))
    return None if is_gap else value


def whole_characters(text: str) -> str:
    """Escapes spell an emoji as two halves. Pairs are joined, and a lone half becomes U+FFFD."""
    return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
