"""A pairs file: two samples and an answer in each row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._columns.cells import as_text, folded
from .._notes import note
from .dataset import errors_in
from .output import unprotected
from .rows import open_rows

_SAME = ("same", "must", "mustlink", "ml", "yes", "y", "true", "1", "+1")
_DIFFERENT = ("different", "cannot", "cannotlink", "cl", "no", "n", "false", "0", "-1")
_ANSWERS = dict.fromkeys(_SAME, True) | dict.fromkeys(_DIFFERENT, False)
_COLUMNS = "a file of pairs needs three columns: first, second and answer"

Pairs = list[tuple[int, int]]


class AnswerRow(NamedTuple):
    number: int
    first: str
    second: str
    same: bool | None  # None for a question that is not yet answered


def read_pairs(path: Path, ids: list[str], encoding: str | None) -> tuple[Pairs, Pairs]:
    """The must-links and cannot-links, as row numbers."""
    rows, by_row = answer_rows(path, ids, encoding)
    index, uses = {name: row for row, name in enumerate(ids)}, Counter(ids)

    def locate(name: str, number: int) -> int:
        if by_row:
            if not name.isdecimal() or int(name) >= len(ids):
                raise ValueError(
                    f"row {number} names sample {name!r}, but row numbers run from 0 to {len(ids) - 1}"
                )
            return int(name)
        if uses[name] != 1:
            raise ValueError(f"row {number} names {name!r}, which is the id of {uses[name] or 'no'} samples")
        return index[name]

    with errors_in(path):
        pairs = [
            ((locate(first, number), locate(second, number)), same) for number, first, second, same in rows
        ]
    must, cannot = ([pair for pair, same in pairs if same is side] for side in (True, False))
    if not must and not cannot:
        note(f"{path} has no answer yet")
    return must, cannot


def answer_rows(path: Path, ids: list[str], encoding: str | None) -> tuple[list[AnswerRow], bool]:
    """The rows below any header, and whether they give row numbers in place of ids."""
    with errors_in(path):
        rows = [(number, [*map(as_text, cells), "", ""]) for number, cells in open_rows(path, encoding)]
        if len(rows) > 1 and not any(any(cells[2:]) for _, cells in rows):
            raise ValueError(f"no row has more than two cells; {_COLUMNS}")
        return _below_header(_answer_third(_named_columns(rows), ids), set(ids))


def can_name(ids: Sequence[str]) -> bool:
    """Whether each id is sure to lead back from a file to its own sample."""
    plain = all(name and name == name.strip() and name.isprintable() and name[0] != "'" for name in ids)
    return plain and len(set(ids) - {"id", "first", "second"}) == len(ids)


def pair_columns(pairs: Sequence[Sequence[int]], ids: Sequence[str] | None) -> dict[str, list[Any]]:
    """The first two columns of a pairs file: by id, or else by row number."""
    if ids is None:
        return {"row_first": [pair[0] for pair in pairs], "row_second": [pair[1] for pair in pairs]}
    return {"first": [ids[pair[0]] for pair in pairs], "second": [ids[pair[1]] for pair in pairs]}


def _answer(text: str) -> bool | None:
    return _ANSWERS.get(
        folded(text).replace("_", "").replace(" ", "").replace("-link", "link").removesuffix(".0")
    )


def _named_columns(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """Only the columns first, second and answer, if a header names them, wherever they stand."""
    for start, (_, header) in enumerate(rows[:3]):
        names = list(map(folded, header))
        if "answer" in names and len(lacking := {"first", "second"} - set(names)) == 1:
            raise ValueError(f"there is no column {lacking.pop()!r}; {_COLUMNS}")
        if "answer" in names[2:]:
            pair = (
                [names.index(name) for name in ("first", "second")]
                if {"first", "second"} <= set(names)
                else [0, 1]
            )
            places = [*pair, names.index("answer")]
            return [
                (number, [(cells + [""] * len(names))[i] for i in places]) for number, cells in rows[start:]
            ]
    return rows


def _answer_third(rows: list[tuple[int, list[str]]], ids: list[str]) -> list[tuple[int, list[str]]]:
    """Move a column of answers in words to third place, if it comes earlier."""
    for column in (0, 1):
        texts = {cells[column] for _, cells in rows[1:] or rows} - {""}
        if (
            texts
            and texts.isdisjoint(ids)
            and all(_answer(text) is not None and text[0].isalpha() for text in texts)
        ):
            return [(number, [cells[1 - column], cells[2], cells[column]]) for number, cells in rows]
    return rows


def _below_header(rows: list[tuple[int, list[str]]], ids: set[str]) -> tuple[list[AnswerRow], bool]:
    by_row = has_answer_column = False
    for _ in range(3):  # a title, then a header
        if (
            rows
            and _answer(rows[0][1][2]) is None
            and not any(unprotected(cell) in ids or cell.isdecimal() for cell in rows[0][1][:2])
        ):
            header = rows.pop(0)[1]
            has_answer_column = folded(header[2]) == "answer"
            by_row = all(folded(cell).startswith("row") for cell in header[:2])
    by_row = by_row or all(cell.isdecimal() and cell not in ids for _, cells in rows for cell in cells[:2])
    found = []
    for number, (*names, text) in ((number, cells[:3]) for number, cells in rows):
        if text and _answer(text) is None:
            raise ValueError(f"row {number}, column 3 holds {text!r}; write same or different")
        if not all(names):
            raise ValueError(f"row {number} lacks one of its two ids; {_COLUMNS}")
        first, second = (name if name in ids else unprotected(name) for name in names)
        found.append(AnswerRow(number, first, second, _answer(text)))
    if found and all(row.same is None for row in found) and not has_answer_column:
        raise ValueError("no row has an answer in column 3; write same or different there")
    return found, by_row
