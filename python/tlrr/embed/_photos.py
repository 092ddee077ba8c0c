"""Photos as a person sees them: upright, in 8-bit colour, on white."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps
from scipy import ndimage

from .._numerics.memory import require_memory
from .._numerics.no_data import is_no_data
from .._numerics.types import MOST_PIXELS, Array
from ._remarks import Remark

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM", "AVIF", "HEIF")
_BRANDS = {b"avif": "AVIF", b"avis": "AVIF"} | dict.fromkeys(
    (b"heic", b"heix", b"hevc", b"mif1", b"msf1"), "HEIF"
)
_WORKING_PIXELS, _WORKING_SIDE = 25_000_000, 2**16
_NEARLY_WHITE = 224
_PILLOWS_LIMIT = threading.Lock()


def open_photo(path: Path, side: int) -> tuple[Image.Image | None, Remark]:
    """The photo, decoded at `side` pixels or more, or None if it cannot be; and what was done to it."""
    try:
        with opened_image(path, _readable_formats()) as opened:
            if opened.width * opened.height > MOST_PIXELS:
                return None, Remark.TOO_LARGE
            # A camera's MPO holds one photo and its previews.
            has_pages = opened.format != "MPO" and getattr(opened, "is_animated", False)
            image, turned = _upright(opened, side)
        image, clipped = _eight_bit(image)
        image, light = _opaque(image)
    except PermissionError:
        raise
    except MemoryError:
        return None, Remark.TOO_LARGE
    except Exception:  # the decoders have no one error type
        return None, Remark.NO_DECODER if _lacks_decoder(path) else Remark.DAMAGED
    is_blank = all(low == high for low, high in image.getextrema())  # type: ignore[misc]
    return image, turned | clipped | light | Remark(Remark.PAGES * has_pages | Remark.BLANK * is_blank)


@contextmanager
def opened_image(path: Path, formats: Sequence[str]) -> Iterator[Image.Image]:
    """The caller checks the size, since Pillow's own limit is below that of a phone's camera."""
    with _PILLOWS_LIMIT:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            with Image.open(path, formats=list(formats)) as image:
                yield image
        finally:
            Image.MAX_IMAGE_PIXELS = limit


@cache
def _readable_formats() -> list[str]:
    for plugin in ("pi_heif", "pillow_heif"):
        with suppress(ImportError):
            import_module(plugin).register_heif_opener()
    Image.init()
    return [name for name in _FORMATS if name in Image.OPEN]


def _lacks_decoder(path: Path) -> bool:
    """By the file's own header, since phones also write HEIC under the name .jpg."""
    with suppress(OSError), path.open("rb") as file:
        header = file.read(12)
        return header[4:8] == b"ftyp" and _BRANDS.get(header[8:], "JPEG") not in _readable_formats()
    return False


def _upright(opened: Image.Image, side: int) -> tuple[Image.Image, Remark]:
    """Decoded, and small enough to copy."""
    opened.draft(None, (side, side))
    pixels = opened.width * opened.height
    require_memory((1 if opened.mode in "1LP" else 4) * pixels + 24 * min(pixels, _WORKING_PIXELS), "")
    turned = opened.getexif().get(ExifTags.Base.Orientation, 1) > 1
    excess = max(math.sqrt(pixels / _WORKING_PIXELS), max(opened.size) / _WORKING_SIDE)
    if excess > 1:
        opened.load()  # which may turn a TIFF
        size = math.ceil(opened.width / excess), math.ceil(opened.height / excess)
        opened = opened.resize(size, Image.Resampling.NEAREST)
    return ImageOps.exif_transpose(opened) or opened, Remark.TURNED if turned else Remark.NONE


def _eight_bit(image: Image.Image) -> tuple[Image.Image, Remark]:
    """Converting a deeper image would clip it at 255."""
    if not image.mode.startswith(("I", "F")):
        return image, Remark.NONE
    values = np.array(image, np.float32)
    gaps = is_no_data(values)
    values[gaps] = 0 if gaps.all() else np.median(values[~gaps])
    low, high = _usual_range(values)
    clipped = low > values.min() or high < values.max()
    # Zero is black, unless that would clip the picture or leave it under an eighth of the greys.
    black = min(low, max(0, high - 8 * (high - low))) if high > low else 0
    greys = np.where(gaps, 0, 255 * (values.clip(low, high) - black) / max(high - black, 1e-30))
    remarks = Remark(Remark.GAPS * bool(gaps.any()) | Remark.OUTLIERS * bool(clipped))
    return Image.fromarray(greys.clip(0, 255).astype(np.uint8)), remarks


def _usual_range(values: Array) -> tuple[float, float]:
    """The least and greatest values, without those of a few lone pixels far beyond the rest."""
    low, high = np.quantile(values, [0.01, 0.99])
    low = min(low, ndimage.maximum_filter(values, 3).min())  # a patch of 3×3 is part of the picture
    high = max(high, ndimage.minimum_filter(values, 3).max())
    usual = values[(values >= 2 * low - high) & (values <= 2 * high - low)] if high > low else values
    return float(usual.min()), float(usual.max())


def _opaque(image: Image.Image) -> tuple[Image.Image, Remark]:
    """On white, unless the picture would vanish there."""
    if not image.has_transparency_data:
        return image.convert("RGB"), Remark.NONE
    image = image.convert("RGBA")
    pixels = np.asarray(image)
    alpha, darkest = pixels[..., 3], pixels[..., :3].min(axis=2)
    if not alpha.any():  # some programs leave an unused alpha at zero
        return image.convert("RGB"), Remark.NONE
    is_light = alpha.min() < 128 and np.average(darkest, weights=alpha) >= _NEARLY_WHITE
    if (
        is_light and darkest[alpha > alpha.max() // 2].min() >= _NEARLY_WHITE
    ):  # a bare shape is drawn in black
        return Image.fromarray(255 - alpha).convert("RGB"), Remark.LIGHT
    ground = Image.new("RGBA", image.size, "black" if is_light else "white")
    return Image.alpha_composite(ground, image).convert("RGB"), Remark.LIGHT if is_light else Remark.NONE
