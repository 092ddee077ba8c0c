"""Texts and photos through an encoder and its cache, with a remark on each awkward kind."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._numerics.types import Array
from ._cache import cached_vectors
from ._encoders import TEXT_MODEL, ImageEncoder, TextEncoder
from ._remarks import Remark, remark_on_photos, remark_on_texts

_ENGLISH = re.compile(
    r"\b(the|and|of|to|is|it|i|my|you|for|not|with|this|that|was|how|what|why|can|have|on|are|be|at)\b", re.I
)
_OTHER_WESTERN = re.compile(
    r"\b(der|das|und|ich|nicht|ist|meine?|le|les|je|pas|est|une|el|que|mi|una|por|il|che|het|een|niet)\b",
    re.I,
)


def text_vectors(texts: Sequence[str], encoder: TextEncoder) -> Array:
    items = [text.encode(errors="replace").decode().strip() for text in texts]
    if not any(items):
        raise ValueError("there is nothing to embed: every text is empty")
    keys = [_digest(text.encode()) if text else None for text in items]
    vectors, remarks = cached_vectors(
        encoder, keys, items, np.argsort([len(text) for text in items]).tolist()
    )
    for row, text in enumerate(items):
        if not text:
            remarks[row] |= Remark.EMPTY
        elif encoder.name == TEXT_MODEL and _looks_foreign(text):
            remarks[row] |= Remark.FOREIGN
    remark_on_texts(remarks)
    return vectors


def photo_vectors(paths: Sequence[Path], encoder: ImageEncoder) -> Array:
    if not paths:
        raise ValueError("there is nothing to embed: no photo is given")
    keys = [_digest(path.read_bytes()) for path in paths]
    vectors, remarks = cached_vectors(encoder, keys, paths, range(len(paths)))
    remark_on_photos(paths, remarks)
    return vectors


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _looks_foreign(text: str) -> bool:
    start = text[:500]
    other_script = not start.isascii() and sum(c.isalpha() and c > "\u024f" for c in start) > len(start) / 3
    return other_script or len(_OTHER_WESTERN.findall(start)) > len(_ENGLISH.findall(start)) + 1
