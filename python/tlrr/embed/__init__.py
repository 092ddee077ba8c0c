"""Texts and photos as vectors, from a pretrained model. Needs ``tlrr[text]`` or ``tlrr[embed]``."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from .._numerics.types import Array
from ._encoders import IMAGE_MODEL, TEXT_MODEL, ImageEncoder, TextEncoder
from ._vectors import photo_vectors, text_vectors

__all__ = ["IMAGE_MODEL", "TEXT_MODEL", "images", "texts"]


def texts(
    texts: Iterable[str | None], model: str | os.PathLike[str] = TEXT_MODEL, *, prompt: str | None = None
) -> Array:
    """A unit vector (n, d) for each text, and zeros for an empty one. `model` is a hub name or a folder.

    `prompt` goes before each text. The default is the one that the model asks for, and "" is none.
    """
    items = [_text(item, row) for row, item in enumerate(_listed(texts, "texts"))]
    return text_vectors(items, TextEncoder(model, prompt=prompt))


def images(paths: Iterable[str | os.PathLike[str]], model: str | os.PathLike[str] = IMAGE_MODEL) -> Array:
    """A unit vector (n, d) for each photo, and zeros for a damaged one. `model` is a hub name or a folder."""
    return photo_vectors([Path(path) for path in _listed(paths, "paths")], ImageEncoder(model))


def _listed(items: Iterable, name: str) -> list:
    if isinstance(items, str | bytes | os.PathLike) or getattr(items, "ndim", 1) != 1:
        raise ValueError(f"{name} must be a list, with one entry for each sample")
    return list(items)


def _text(item: object, row: int) -> str:
    if isinstance(item, str):
        return item
    if str(item) in ("None", "nan", "<NA>"):
        return ""
    raise ValueError(f"text {row} is a {type(item).__name__}, and not a string")
