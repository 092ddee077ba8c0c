"""`--check` and `--verdicts`: random samples to judge in a spreadsheet, and the accuracy that follows."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._columns.cells import as_text, folded
from .._fitted.checking import Estimate, digest_of, estimate
from .._io.dataset import errors_in
from .._io.output import check_format, write_table
from .._io.rows import open_rows
from .._notes import note
from .._page.legend import Legend
from .._page.overview import Overview

_SAMPLES, _TYPICAL = 200, 3
_VERDICTS = dict.fromkeys(("right", "r", "yes", "y", "true", "1", "correct"), True) | dict.fromkeys(
    ("wrong", "w", "no", "n", "false", "0", "incorrect"), False
)


def check_checklist(path: Path) -> None:
    check_format(path, _SAMPLES, 8, is_cube=False)
    try:
        is_judged = path.is_file() and any(verdict for _, _, verdict in _rows(path, None))
    except ValueError:  # some other file, which the user chose to replace
        return
    if is_judged:
        raise ValueError(f"{path} holds verdicts; pass it to --verdicts, and give --check another name")


def write_checklist(path: Path, overview: Overview, legend: Legend) -> None:
    """It shows no confidence, which would sway the verdicts."""
    model, appearance, titles = overview.model, overview.traits.appearance, overview.titles(legend)
    rows = model.draw_check(_SAMPLES).rows.tolist()
    clusters = model.result_.groups[rows].tolist()

    def shown(row: int) -> str:
        return appearance.as_text(row) or appearance.ids[row]

    others = [
        [other for other in overview.members[cluster][: _TYPICAL + 1].tolist() if other != row]
        for row, cluster in zip(rows, clusters, strict=True)
    ]
    table = {
        "id": [appearance.ids[row] for row in rows],
        "sample": list(map(shown, rows)),
        "cluster": [legend.names[cluster] for cluster in clusters],
        "cluster_name": [titles[cluster] for cluster in clusters],
        "verdict": [None] * len(rows),
    }
    for position in range(_TYPICAL):
        table[f"typical {position + 1}"] = [
            shown(each[position]) if each[position:] else None for each in others
        ]
    write_table(path, table | {"draw": list(_draws(overview))})


def read_verdicts(path: Path, encoding: str | None) -> dict[str, bool]:
    """By the code of each draw, so that the rows may be sorted, and a spreadsheet may rewrite the ids."""
    verdicts: dict[str, bool] = {}
    with errors_in(path):
        for number, draw, word in _rows(path, encoding):
            if word and (verdict := _VERDICTS.get(folded(word).removesuffix(".0"))) is None:
                raise ValueError(f"row {number} has the verdict {word!r}; write right or wrong")
            if word and verdicts.setdefault(draw, bool(verdict)) != verdict:
                raise ValueError(f"row {number} gives a sample a second, opposite verdict")
        if not verdicts:
            raise ValueError("there is no verdict yet; write right or wrong in the column 'verdict'")
    return verdicts


def estimate_from(verdicts: dict[str, bool], overview: Overview) -> Estimate:
    draws = _draws(overview)
    if not verdicts.keys() <= draws.keys():
        raise ValueError(
            "the verdicts judge another result; use the data, answers and flags that --check had, or check "
            "this result anew"
        )
    positions = sorted(map(list(draws).index, verdicts))
    if skipped := positions[-1] + 1 - len(positions):
        note(f"{skipped} samples were passed over; if they were the hard ones, the estimate is too high")
    rows = np.array([draws[draw] for draw in verdicts])
    return estimate(overview.model.confidence_, rows, np.array(list(verdicts.values())))


def _draws(overview: Overview) -> dict[str, int]:
    """The rows by their codes. A code names the result, so verdicts cannot judge a fit that used them."""
    model, result = overview.model, overview.model.result_
    code = digest_of(model.labels_, result.given_labels, result.must_link, result.cannot_link)
    rows = model.draw_check(_SAMPLES).rows.tolist()
    return {f"r{code:08x}-{position:03}": row for position, row in enumerate(rows, 1)}


def _rows(path: Path, encoding: str | None) -> list[tuple[int, str, str]]:
    """The number, draw and verdict of each row below the header."""
    rows = [(number, list(map(as_text, cells))) for number, cells in open_rows(path, encoding)]
    for start, (_, header) in enumerate(rows):
        if {"draw", "verdict"} <= set(names := list(map(folded, header))):
            draw, verdict = names.index("draw"), names.index("verdict")
            body = ((number, cells + [""] * len(names)) for number, cells in rows[start + 1 :])
            return [
                (number, cells[draw], cells[verdict])
                for number, cells in body
                if cells != header + [""] * len(names)
            ]
    raise ValueError("there are no columns 'draw' and 'verdict'; give a file that --check wrote")
