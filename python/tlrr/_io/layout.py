"""Where a table's header and data start, and what its columns are called."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from .._columns.cells import MISSING, as_text, folded
from .._notes import note
from .._numerics.types import Array
from .dataset import Request
from .numbers import is_number, parse
from .source import Row, is_blank

ID_NAME = re.compile(
    r"(.*[ _.-])?(id|idx|uuid)|id[ _.-].*|"
    r"(sample|specimen|row|record|subject|patient|participant)(id|[ _]?(no|nr|number|name))?|"
    r"index|name|no\.?|nr\.?|#|unnamed: \d+|__index_level_\d+__"
)
LABEL_NAME = re.compile("labels?|class|group|target|cluster|category|gnd")


def title(names: list[str], column: int) -> str:
    return f"column {names[column]!r}" if names[column] else f"column {column + 1}"


def wavelengths(names: list[Any]) -> Array | None:
    """The names as numbers, if they rise or fall in steps of about one size."""
    numbers = [
        parse(text := re.sub(r"\s*(nm|cm-1|µm)$", "", as_text(name)), ".") or parse(text, ",")
        for name in names
    ]
    if len(numbers) < 3 or None in numbers:
        return None
    steps = np.diff(values := np.array(numbers, float))
    usual = np.median(steps)
    even = (steps * usual > 0).all() and np.mean(np.abs(steps - usual) <= 0.25 * abs(usual)) >= 0.8
    return values if even else None


def split_header(head: list[Row], request: Request, has_header: bool | None) -> tuple[list[str], list[Row]]:
    """The names, with "" where a column has none, and the first rows of data."""
    if not head:
        raise ValueError("the table has no rows")
    used = sorted(
        {
            index
            for _, cells in head[len(head) // 2 :]
            for index, cell in enumerate(cells)
            if not is_blank(cell)
        }
    )
    filled = [sum(not is_blank(cell) for cell in cells) for _, cells in head]
    usual = max(Counter(filled[len(head) // 2 :]).most_common(2))[0]
    wanted = {
        folded(name)
        for name in (
            request.id_column,
            request.label_column,
            request.text_column,
            *(request.columns or request.reading.get("columns", ()))[:1],
        )
        if name and not name.isdecimal()
    }
    named = [
        index
        for index, (_, cells) in enumerate(head[:20])
        if wanted and wanted <= {folded(as_text(cell)) for cell in cells} and filled[index] >= min(usual, 2)
    ]
    # Rows above the table are narrower than it, and are words rather than numbers.
    start = (
        named[0]
        if named
        else next(
            index
            for index, (_, cells) in enumerate(head)
            if (filled[index] >= max(usual - 1, min(usual, 2)) and not as_text(cells[0]).startswith("# "))
            or 2 * sum(map(is_number, cells)) > filled[index]
            or index == len(head) - 1
        )
    )
    if start:
        note(f"the text above row {head[start][0]} is skipped")
    if has_header is None:
        has_header = bool(named) or _is_header(head[start][1], head[start + 1 :])
    body = head[start + has_header :]
    if not body:
        raise ValueError(f"there is no data below the header in row {head[start][0]}")
    if not has_header:
        return [""] * max(Counter(len(cells) for _, cells in body).most_common(1)[0][0], 1), body
    names = [as_text(cell) for cell in head[start][1]]
    if (
        used
        and used[-1] == len(names)
        and all(len(cells) > len(names) and not is_blank(cells[len(names)]) for _, cells in body)
    ):
        if any(is_number(cells[0]) for _, cells in body) and not counts_up([cells[0] for _, cells in body]):
            raise ValueError(f"row {body[0][0]} has more cells than the header")
        names.insert(0, "")  # R leaves out the name of its row names
    return names, body


def _is_header(first: list[Any], below: list[Row]) -> bool:
    texts = [folded(as_text(cell)) for cell in first]
    numeric = [
        index
        for index in range(len(first))
        if any(index < len(cells) and is_number(cells[index]) for _, cells in below[:20])
    ]
    words = [index for index in numeric if texts[index] not in MISSING and not is_number(first[index])]
    if not below or not numeric:
        return not any(map(is_number, first))
    if 2 * len(words) >= len(numeric) or any(
        ID_NAME.fullmatch(text) or LABEL_NAME.fullmatch(text) for text in texts
    ):
        return True
    # Names can be numbers too: pandas' 0, 1, 2, or wavelengths over an unnamed index.
    numbered = len(texts) > 2 and [text for text in texts if text] == [
        str(index) for index in range(sum(map(bool, texts)))
    ]
    if (
        numbered
        or _heads_spectra(first, below, numeric)
        or (texts[0] == "" and not any(is_blank(cells[0]) for _, cells in below))
    ):
        note("the first row is read as a header (see --no-header)")
        return True
    note("the first row is read as a sample (see --header)")
    return False


def find_column(names: list[str], wanted: str) -> int:
    """By exact name, else by name in any case, else by number from 1."""
    for same in (str, folded):
        matches = [index for index, name in enumerate(names) if same(name) == same(wanted)]
        if len(matches) > 1:
            raise ValueError(f"columns {matches[0] + 1} and {matches[1] + 1} are both named {wanted!r}")
        if matches:
            return matches[0]
    if not any(names) and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = ", ".join(repr(name) for name in names[:8]) + ", ..." * (len(names) > 8)
    raise ValueError(
        f"there is no column {wanted!r}; "
        + (f"the columns are {listed}" if any(names) else "without a header, give its number")
    )


def counts_up(cells: list[Any]) -> bool:
    texts = [as_text(cell) for cell in cells]
    return all(text.isdecimal() for text in texts) and [int(text) - int(texts[0]) for text in texts] == list(
        range(len(texts))
    )


def _heads_spectra(first: list[Any], below: list[Row], numeric: list[int]) -> bool:
    """Whether the first row is an even scale that lies apart from all the values below it."""
    scale = wavelengths([first[index] for index in numeric if is_number(first[index])])
    cells = [row[index] for _, row in below[:20] for index in numeric[1:] if index < len(row)]
    values = [value for cell in cells if (value := parse(cell, ".") or parse(cell, ",")) is not None]
    if scale is None or not values:
        return False
    apart = scale.min() > 2 * max(values) or scale.max() < min(values) / 2
    only_one = all(wavelengths([row[i] for i in numeric if i < len(row)]) is None for _, row in below[:3])
    return bool(apart or (only_one and (len(scale) >= 8 or len(scale) < len(first))))
