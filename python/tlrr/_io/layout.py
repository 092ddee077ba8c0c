"""Where a table's header and data start, and what its columns are called."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from .._columns.cells import MISSING, as_text, folded
from .._columns.identifiers import ID_NAME, LABEL_NAME, counts_up
from .._columns.numbers import GAPS, is_number, parse
from .._notes import note
from .._numerics.types import Array
from .dataset import Request
from .source import Row, is_blank

_RULE = re.compile(r":?[-=_–—]+:?")
_MEASUREMENT = re.compile(r"[-+<>~≤≥=]*\s*([\d.,]+(?![\d/])|inf)")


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


def below_units(body: list[Row]) -> list[Row]:
    """Without the rows of units or of dashes that stand between a header and the data."""
    while len(body) > 2 and _is_units(body[0][1], body[1:]):
        note(f"row {body[0][0]} holds units or dashes, and is skipped")
        body = body[1:]
    return body


def _is_units(row: list[Any], below: list[Row]) -> bool:
    texts = {index: text for index, cell in enumerate(row) if (text := folded(as_text(cell)))}
    words = {index: text for index, text in texts.items() if not _RULE.fullmatch(text)}
    if not words:
        return True
    if any(is_number(row[index]) or _MEASUREMENT.match(text) for index, text in words.items()):
        return False
    numeric = {
        index
        for index in words
        if 2 * sum(index < len(cells) and is_number(cells[index]) for _, cells in below[:20])
        > len(below[:20])
    }
    # A word in another column would be a sample's id or label.
    others = (text for index, text in words.items() if index not in numeric)
    return any(words[index] not in GAPS for index in numeric) and all(
        text in MISSING or re.fullmatch(r"\W*units?\W*|[(\[].*[)\]]", text) for text in others
    )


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
