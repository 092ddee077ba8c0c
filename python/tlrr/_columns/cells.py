"""One cell of a table: its text, and whether it is a gap."""

from __future__ import annotations

import unicodedata
from typing import Any

#: What spreadsheets and statistics programs write in place of a value.
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?", "-"}) | frozenset(
    {"#ref!", "#div/0!", "#value!", "#name?", "#num!", "#null!"}
)


def folded(name: object) -> str:
    """A name without the differences that people do not mean: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()
