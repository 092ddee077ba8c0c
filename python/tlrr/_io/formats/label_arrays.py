"""Labels and ids that come as an array: one for each sample, or a map of a cube's pixels."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._notes import note
from ..._numerics.memory import require_memory
from ..._numerics.no_data import is_no_data
from ..._numerics.types import Array
from ...embed._photos import opened_image
from ..dataset import Request, damage_reported
from ..labels import as_labels
from ..limits import PIXELS
from .stored import in_memory
from .variables import ARRAY_SUFFIXES, read_variables

LABEL_ARRAY_SUFFIXES = (*ARRAY_SUFFIXES, ".png", ".tif", ".tiff")


def label_array(path: Path) -> Any:
    """The file's one array, which may not have been read yet."""
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        return _painted_map(path)
    variables = read_variables(path)
    if len(variables) != 1:
        raise ValueError(f"a file of labels must hold one array, not {', '.join(variables) or 'none'}")
    return next(iter(variables.values()))


def array_labels(
    values: Any, n: int, map_shape: tuple[int, int] | None, request: Request
) -> list[str | None]:
    if map_shape is None or values.ndim == 1:
        return as_labels(entries(values, n), request.unknown, request.none)
    if values.shape != map_shape:
        raise ValueError(f"the label map has shape {values.shape}, but the cube's pixels have {map_shape}")
    values = _dense(values)
    if values.dtype == bool:
        values = np.where(values, 1, 0)
    if request.unknown or values.dtype.kind not in "iuf":
        return as_labels(entries(values, n), request.unknown, request.none)
    if (codes := is_no_data(values) & np.isfinite(values)).any():
        note(f"{values[codes][0]:g} in the label map is read as unknown")
        values = np.where(codes, 0, values)
    if not (values >= 0).all():  # -1 or NaN marks the unknown
        return as_labels(entries(values, n), (), request.none)
    note("0 in the label map is read as unknown; to name another value, use --unknown")
    return as_labels(entries(values, n), ["0"], request.none)


def entries(values: Any, n: int) -> list[Any]:
    """One plain value for each of n samples."""
    if isinstance(values, np.ndarray) and values.dtype == object and values.size not in (0, n):
        first = values.flat[0]
        values = first if np.size(first) == n > 1 else values  # a cell that repeats the labels for each view
    if (count := math.prod(values.shape)) != n:
        raise ValueError(f"an array of labels or ids has {count} entries, but there are {n} samples")
    return [_scalar(value) for value in np.ravel(_dense(values)).tolist()]


def _dense(values: Any) -> Array:
    return values.toarray() if sp.issparse(values) else in_memory(values)


def _scalar(value: Any) -> Any:
    if isinstance(value, np.ndarray):  # MATLAB wraps each string in an array
        value = value.ravel().tolist()[0] if value.size else None
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _painted_map(path: Path) -> Array:
    with damage_reported("an image"), opened_image(path, ["PNG", "TIFF"]) as image:
        PIXELS.check(image.width * image.height, "the label map")
        require_memory(12 * image.width * image.height, "scale the label map down")
        if getattr(image, "is_animated", False):
            note(f"{path} has several pages, and only the first is read")
        values = np.asarray(image)
    if values.ndim != 2:
        raise ValueError("a label map must be grey or have a palette, with one number for each class")
    return values
