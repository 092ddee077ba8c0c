"""Columns that name the samples or their classes, and do not describe them."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

from .cells import as_text, folded
from .numbers import is_number

ID_NAME = re.compile(
    r"(.*[ _.-])?(id|idx|uuid)|id[ _.-].*|"
    r"(sample|specimen|row|record|subject|patient|participant)(id|[ _]?(no|nr|number|name))?|"
    r"index|name|no\.?|nr\.?|#|unnamed: \d+|__index_level_\d+__"
)
LABEL_NAME = re.compile("labels?|class|group|target|cluster|category|gnd")
_GASES = {"co", "co2", "no2", "nox", "o3", "so2"}  # beside these, "no" is nitric oxide


def counts_up(cells: list[Any]) -> bool:
    texts = [as_text(cell) for cell in cells]
    return all(text.isdecimal() for text in texts) and [int(text) - int(texts[0]) for text in texts] == list(
        range(len(texts))
    )


def is_prose(cells: list[str]) -> bool:
    return sum(cell.count(" ") for cell in cells) > 2 * sum(map(bool, cells))


def is_id(names: list[str], index: int, cells: list[str]) -> bool:
    name, distinct = names[index], len(set(cells)) == len(cells)
    if index == 0 and not name and any(names):
        return True
    if any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells):
        return False
    whole = all(cell.isdecimal() for cell in cells)
    if name == "NO" or (folded(name) == "no" and _GASES & set(map(folded, names))):
        return whole and counts_up(cells)
    if ID_NAME.fullmatch(folded(name)) or re.search("[a-z](Id|ID)$", name):
        return True
    if not whole:
        return distinct and not any(map(is_number, cells)) and not is_prose(cells)
    padded = any(re.match(r"0\d", cell) for cell in cells)
    # A count that starts again is the index of tables that were joined.
    head = [int(cell) for cell in cells[:200]]
    steps = [after - before for before, after in pairwise(head) if after != head[0]]
    return (distinct and padded) or (len(steps) >= max(5, 0.75 * len(head)) and set(steps) == {1})
