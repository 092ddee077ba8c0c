"""Numbers as people write them: either decimal mark, grouped digits, money, percentages and truth values."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._notes import listed, note
from .._numerics.types import Array
from .cells import MISSING
from .currencies import CURRENCY, DECIMAL_POINT_CURRENCY
from .table import Column, Table, distinct_texts, is_text, texts_of

GAPS = MISSING | {"none", "."}  # as labels or categories, these may be meant
_BLOCK = 5000
_OTHER = {".": ",", ",": "."}
_PLAIN = str.maketrans(
    "−–—‐‑－０１２３４５６７８９．，（）％＄￥￡’\u00a0\u202f\u2009",
    "------0123456789.,()%$¥£'   ",
    "\u200e\u200f",
)
_WORDS = {"true": 1.0, "false": 0.0}
_CURRENCY = re.compile(CURRENCY)
_BARE = re.compile("[-0-9.,]*")
_MAGNITUDES = {"k": 1e3, "m": 1e6, "mn": 1e6, "b": 1e9, "bn": 1e9}
_EITHER_MARK = r"^[^\d]*[1-9]\d{0,2}[.,]\d{3}[^\d.,]*$"


def _pattern(decimal: str) -> re.Pattern[str]:
    """Digits with what stands before and after them. They are grouped by threes, or by lakhs and crores."""
    mark, group = re.escape(decimal), f"[{_OTHER[decimal]} ']"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d+"
    digits = rf"(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"([^\d.,]*)({digits})(?:(?<={mark})-+)?(\D*)", re.ASCII)  # 380,- is a round sum


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


def parse(cell: Any, decimal: str, credit_sign: int = 1) -> float | None:
    """The finite number in this cell, or None. `credit_sign` is that of an amount marked CR."""
    if not isinstance(cell, str):
        return float(cell) if math.isfinite(cell) else None
    if len(cell) > 400:
        return None
    # A tab in the currency's place keeps the digits of 3€50 apart.
    text, currencies = (cell, 0) if _BARE.fullmatch(cell) else _CURRENCY.subn("\t", cell.translate(_PLAIN), 2)
    if not (match := _PATTERNS[decimal].fullmatch(text.strip())):
        is_nil = currencies and text.strip() == "-"  # as accounts show zero
        return 0.0 if is_nil else _WORDS.get(cell.strip().lower())
    before, digits, after = ("".join(part.split()).lower() for part in match.groups())
    if digits.count(decimal) > 1:
        return None
    value = float(re.sub(rf"[^\de+\-{decimal}]", "", digits).replace(",", "."))
    if "%" in after:
        value, after = value / 100, after.replace("%", "", 1)
    elif currencies and (unit := re.match("[kmb]n?", after)) and unit[0] in _MAGNITUDES:
        value, after = value * _MAGNITUDES[unit[0]], after[unit.end() :]
    signs = {
        "#": 1,
        "+#": 1,
        "-#": -1,
        "#-": -1,
        "(#)": -1,
        "<#>": -1,
        "#dr": -1,
        "#db": -1,
        "#cr": credit_sign,
    }
    if not digits.isdecimal() or currencies:  # CR7 is a code
        signs |= {"dr#": -1, "cr#": credit_sign}
    sign = signs.get(f"{before}#{after}".replace("r.", "r"))
    return sign * value if sign and math.isfinite(value) else None


def is_number(cell: Any) -> bool:
    return any(parse(cell, decimal) is not None for decimal in ".,")


def decimal_marks(table: Table, indexes: Sequence[int]) -> dict[int, str]:
    """Each column's mark: the one that its own cells show, or else the one that the others agree on."""
    if table.decimal:
        return dict.fromkeys(indexes, table.decimal)
    shown = {index: next(_marks_shown(table.columns[index]), None) for index in indexes}
    agreed = set(filter(None, shown.values()))
    return {
        index: mark
        or (min(agreed) if len(agreed) == 1 else _usual_mark(table, index, contested=bool(agreed)))
        for index, mark in shown.items()
    }


def _marks_shown(column: Column) -> Iterator[str]:
    """By the cells that only one mark can explain."""
    for start in range(0, len(column) if is_text(column) else 0, _BLOCK):
        block = column[start : start + _BLOCK]
        block = block.filter(pc.match_substring_regex(block, "[.,．，]"))
        for cell in block.filter(pc.invert(pc.match_substring_regex(block, _EITHER_MARK))):
            marks = [decimal for decimal in ".," if parse(cell.as_py(), decimal) is not None]
            if len(marks) == 1:
                yield marks[0]


def _usual_mark(table: Table, index: int, contested: bool) -> str:
    """The table's usual mark, unless a cell such as 1,234 or 1.234 € leaves it in doubt."""
    column, usual = table.columns[index], table.usual_decimal
    if not is_text(column):
        return usual
    for row in np.flatnonzero(pc.match_substring_regex(column, _EITHER_MARK).fill_null(False).to_numpy())[
        :100
    ]:
        cell = column[row].as_py().strip()
        if re.search(DECIMAL_POINT_CURRENCY, cell) and ("," in cell or usual == "."):
            return "."
        if is_number(cell) and (contested or _OTHER[usual] in cell or _CURRENCY.search(cell)):
            raise ValueError(
                f"{cell!r} in {table.locate(index, row)} may be a decimal or a number of thousands; "
                f"choose with --decimal, or convert the column first"
            )
    return usual


def credit_sign(column: Column) -> int:
    """Credits are positive beside debits. Where only they are marked, they are the opposite of the rest."""
    if not is_text(column) or not pc.any(pc.match_substring(column, "cr", ignore_case=True)).as_py():
        return 1
    cells = {cell for cell in texts_of(column) if parse(cell, ".") or parse(cell, ",")}
    credits = {cell for cell in cells if re.search("(?i)cr(?!c)", cell)}
    has_debits = any(re.search(r"(?i)(?<![a-z])d[rb](?![a-z])", cell) for cell in cells)
    return -1 if credits and credits != cells and not has_debits else 1


def to_numbers(column: Column, decimal: str, locate: Callable[[int], str], credit_sign: int = 1) -> Array:
    """The column's numbers, with NaN in its gaps."""
    values = _plain_numbers(column, decimal)
    if values is not None and not np.isinf(values).any():
        return values
    cells, codes = distinct_texts(column)
    numbers = [math.nan if cell.lower() in GAPS else parse(cell, decimal, credit_sign) for cell in cells]
    if None in numbers:
        first = numbers.index(None)
        raise ValueError(
            f"{locate(int(np.argmax(codes == first)))} holds {cells[first][:40]!r}, which is not a finite "
            f"number with {decimal!r} as its decimal mark"
        )
    _remark_on_currencies(cells, codes, locate)
    return np.array(numbers, float)[codes]


def _remark_on_currencies(cells: list[str], codes: Array, locate: Callable[[int], str]) -> None:
    found = {match[0]: place for place, cell in enumerate(cells) if (match := _CURRENCY.search(cell))}
    if len(found) > 1:
        row = int(np.argmax(codes == list(found.values())[1]))
        note(f"amounts in {listed(list(found))} are compared with no conversion, as in {locate(row)}")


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
