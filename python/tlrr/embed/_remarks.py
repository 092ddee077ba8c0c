"""What was done to a text or a photo on its way to a vector. The cache stores these numbers."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from enum import IntFlag, auto
from pathlib import Path

from .._numerics.types import MOST_PIXELS


class Remark(IntFlag):
    NONE = 0
    # Texts
    EMPTY = auto()
    FOREIGN = auto()
    CUT = auto()
    UNREADABLE = auto()
    # Photos
    DAMAGED = auto()
    TOO_LARGE = auto()
    NO_DECODER = auto()
    TURNED = auto()
    PAGES = auto()
    THIN = auto()
    GAPS = auto()
    OUTLIERS = auto()
    LIGHT = auto()
    BLANK = auto()


_WORDING = {
    Remark.EMPTY: "empty",
    Remark.FOREIGN: "probably not English, which this model needs; for other languages, use "
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
    Remark.CUT: "longer than the model reads, so only the start counts",
    Remark.UNREADABLE: "mostly characters that the model cannot read, so such texts look alike to it; "
    "try a multilingual model",
    Remark.DAMAGED: "damaged and left out",
    Remark.TOO_LARGE: f"too large for the memory or for the limit of {MOST_PIXELS:,} pixels, and left out; "
    "scale them down",
    Remark.NO_DECODER: "left out for want of a decoder; convert them to JPEG, or pip install pillow-heif for "
    "HEIC and Pillow 11.3 or later for AVIF",
    Remark.TURNED: "stored rotated, and turned upright",
    Remark.PAGES: "several pages or frames, of which only the first counts",
    Remark.THIN: "so thin that only the middle counts",
    Remark.GAPS: "pixels without a value, such as NaN, are made black",
    Remark.OUTLIERS: "a few extreme pixels, such as hot ones, are clipped",
    Remark.LIGHT: "white on a transparent ground, and so given a contrast",
    Remark.BLANK: "one flat colour, with nothing to see",
}


def remark_on_texts(remarks: Sequence[Remark]) -> None:
    for wording, rows in _grouped(remarks):
        count = "1 text" if len(rows) == 1 else f"{len(rows)} texts"
        warnings.warn(f"{count}, from sample {rows[0]}: {wording}", stacklevel=4)


def remark_on_photos(paths: Sequence[Path], remarks: Sequence[Remark]) -> None:
    """If no photo was read, the remarks are the error."""
    said = [
        f"{len(rows)} of the photos, such as {paths[rows[0]]}: {what}" for what, rows in _grouped(remarks)
    ]
    if said and all(remark & (Remark.DAMAGED | Remark.TOO_LARGE | Remark.NO_DECODER) for remark in remarks):
        raise ValueError(f"no photo can be read: {'; '.join(said)}")
    for sentence in said:
        warnings.warn(sentence, stacklevel=4)


def _grouped(remarks: Sequence[Remark]) -> list[tuple[str, list[int]]]:
    marked = [(row, remark) for row, remark in enumerate(remarks) if remark]
    groups = [(what, [row for row, remark in marked if kind in remark]) for kind, what in _WORDING.items()]
    return [(what, rows) for what, rows in groups if rows]
