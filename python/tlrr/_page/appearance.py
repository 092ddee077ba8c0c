"""Samples as a person knows them: a picture, a text, a curve or named values."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from PIL import Image

from .._columns.cells import MISSING, folded
from .._numerics.types import Array, Samples

_MOST_FIELDS = 16
_CURVE_POINTS = 240
_LONGEST_TEXT = 5000


@dataclass(frozen=True)
class Appearance:
    """One entry for each fitted sample."""

    ids: Sequence[str]
    picture: Callable[[int], Array] | None = None
    texts: Sequence[str] | None = None
    words: Mapping[str, Sequence[str]] = field(default_factory=dict)  # columns of categories
    values: Samples | None = None  # with NaN in the gaps
    names: Sequence[str] | None = None  # of the values' columns
    wavelengths: Array | None = None

    def describe(self, row: int) -> dict[str, Any]:
        """A gap is None, among the fields and along a curve."""
        fields = [[name, _word(cells[row])] for name, cells in self.words.items()][:_MOST_FIELDS]
        found: dict[str, Any] = {"id": self.ids[row], "fields": fields, "picture": self.picture is not None}
        if self.texts is not None:
            found["text"] = self.texts[row][:_LONGEST_TEXT] + "…" * (len(self.texts[row]) > _LONGEST_TEXT)
        if self.values is not None:
            values = self.dense([row])[0]
            if self.has_curves:
                found["curve"] = curve(values)
            else:
                columns = np.arange(min(len(values), _MOST_FIELDS))
                if len(values) > _MOST_FIELDS and sp.issparse(self.values):
                    columns = np.argsort(-np.abs(values), kind="stable")[:_MOST_FIELDS]
                fields += [
                    [self.name(i), None if np.isnan(values[i]) else number(values[i])]
                    for i in columns.tolist()
                ]
        return found

    def as_text(self, row: int) -> str:
        """For a spreadsheet's cell. It is empty for a picture or a curve."""
        found = self.describe(row)
        fields = (f"{name}: {'(gap)' if value is None else value}" for name, value in found["fields"])
        return " | ".join(filter(None, [found.get("text"), *fields]))

    @property
    def has_curves(self) -> bool:
        if self.values is None or sp.issparse(self.values):
            return False
        return self.wavelengths is not None or (self.names is None and self.values.shape[1] > _MOST_FIELDS)

    def name(self, column: int) -> str:
        if self.names is not None:
            return self.names[column]
        return f"{'feature' if self.wavelengths is None else 'band'} {column + 1}"

    def dense(self, rows: Any) -> Array:
        values = self.values[rows]  # type: ignore[index]
        return np.asarray(values.toarray() if sp.issparse(values) else values, float)

    @cached_property
    def axes(self) -> dict[str, Any] | None:
        """What all curves are drawn against."""
        if not self.has_curves:
            return None
        values = self.dense(slice(None, None, 1 + len(self.ids) // 1000))
        return {
            "ends": [self.name(0), self.name(values.shape[1] - 1)],
            "mean": curve(np.ma.masked_invalid(values).mean(axis=0).filled(np.nan)),
        }

    def encoded_picture(self, row: int, side: int) -> tuple[bytes, str]:
        """The picture, at most `side` pixels across, and its media type."""
        pixels = np.asarray(self.picture(row))  # type: ignore[misc]
        if pixels.dtype != np.uint8 or pixels.ndim == 2:  # only colour bytes have a known range
            pixels = pixels.astype(float)
            pixels = (255 * (pixels - pixels.min()) / (np.ptp(pixels) or 1)).astype(np.uint8)
        image, file = Image.fromarray(pixels), io.BytesIO()
        image.thumbnail((side, side))
        kind = "jpeg" if max(image.size) > 64 and image.mode in ("L", "RGB") else "png"
        image.save(file, kind, quality=85)
        return file.getvalue(), f"image/{kind}"


def _word(cell: str) -> str | None:
    return None if folded(cell) in MISSING else cell[:200]


def curve(values: Array) -> list[float | None]:
    """Means of neighbouring values, if there are too many to draw."""
    starts = np.linspace(0, len(values), min(len(values), _CURVE_POINTS), endpoint=False).astype(int)
    means = np.add.reduceat(values, starts) / np.diff([*starts, len(values)])
    return [None if np.isnan(value) else float(f"{value:.5g}") for value in means]


def number(value: float, digits: int = 5) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"
