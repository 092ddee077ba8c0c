"""What each column of a table is for, judged from its name and a spread of its cells."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from .._columns.cells import MISSING, folded
from .._notes import listed, note
from .dataset import Request
from .layout import ID_NAME, LABEL_NAME, counts_up, find_column, title
from .numbers import is_number, is_vector

_FEW_CATEGORIES = 50
_GASES = {"co", "co2", "no2", "nox", "o3", "so2"}  # beside these, "no" is nitric oxide


@dataclass
class Roles:
    id_column: int | None
    label_column: int | None
    features: dict[int, str] = field(default_factory=dict)  # numbers, categories, vectors or embedding
    words: list[int] = field(default_factory=list)  # columns of words that are neither ids nor labels


def find_roles(names: list[str], cells: list[list[str]], request: Request) -> Roles:
    """Also says, in one line, which columns are used and which are left out."""
    id_column, label, text = (
        None if name is None else find_column(names, name)
        for name in (request.id_column, request.label_column, request.text_column)
    )
    roles, chosen = Roles(id_column, label), _chosen(names, cells, request, text)
    left_out = {find_column(names, name): "ignored" for name in request.ignore}
    if label is not None and label in (chosen or ()):
        raise ValueError(f"{title(names, label)} cannot be both the labels and a feature")
    for index in range(len(names)):
        if index in (id_column, label, text) or index in left_out or index in (chosen or ()):
            continue
        kind = kind_of(cells[index])
        if kind is None:
            left_out |= {index: "empty"} if names[index] else {}
        elif kind != "vectors" and _is_id(names, index, cells[index]):
            left_out[index] = "identifies samples"
        elif chosen is not None:
            left_out[index] = "not chosen"
        elif label is None and LABEL_NAME.fullmatch(folded(names[index])):
            left_out[index] = "see --label-column"
        elif text is not None and kind == "vectors":
            left_out[index] = "--columns joins it to the texts"
        elif kind == "categories":
            few = len(set(cells[index])) <= _FEW_CATEGORIES and not _is_prose(cells[index])
            left_out[index] = "text; --columns makes it a category" if few else "text; see --text-column"
        else:
            roles.features[index] = kind
    if "vectors" in roles.features.values():
        for index in [index for index, kind in roles.features.items() if kind == "numbers"]:
            del roles.features[index]
            left_out[index] = "--columns joins it to the vectors"
    roles.features |= chosen or {}
    if text is not None:
        roles.features[text] = "embedding"
    ids = [i for i, why in left_out.items() if why == "identifies samples"]
    if id_column is None and ids:
        roles.id_column = min(ids, key=lambda index: len(set(cells[index])) < len(cells[index]))
        left_out[roles.id_column] = "identifies samples: taken as the ids"
    roles.words = [
        index
        for index in sorted({*left_out, *roles.features} - {*ids, text})
        if left_out.get(index) not in ("ignored", "see --label-column")
        and kind_of(cells[index]) == "categories"
    ]
    _report(names, roles, left_out)
    return roles


def kind_of(cells: list[str]) -> str | None:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if not filled:
        return None
    if any(map(is_vector, filled[:20])):
        return "vectors"
    # A column with a fair share of numbers is numeric, so that its typing errors are reported.
    return "numbers" if 4 * sum(map(is_number, filled[:40])) >= len(filled[:40]) else "categories"


def _chosen(
    names: list[str], cells: list[list[str]], request: Request, text: int | None
) -> dict[int, str] | None:
    """The features that a saved model or --columns asks for."""
    fitted = request.reading.get("columns")
    if fitted and all(fitted) and len(set(fitted)) == len(fitted) and any(names):
        uses = Counter(names)
        places = {name: index for index, name in enumerate(names) if uses[name] == 1}
        return {
            text
            if kind == "embedding" and text is not None
            else places[name]
            if name in places
            else find_column(names, name): kind
            for name, kind in zip(fitted, request.reading["kinds"], strict=True)
        }
    if not request.columns:
        return None
    chosen = {}
    for index in (find_column(names, name) for name in request.columns):
        if (kind := kind_of(cells[index])) is None:
            raise ValueError(f"{title(names, index)} is empty")
        chosen[index] = kind
    return chosen


def _report(names: list[str], roles: Roles, left_out: dict[int, str]) -> None:
    def shown(indexes: list[int]) -> str:
        return listed([repr(names[index]) if names[index] else title(names, index) for index in indexes])

    reasons = [
        f"{shown([index for index, why in left_out.items() if why == reason])} ({reason})"
        for reason in dict.fromkeys(left_out.values())
    ]
    rest = f"left out: {', '.join(reasons) or 'none'}"
    if not roles.features:
        raise ValueError(f"no column holds numbers to cluster on; {rest}")
    note(f"columns used: {shown(list(roles.features))}; {rest}")


def _is_prose(cells: list[str]) -> bool:
    return sum(cell.count(" ") for cell in cells) > 2 * sum(map(bool, cells))


def _is_id(names: list[str], index: int, cells: list[str]) -> bool:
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
        return distinct and not any(map(is_number, cells)) and not _is_prose(cells)
    padded = any(re.match(r"0\d", cell) for cell in cells)
    # A count that starts again is the index of tables that were joined.
    head = [int(cell) for cell in cells[:200]]
    steps = [after - before for before, after in pairwise(head) if after != head[0]]
    return (distinct and padded) or (len(steps) >= max(5, 0.75 * len(head)) and set(steps) == {1})
