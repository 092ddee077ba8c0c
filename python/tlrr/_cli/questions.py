"""`--suggest`: questions to answer in a spreadsheet, in a file that `--pairs` takes back."""

from __future__ import annotations

import re
from pathlib import Path

from .._estimators.tensor_lrr import TensorLRR
from .._io import Dataset
from .._io.output import check_format, write_table
from .._io.pairs import answer_rows, can_name, pair_columns
from .appearance import appearance_of
from .problem import Problem

_QUESTIONS = 50
# A spreadsheet would save these as another number, a date or a truth value.
_FRAGILE_ID = re.compile(r"(?!(0|[1-9]\d{0,10})$)[-+\d.,/:e %]+|true|false|[a-z]{3,4}[- ]?\d\d?", re.I)


def check_questions(path: Path, data: Dataset) -> None:
    check_format(path, _QUESTIONS, 5, is_cube=False)
    try:
        answered = path.is_file() and any(
            row.same is not None for row in answer_rows(path, data.ids, None)[0]
        )
    except ValueError:  # some other file, which the user chose to replace
        return
    if answered:
        raise ValueError(f"{path} holds answers; pass it to --pairs, and give --suggest another name")


def write_questions(path: Path, problem: Problem, model: TensorLRR) -> None:
    pairs, ids, appearance = model.suggest_pairs(_QUESTIONS), problem.data.ids, appearance_of(problem)
    rows = problem.rows[pairs]
    by_id = can_name(ids) and not any(_FRAGILE_ID.fullmatch(ids[row]) for row in rows.flat)

    def shown(sample: int) -> str:
        text = appearance.as_text(sample)
        return text if by_id and text else " | ".join(filter(None, [appearance.ids[sample], text]))

    table = pair_columns(rows.tolist(), ids if by_id else None) | {"answer": [None] * len(pairs)}
    table["first_sample"], table["second_sample"] = (list(map(shown, side)) for side in pairs.T.tolist())
    write_table(path, table)
