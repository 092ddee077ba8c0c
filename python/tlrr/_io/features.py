"""From columns to one matrix: gaps are filled, and unlike kinds are brought to one size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._columns.cells import MISSING, folded
from .._notes import listed, note
from .._numerics.memory import require_memory
from .._numerics.types import Array

_COLUMN_KINDS = ("numbers", "categories")


def indicators(cells: list[str], known: list[str] | None, title: str) -> tuple[Array, list[str]]:
    """One feature for each category. A gap, or a category that the model never saw, is NaN."""
    words = [folded(cell) for cell in cells]
    present = sorted(set(words) - MISSING)
    places = {word: place for place, word in enumerate(present if known is None else known)}
    if new := [word for word in present if word not in places]:
        note(f"{title} has categories that the model never saw, which count as gaps: {listed(new)}")
    require_memory(16 * len(words) * len(places), f"leave out {title}, or use it as --text-column")
    codes = np.array([places.get(word, -1) for word in words])[:, None]
    return np.where(codes < 0, np.nan, codes == np.arange(len(places))), list(places)


def view_numbers(kinds: Sequence[str]) -> list[int]:
    """Each column of texts or vectors is a view, and the plain columns, which come last, are one more."""
    rich = sum(kind not in _COLUMN_KINDS for kind in kinds)
    return [min(place, rich) for place in range(len(kinds))]


def remark_on_gaps(counts: Sequence[str]) -> None:
    if counts:
        note(f"gaps are filled with each column's typical value: {listed(counts)}")


def complete(
    X: Array, spans: Sequence[slice], kinds: Sequence[str], titles: Sequence[str], fitted: Mapping[str, Any]
) -> tuple[Array, dict[str, Array]]:
    """Fill and scale X in place, as `fitted` says if it does.

    Returns which rows each view lacked altogether (views, n), and what was done.
    """
    fill, owners = fitted["fill"] if "fill" in fitted else np.zeros(X.shape[1]), view_numbers(kinds)
    absent = np.ones((owners[-1] + 1, len(X)), bool)
    for span, view in zip(spans, owners, strict=True):
        absent[view] &= np.isnan(X[:, span]).all(axis=1)
    counts = []
    for span, kind, title, view in zip(spans, kinds, titles, owners, strict=True):
        gaps = np.isnan(values := X[:, span])
        count = (gaps.any(axis=1) & ~absent[view]).sum()
        if "fill" not in fitted:
            if gaps.all(axis=0).any():
                raise ValueError(f"{title} has no value")
            fill[span] = np.median(values[~gaps]) if kind == "numbers" else np.nanmean(values, axis=0)
        elif count and np.isnan(fill[span]).any():
            raise ValueError(
                f"{title} has gaps, and this model has no values to fill them with; fit it again"
            )
        np.copyto(values, fill[span], where=gaps)
        counts += [f"{count} in {title}"] if count else []
    remark_on_gaps(counts)
    done = {"fill": fill}
    if "scale" in fitted or ("fill" not in fitted and len(kinds) > 1 and "categories" in kinds):
        done["centre"], done["scale"] = (
            (fitted["centre"], fitted["scale"]) if "scale" in fitted else _balance(X, spans, kinds)
        )
        X -= done["centre"]
        X /= done["scale"]
    return absent, done


def _balance(X: Array, spans: Sequence[slice], kinds: Sequence[str]) -> tuple[Array, Array]:
    """Beside categories, every plain column gets a variance of 1."""
    centre, scale = np.zeros(X.shape[1]), np.ones(X.shape[1])
    for span, kind in zip(spans, kinds, strict=True):
        if kind in _COLUMN_KINDS and np.ptp(X[:, span], axis=0).any():
            centre[span], scale[span] = X[:, span].mean(axis=0), np.sqrt(X[:, span].var(axis=0).sum())
    return centre, scale
