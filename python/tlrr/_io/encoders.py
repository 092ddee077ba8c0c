"""The pretrained model that a file is seen through, and what a saved model keeps of it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._notes import note
from .._numerics.types import Array
from ..embed._encoders import IMAGE_MODEL, TEXT_MODEL, Encoder, ImageEncoder, TextEncoder
from ..embed._files import Pin
from ..embed._prompts import default_prompt
from ..embed._vectors import photo_vectors, text_vectors
from .dataset import Request


def embed_texts(texts: Sequence[str], request: Request) -> tuple[Array, dict[str, Any]]:
    """The vectors, with zeros for an empty text, and the entries to add to `Dataset.reading`."""
    encoder = TextEncoder(*_chosen(request, TEXT_MODEL))
    record = _checked_record(encoder, request)
    if "encoder" in request.reading:  # one that records no prompt was fitted with the library's default
        encoder.prompt = request.reading.get("encoder_prompt", default_prompt(encoder.folder))
    elif encoder.prompt:
        note(f"each text gets the prompt {encoder.prompt!r}, which the model asks for")
    return text_vectors(texts, encoder), record | {"encoder_prompt": encoder.prompt}


def embed_photos(paths: Sequence[Path], request: Request) -> tuple[Array, dict[str, Any]]:
    """Likewise, with zeros for a photo that cannot be read."""
    encoder = ImageEncoder(*_chosen(request, IMAGE_MODEL))
    record = _checked_record(encoder, request)
    return photo_vectors(paths, encoder), record


def _chosen(request: Request, default: str) -> tuple[str, Pin | None]:
    """A name and any revision. A folder is made absolute, since a saved model is used from anywhere."""
    fitted = request.reading.get("encoder")
    name = request.embed or fitted or default
    if Path(name).is_dir():
        return str(Path(name).resolve()), None
    revision = request.reading.get("encoder_revision") if name == fitted else None
    return name, Pin(revision, request.reading.get("encoder_digest")) if revision else None


def _checked_record(encoder: Encoder, request: Request) -> dict[str, Any]:
    if request.reading.get("encoder_digest", encoder.digest) != encoder.digest:
        raise ValueError(
            f"the encoder {encoder.name} is not the one that the model was fitted with, as its weights or "
            f"settings have changed; name a copy of that one with --embed FOLDER, or fit again"
        )
    return {"encoder": encoder.name, "encoder_revision": encoder.revision, "encoder_digest": encoder.digest}
