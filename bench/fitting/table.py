"""The manual's table of the fitted numbers."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from pathlib import Path

from held_out import FOLDS, weights_path

_PAGE = Path(__file__).parents[2] / "docs/method.md"


def write_table() -> None:
    rows = defaultdict(list)
    for model, weights in json.loads(weights_path(FOLDS).read_text("utf-8")).items():
        for name, weight in weights.items():
            term, _, sign = name.rpartition(": ")
            rows[model, term].append(f"{sign} {weight:.2f}".replace(" -", " −"))
    lines = [f"| `{model}` | {term} | {'; '.join(cells)} |\n" for (model, term), cells in rows.items()]
    table = "".join(["| Model | Term | Weights |\n|---|---|---|\n", *lines])
    between_marks = re.compile(r"(?<=<!-- weights -->\n).*(?=<!-- end of weights -->)", re.DOTALL)
    _PAGE.write_text(between_marks.sub(f"\n{table}\n", _PAGE.read_text("utf-8")), "utf-8")
