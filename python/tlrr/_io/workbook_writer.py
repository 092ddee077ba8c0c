"""A table as an .xlsx workbook. A value that a cell cannot hold exactly is written as text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain, islice, zip_longest
from typing import Any, BinaryIO

from openpyxl import Workbook
from openpyxl.cell.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from .._columns.cells import MISSING
from .._notes import listed, note
from .values import SUMMARY_SHEET, TABLE_SHEET, Spelled, cell_text, values_of, whole_characters

_LONGEST_TEXT = 32_767
_DIGITS = 15
_MEASURED_ROWS, _WIDEST = 200, 70  # for the columns' widths, in characters
# What XML cannot carry, and an underscore that would be read as the start of an escape.
_ESCAPED = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{3})?)?)?", re.ASCII)


def write_workbook(
    file: BinaryIO, table: Mapping[str, Any], summary: Sequence[Sequence[Any]] | None = None
) -> None:
    """The table has a frozen header with filters. The rows of any `summary` go to a second sheet."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet(TABLE_SHEET)
    columns = [_typed(cells) if isinstance(cells, Spelled) else values_of(cells) for cells in table.values()]
    cut: dict[str, None] = {}

    def stored(name: str, value: Any) -> Any:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None
        if _fits_a_cell(value):
            return value
        text = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", cell_text(value))
        units = text.encode("utf-16-le", "surrogatepass")  # a spreadsheet counts an emoji as two
        if len(units) > 2 * _LONGEST_TEXT:
            text, cut[repr(name)] = units[: 2 * _LONGEST_TEXT].decode("utf-16-le", "ignore"), None
        cell = WriteOnlyCell(sheet, whole_characters(text))
        cell.data_type = "s"  # never a formula
        return cell

    def fill(page: Any, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        head = list(islice(rows := iter(rows), _MEASURED_ROWS))
        for place, cells in enumerate(zip_longest(names, *head), 1):
            widest = max(len(cell_text(cell)) for cell in cells if cell is not None)
            page.column_dimensions[get_column_letter(place)].width = min(widest + 4, _WIDEST)
        page.freeze_panes = "A2"
        header = [stored(name, name) for name in names]
        for cell in header:
            cell.font = Font(bold=True)
        page.append(header)
        for row in chain(head, rows):
            page.append(list(map(stored, names, row)))

    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table))}{len(columns[0]) + 1}"
    fill(sheet, list(table), zip(*columns, strict=True))
    if summary:
        fill(book.create_sheet(SUMMARY_SHEET), summary[0], summary[1:])
    book.save(file)
    if cut:
        note(
            f"texts in {listed(list(cut))} are cut at the {_LONGEST_TEXT:,} characters that a workbook's "
            f"cell holds; .csv and .parquet keep them whole"
        )


def _fits_a_cell(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, int | Decimal):
        return abs(value) < 10**_DIGITS and Decimal(f"{value:.{_DIGITS}g}") == value
    if isinstance(value, date | time):
        return getattr(value, "tzinfo", None) is None and getattr(value, "year", 1900) >= 1900
    return isinstance(value, timedelta) and value >= timedelta(0)


def _typed(column: Spelled) -> Sequence[Any]:
    """Numbers or dates if every cell is one or is a gap. Codes such as 007 keep a column as text."""
    texts = values_of(column)
    spellings = {text for text in texts if text.strip().lower() not in MISSING}
    number = re.compile(rf"-?(0|[1-9]\d*)([{column.decimal}]\d+)?([eE][-+]\d\d?)?", re.ASCII)
    values: dict[str, Any] = {}
    if all(number.fullmatch(text.strip()) for text in spellings):
        values = {text: _number(text) for text in spellings}
    elif all(_ISO_TIME.fullmatch(text) for text in spellings):
        with suppress(ValueError):  # such as a thirteenth month
            values = {text: (datetime if text[10:] else date).fromisoformat(text) for text in spellings}
    if not all(map(_fits_a_cell, values.values())):
        return texts
    return [values.get(text, text or None) for text in texts]


def _number(text: str) -> Decimal | float:
    """A whole number keeps all its digits, since it may be a code."""
    return Decimal(text) if text.strip(" -").isdecimal() else float(text.replace(",", "."))
