"""Delimited text. Arrow reads a large, regular file; Python's csv reads the others, and locates faults."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import islice
from typing import Any, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._columns.cells import MISSING
from ..._notes import note
from ..source import Column, Row, Rows, require_room

_CHUNK = 2**23
_BULK_BYTES = 2**18
_HEAD_CHARACTERS, _HEAD_LINES = 2**22, 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def find_encoding(reopen: Callable[[], Any], encoding: str | None) -> str:
    with reopen() as file:
        head = file.read(2000)
        file.seek(0)
        encoding = encoding or next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        even, odd = head[::2].count(0), head[1::2].count(0)
        if encoding is None and abs(even - odd) > len(head) / 4:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
        elif encoding is None and 0 in head:
            raise ValueError("this is not a text table; save it as CSV, .xlsx, Parquet, .npy, .npz or .mat")
        try:
            decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
            while chunk := file.read(_CHUNK):
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except LookupError as error:
            raise ValueError(f"there is no encoding named {encoding!r}") from error
        except UnicodeDecodeError:
            file.seek(0)
            return _code_page(file.read(), encoding)
    return encoding or "utf-8"


def _code_page(content: bytes, tried: str | None) -> str:
    # Text that is valid UTF-8 elsewhere is damaged, and no Western word has four accents in a row.
    if (
        tried
        or not content.decode("utf-8", "ignore").isascii()
        or re.search(rb"[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content)
    ):
        row = content.decode(tried or "utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
        raise ValueError(f"row {row} is not valid {tried or 'UTF-8'}; name the right one with --encoding")
    note("the file is not UTF-8, so it is read as Windows-1252 (see --encoding)")
    return "cp1252"


def text_rows(reopen: Callable[[], Any], encoding: str) -> Rows:
    def opened() -> TextIO:
        return io.TextIOWrapper(reopen(), encoding, newline="")

    csv.field_size_limit(2**31 - 1)  # a cell may hold a whole document
    with opened() as file:
        head = list(islice(_lines(io.StringIO(file.read(_HEAD_CHARACTERS), newline="")), _HEAD_LINES))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0]) if head else None
    delimiter = declared[1] if declared else _guess_delimiter(head)

    def source() -> Iterator[Row]:
        start, quotes = 1, 0

        def counted() -> Iterator[str]:
            nonlocal quotes
            with opened() as file:
                for line in _lines(file):
                    quotes += line.count('"')
                    yield line.strip() + "\n" if delimiter == " " else line

        reader = csv.reader(counted(), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if reader.line_num > start and quotes % 2:
                    raise ValueError(f"row {start} opens a quotation that never closes")
                is_fence = len(cells) == 1 and re.fullmatch(r"```\w*", cells[0])  # pasted from Markdown
                if cells and (start > 1 or not declared) and not is_fence:
                    yield start, cells
                start, quotes = reader.line_num + 1, 0
        except csv.Error as error:
            raise ValueError(f"row {start} cannot be read ({error})") from error

    # Arrow takes a space before a quotation mark, or a second space, as data.
    padded = any(f'{delimiter} "' in line or (delimiter == " " and "  " in line) for line in head)
    size, (feeds, returns, delimiters, all_quotes) = _census(reopen, b"\n\r" + delimiter.encode()[:1] + b'"')
    height = max(feeds, returns)
    require_room(height, height if padded else height + delimiters)
    # Arrow takes one ASCII character, and knows no unclosed quotation.
    if padded or size < _BULK_BYTES or all_quotes % 2 or not delimiter.isascii():
        return Rows(source, delimiter)
    parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=all_quotes > 0)
    return Rows(source, delimiter, in_bulk=partial(_in_bulk, reopen, size, encoding, parsing))


def _lines(file: TextIO) -> Iterator[str]:
    return (line.lstrip("\ufeff").rstrip("\x1a\0") for line in file)


def _census(reopen: Callable[[], Any], wanted: bytes) -> tuple[int, list[int]]:
    """The file's size, and how often each of these bytes occurs in it."""
    counts = np.zeros(len(wanted), np.int64)
    with reopen() as file:
        while chunk := file.read(_CHUNK):
            values = np.frombuffer(chunk, np.uint8)
            counts += [int(np.count_nonzero(values == byte)) if byte in chunk else 0 for byte in wanted]
        return file.tell(), counts.tolist()


def _in_bulk(
    reopen: Callable[[], Any],
    size: int,
    encoding: str,
    parsing: pyarrow.csv.ParseOptions,
    first_row: int,
    width: int,
    numeric: Collection[int],
) -> list[Column] | None:
    names = [str(index) for index in range(width)]
    for floats in (numeric, ()) if numeric else ((),):
        try:
            with reopen() as file:
                table = pyarrow.csv.read_csv(
                    file,
                    pyarrow.csv.ReadOptions(
                        column_names=names,
                        skip_rows=first_row - 1,
                        encoding=encoding,
                        block_size=max(_CHUNK, min(4096 * width, size + 1)),
                        use_threads=False,
                    ),
                    parsing,
                    pyarrow.csv.ConvertOptions(
                        column_types=dict.fromkeys(names, pa.string())
                        | {names[i]: pa.float64() for i in floats},
                        null_values=[*MISSING, *map(str.upper, MISSING)],
                    ),
                )
        except pa.ArrowInvalid:
            continue
        return _without_blank_rows(table)
    return None


def _without_blank_rows(table: pa.Table) -> list[Column] | None:
    blank = pa.scalar(True)
    for column in table.columns:
        is_text = column.type == pa.string()
        blank = pc.and_(blank, pc.equal(pc.utf8_trim_whitespace(column), "") if is_text else column.is_null())
        if not pc.any(blank).as_py():
            return table.columns
    # Among numbers, a blank row, which is no sample, looks like a row of NA, which is one.
    all_text = all(column.type == pa.string() for column in table.columns)
    return table.filter(pc.invert(blank)).columns if all_text else None


def _guess_delimiter(lines: list[str]) -> str:
    """The one that splits the most rows. Commas lose a tie, since they may be decimal."""
    lines = [line.strip(" \r\n") for line in lines if line.strip() and not line.startswith("# ")]

    def rows_split(delimiter: str) -> int:
        try:
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            return sum(len(cells) > 1 for cells in reader)
        except csv.Error:
            return 0

    counts = {delimiter: rows_split(delimiter) for delimiter in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    if counts[best] > 0.4 * len(lines):
        return best
    return " " if rows_split(" ") > 0.7 * len(lines) and not _is_prose(lines) else ","


def _is_prose(lines: list[str]) -> bool:
    """Whether the spaces part words, in one column of texts: few numbers, and no usual count of cells."""
    rows = [re.findall(r'"[^"]*"|\S+', line) for line in lines]
    numbers = sum(bool(re.match(r"[-+.]*\d", cell)) for cells in rows for cell in cells)
    is_even = Counter(map(len, rows)).most_common(1)[0][1] > 0.7 * len(rows)
    return not is_even and numbers < 0.3 * sum(map(len, rows))
