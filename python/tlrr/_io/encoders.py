"""The pretrained model that a file is seen through, and what a saved model keeps of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .. import embed
from .._numerics.types import Array
from .dataset import Request, encoder_name


def embed_texts(texts: Sequence[str], request: Request) -> tuple[Array, dict[str, Any]]:
    """The vectors, with zeros for an empty text, and the entries to add to `Dataset.reading`."""
    name = encoder_name(request, embed.TEXT_MODEL)
    return embed.texts(texts, name), {"encoder": name}
