"""A column of categories as 0/1 features."""

from __future__ import annotations

from collections import Counter

import numpy as np

from .._notes import listed, note
from .._numerics.memory import require_memory
from .._numerics.types import Array
from .cells import MISSING, folded
from .table import Column, distinct_texts

_MOST = 200
_GAP = ""


def indicators(column: Column, known: list[str] | None, title: str) -> tuple[Array, list[str]]:
    """A feature for each category, and the categories. One that has no feature gives a row of NaN.

    A gap is a category like any other: a question that does not apply, or a test that nobody ordered, tells
    much about a sample.
    """
    texts, codes = distinct_texts(column)
    words = [_GAP if (word := folded(text)) in MISSING else word for text in texts]
    if known is None:
        known = _commonest(Counter(words[code] for code in codes), title)
    # A column of whole numbers is written as 1.0 once it has a gap.
    places = {word.removesuffix(".0"): place for place, word in enumerate(known)}
    places |= {word: place for place, word in enumerate(known)}
    found = [places.get(word, places.get(word.removesuffix(".0"), -1)) for word in words]
    new = {word for word, place in zip(words, found, strict=True) if place < 0} - {_GAP}
    if new and len(known) != _MOST:
        note(f"{title} has categories that the model never saw, which count as gaps: {listed(sorted(new))}")
    require_memory(16 * len(codes) * len(known), f"leave out {title}")
    chosen = np.array(found)[codes, None]
    return np.where(chosen < 0, np.nan, chosen == np.arange(len(known))), known


def gaps_of(values: Array, known: list[str]) -> Array:
    """Which rows of these indicators hold no value."""
    return values[:, known.index(_GAP)] != 0 if _GAP in known else np.isnan(values[:, 0])


def _commonest(counts: Counter[str], title: str) -> list[str]:
    if len(counts) > _MOST:
        note(f"{title} has {len(counts)} categories; all but the {_MOST} commonest count as gaps")
    elif len(counts) > max(20, counts.total() / 2):
        note(f"{title} has {len(counts)} categories in {counts.total()} rows, so it says little about groups")
    return sorted(word for word, _ in counts.most_common(_MOST))
