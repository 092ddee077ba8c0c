"""Pretrained models, from safetensors weights. None of their own code is run."""

from __future__ import annotations

import hashlib
import math
import os
import platform
import shutil
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PIL import Image

from .._numerics.types import Array
from . import _files
from ._bert import Bert, is_plain_bert
from ._photos import open_photo
from ._prompts import asked_prompt
from ._remarks import Remark

TEXT_MODEL = "sentence-transformers/all-MiniLM-L6-v2"
IMAGE_MODEL = "facebook/dinov2-small"
_WORTH_PYTORCH = 3000  # texts, for which a GPU would repay the seconds that it takes to load
_THINNEST = 16
_CHARACTERS_CHECKED = 200

#: A vector, unless the item cannot be read, and what was done to the item.
Encoded = tuple[Array | None, Remark]


class Encoder:
    """Its weights load on first use, so cached vectors need no PyTorch."""

    batch: int
    prompt = ""

    def __init__(self, model: str | os.PathLike[str], needs: _files.Needs, pin: _files.Pin | None) -> None:
        self.name = os.fspath(model)
        try:
            self.folder, self.digest = _files.locate(self.name, needs, pin)
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"the settings of the model {self.name} are damaged ({error!r})") from error
        self.revision = None if Path(model).is_dir() else self.folder.name

    @property
    def fingerprint(self) -> str:
        """Changes whenever the vectors would."""
        return hashlib.sha256(repr((type(self).__name__, self.digest, self.prompt)).encode()).hexdigest()[:32]

    def expect(self, count: int) -> None:
        """Says how many items are about to be encoded."""

    def encode(self, items: Sequence[Any]) -> list[Encoded]:
        raise NotImplementedError

    @contextmanager
    def _loading(self, what: str) -> Iterator[None]:
        from transformers.utils import logging

        had_bars = logging.is_progress_bar_enabled()
        logging.disable_progress_bar()
        try:
            with self._failure_explained(what):
                yield
        finally:
            if had_bars:
                logging.enable_progress_bar()

    @contextmanager
    def _failure_explained(self, what: str) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # the libraries have no one error type
            raise ValueError(
                f"{self.name} is not a complete model of {what} with safetensors weights and no code of its "
                f"own ({str(error).split('. ')[0][:200]})"
            ) from error

    def _check_weights(self, model: Any) -> None:
        """Transformers fills in at random the weights that the files lack. No vector uses a pooler's."""
        from safetensors import safe_open

        stored = 0
        for path in _files.model_files(self.folder):
            if path.suffix == ".safetensors":
                with safe_open(path, "pt") as file:
                    stored += sum(math.prod(file.get_slice(key).get_shape()) for key in file.keys())  # noqa: SIM118
        needed = sum(weights.numel() for name, weights in model.named_parameters() if "pooler" not in name)
        if stored < needed:
            raise ValueError(f"its files hold {stored:,} of its {needed:,} weights")


class TextEncoder(Encoder):
    batch = 1024

    def __init__(
        self, model: str | os.PathLike[str], pin: _files.Pin | None = None, prompt: str | None = None
    ) -> None:
        if not all(map(find_spec, ("tokenizers", "safetensors", "huggingface_hub"))):
            raise ImportError(
                'texts need a pretrained model: pip install "tlrr[text]", or "tlrr[embed]" for any model'
            )
        super().__init__(model, _files.TEXTS, pin)
        self._is_plain = is_plain_bert(self.folder) and (self.name == TEXT_MODEL or not _has_pytorch())
        if not self._is_plain and not _has_pytorch():
            raise ImportError(f'the model {self.name} needs PyTorch: pip install "tlrr[embed]"')
        self.prompt = asked_prompt(self.folder, self.name) if prompt is None else prompt

    def expect(self, count: int) -> None:
        self._is_plain &= count < _WORTH_PYTORCH or not (_has_pytorch() and _may_have_gpu())

    @cached_property
    def _bert(self) -> Bert:
        with self._failure_explained("texts"):
            return Bert(self.folder)

    @cached_property
    def _model(self) -> Any:
        from sentence_transformers import SentenceTransformer

        with self._loading("texts"):
            model = SentenceTransformer(
                str(self.folder),
                trust_remote_code=False,
                local_files_only=True,
                model_kwargs={"use_safetensors": True},
            )
            if model.max_seq_length != math.inf:  # a static model may store its table folded
                self._check_weights(model)
        return model

    def encode(self, items: Sequence[str]) -> list[Encoded]:
        if self._is_plain:
            tokenizer, limit = self._bert.tokenizer, self._bert.longest
            with self._failure_explained("texts"):
                vectors, are_cut, suspects = self._bert.encode(
                    [self.prompt + _start(text, limit) for text in items]
                )
        else:
            tokenizer, (vectors, are_cut) = self._model.tokenizer, self._with_pytorch(items)
            suspects = [True] * len(items)
        return [
            (
                vector,
                Remark(
                    Remark.CUT * is_cut | Remark.UNREADABLE * (is_suspect and _is_unreadable(text, tokenizer))
                ),
            )
            for text, vector, is_cut, is_suspect in zip(items, vectors, are_cut, suspects, strict=True)
        ]

    def _with_pytorch(self, items: Sequence[str]) -> tuple[Array, list[bool]]:
        limit, tokenizer = self._model.max_seq_length, self._model.tokenizer
        if math.isfinite(limit):
            items = [_start(text, limit) for text in items]
            tokens = tokenizer([self.prompt + text for text in items], truncation=True, max_length=limit + 1)
            are_cut = [len(ids) > limit for ids in tokens["input_ids"]]
        else:  # a static model reads all that its tokenizer gives it
            are_cut = [bool(tokenizer.encode(text, add_special_tokens=False).overflowing) for text in items]
        return self._model.encode(items, prompt=self.prompt, show_progress_bar=False), are_cut


