"""The cells of an .xlsx workbook.

openpyxl finds the parts and knows the dates. The cells are read here, since its own reader fills in every
empty one, shows either a formula or its value, and spoils the escapes in texts.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

from ..._notes import note
from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported
from ..limits import PARSED_CELLS, WORKBOOK_EXPANSION
from ..source import UNCALCULATED, Rows, is_blank, require_room, require_room_to_fill, rows_of_values
from ..values import SUMMARY_SHEET, TABLE_SHEET

#: The cells that the file lists, by row and column from 1. Rows without a value are left out.
Sheet: TypeAlias = dict[int, dict[int, Any]]

_ALWAYS_UNPACKED = 2**23  # bytes
_MAIN = {"": SHEET_MAIN_NS}
_ROW, _VALUE, _FORMULA, _INLINE, _SHARED = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "v", "f", "is", "si")
)


def workbook_rows(path: Path) -> Rows:
    with damage_reported("an .xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of extensions that do not matter here
        reader = ExcelReader(file, keep_links=False)
        _check_unpacked_size(reader.archive, path.stat().st_size)
        book = _Book(reader)
        sheets = {title: book.sheet(part) for part, title in book.titles.items()}
    if list(sheets) == [TABLE_SHEET, SUMMARY_SHEET]:
        return _dense(sheets[TABLE_SHEET])
    title = max(
        sheets, key=lambda name: sum(len(_filled(cells)) for cells in sheets[name].values()), default=""
    )
    if sum(map(bool, sheets.values())) > 1:
        note(f"of several sheets, the largest is read: {title!r}")
    return _dense(sheets.get(title, {}))


def _check_unpacked_size(archive: ZipFile, packed: int) -> None:
    parts = [item for item in archive.infolist() if "/media/" not in item.filename]
    size = sum(item.file_size for item in parts)
    require_memory(4 * size, TOO_LARGE)
    if size > _ALWAYS_UNPACKED:
        WORKBOOK_EXPANSION.check(size // packed, "its content")
        cells = 0
        for part in (item for item in parts if "/worksheets/" in item.filename):
            with archive.open(part) as file:
                cells += sum(chunk.count(b"c>") for chunk in iter(partial(file.read, 2**23), b""))
        PARSED_CELLS.check(cells, "it")


def _filled(cells: dict[int, Any]) -> list[int]:
    return [column for column, value in cells.items() if value is not None and not is_blank(value)]


def _dense(sheet: Sheet) -> Rows:
    width = max((max(_filled(cells)) for cells in sheet.values()), default=0)
    require_room_to_fill(len(sheet), width, sum(map(len, sheet.values())))
    # A text is stored once, however many cells show it.
    texts = (value for cells in sheet.values() for value in cells.values() if isinstance(value, str))
    require_room(len(sheet), len(sheet) * width, sum(map(len, texts)))
    return rows_of_values(
        [(row, list(map(cells.get, range(1, min(max(cells), width) + 1)))) for row, cells in sheet.items()]
    )


class _Book:
    def __init__(self, reader: ExcelReader) -> None:
        reader.read_manifest()
        reader.read_workbook()
        self._archive, self._epoch = reader.archive, reader.wb.epoch
        #: Of the visible sheets, by the name of their part.
        self.titles = {
            link.target: sheet.name
            for sheet, link in reader.parser.find_sheets()
            if sheet.state == "visible" and link.target in reader.valid_files
        }
        shared = reader.package.find(SHARED_STRINGS)
        self._texts = list(map(_text, self._elements(shared.PartName[1:], _SHARED))) if shared else []
        self._formats = _number_formats(self._archive) if ARC_STYLE in reader.valid_files else {}
        settings = fromstring(self._archive.read(reader.parser.workbook_part_name)).find("calcPr", _MAIN)
        self._awaits_calculation = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")

    def sheet(self, part: str) -> Sheet:
        sheet: Sheet = {}
        formulas: dict[int, list[int]] = {}  # their rows, by column
        row = 0
        for element in self._elements(part, _ROW):
            row, column, cells = int(float(element.get("r", row + 1))), 0, {}
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) if letters else column + 1
                cells[column] = self._value(cell)
                if cell.find(_FORMULA) is not None:
                    formulas.setdefault(column, []).append(row)
                    cells[column] = UNCALCULATED if cells[column] is None else cells[column]
            if _filled(cells):
                sheet.setdefault(row, {}).update(cells)
        if self._awaits_calculation:
            _mark_placeholders(sheet, formulas)
        return sheet

    def _elements(self, part: str, tag: str) -> Iterator[Element]:
        with self._archive.open(part) as file:
            for _, element in iterparse(file):
                if element.tag == tag:
                    yield element
                    element.clear()

    def _value(self, cell: Element) -> Any:
        kind, stored = cell.get("t", "n"), cell.findtext(_VALUE)
        if (inline := cell.find(_INLINE)) is not None:
            return _text(inline)
        if kind in ("str", "e") and stored is not None:
            return unescape(stored)
        if not stored:
            return None
        if kind == "s":
            return self._texts[int(stored)]
        if kind == "b":
            return stored in ("1", "true")
        if kind == "d":
            return from_ISO8601(stored)
        number = int(stored) if stored.lstrip("-").isdecimal() else float(stored)
        shown = self._formats.get(cell.get("s", "0"))
        return self._as_shown(number, shown) if shown else number

    def _as_shown(self, number: float, shown: str) -> Any:
        if shown.startswith("00"):
            return str(number).zfill(len(shown)) if isinstance(number, int) else number
        try:
            return from_excel(number, self._epoch, timedelta=is_timedelta_format(shown))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _text(element: Element) -> str:
    """Of plain or rich text, without its phonetic guide."""
    runs = (*element.findall("t", _MAIN), *element.findall("r/t", _MAIN))
    return unescape("".join(run.text or "" for run in runs))


def _number_formats(archive: ZipFile) -> dict[str, str]:
    """By style, the formats that change what a number means: dates, and ids that are shown as 001."""
    styles = fromstring(archive.read(ARC_STYLE))
    codes = {str(key): code for key, code in BUILTIN_FORMATS.items()}
    codes |= {item.get("numFmtId", ""): item.get("formatCode") for item in styles.findall("numFmts/*", _MAIN)}
    telling = {
        key for key, code in codes.items() if is_date_format(code) or re.fullmatch("0{2,255}", code or "")
    }
    keys = [style.get("numFmtId", "0") for style in styles.findall("cellXfs/*", _MAIN)]
    return {str(style): codes[key] for style, key in enumerate(keys) if key in telling}


def _mark_placeholders(sheet: Sheet, formulas: dict[int, list[int]]) -> None:
    """Programs that cannot calculate store 0 for every formula, and ask for a calculation on opening."""
    for column, rows in formulas.items():
        places = [sheet[row] for row in rows if row in sheet]
        if all(cells[column] in (0, "", UNCALCULATED) for cells in places):
            for cells in places:
                cells[column] = UNCALCULATED