class ImageEncoder(Encoder):
    batch = 8

    def __init__(self, model: str | os.PathLike[str], pin: _files.Pin | None = None) -> None:
        if not _has_pytorch():
            raise ImportError('embedding photos needs a pretrained model: pip install "tlrr[embed]"')
        super().__init__(model, _files.IMAGES, pin)

    @cached_property
    def _parts(self) -> tuple[Any, Any]:
        from sentence_transformers.util import get_device_name
        from transformers import AutoImageProcessor, AutoModel

        safe: dict[str, Any] = {"trust_remote_code": False, "local_files_only": True}
        with self._loading("images"):
            processor = AutoImageProcessor.from_pretrained(self.folder, backend="pil", **safe)
            model = AutoModel.from_pretrained(self.folder, use_safetensors=True, **safe)
            self._check_weights(model)
        return processor, model.float().eval().to(get_device_name())

    def encode(self, items: Sequence[Path]) -> list[Encoded]:
        results: list[Encoded] = []
        for photo, remarks in (open_photo(path, 512) for path in items):
            if photo is not None and max(photo.size) > _THINNEST * min(photo.size):
                photo, remarks = _middle(photo), remarks | Remark.THIN
            results.append((None if photo is None else self._vector(photo), remarks))
        return results

    def _vector(self, photo: Image.Image) -> Array:
        import torch

        processor, model = self._parts
        with torch.inference_mode():
            pixels = processor(images=photo, return_tensors="pt")["pixel_values"].to(model.device)
            if hasattr(model, "get_image_features"):  # a model of both images and texts
                vector = model.get_image_features(pixel_values=pixels).pooler_output
            else:  # a convolutional network's mean, or a transformer's class token
                states = model(pixel_values=pixels).last_hidden_state
                vector = states.mean(dim=(2, 3)) if states.ndim == 4 else states[:, 0]
        return vector[0].cpu().numpy()


def _has_pytorch() -> bool:
    return all(map(find_spec, ("sentence_transformers", "huggingface_hub")))


def _may_have_gpu() -> bool:
    """Without loading PyTorch. On the processor, it would be slower than the core."""
    has_apple_chip = sys.platform == "darwin" and platform.machine() == "arm64"
    has_driver = any(map(shutil.which, ("nvidia-smi", "rocm-smi")))
    return has_apple_chip or (has_driver and not version("torch").endswith("+cpu"))


def _start(text: str, tokens: int) -> str:
    return text[: 50 * tokens]  # far more characters than those can hold


def _is_unreadable(text: str, tokenizer: Any) -> bool:
    """Whether under half of it comes back from its tokens, as unknown ones give nothing back."""
    start = text[:_CHARACTERS_CHECKED]
    tokens = tokenizer.encode(start, add_special_tokens=False)
    back = tokenizer.decode(getattr(tokens, "ids", tokens), skip_special_tokens=True)
    return 2 * _content(back) < _content(start)


def _content(text: str) -> int:
    """How many letters, digits and symbols."""
    return sum(unicodedata.category(character)[0] in "LNS" for character in text)


def _middle(photo: Image.Image) -> Image.Image:
    """Models enlarge the short side to a few hundred pixels, and the long side with it."""
    width, height = (min(side, _THINNEST * min(photo.size)) for side in photo.size)
    left, top = (photo.width - width) // 2, (photo.height - height) // 2
    return photo.crop((left, top, left + width, top + height))
