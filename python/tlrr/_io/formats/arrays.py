"""Samples from the arrays in a file: a matrix, a stack of images, a cube of pixels or motion tracks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from PIL import Image

from ..._columns.cells import as_text
from ..._notes import listed, note
from ..._numerics.types import Array
from ..dataset import Block, Dataset, Request, View, damage_reported
from ..labels import as_labels
from .remote_arrays import CHUNKED_SUFFIXES, chunks_of
from .variables import ARRAY_SUFFIXES, in_memory, named, read_variables

LABEL_ARRAY_SUFFIXES = (*ARRAY_SUFFIXES, ".png", ".tif", ".tiff")
_USUAL_NAMES = ("fea", "x", "data", "features")


def read_arrays(path: Path, request: Request) -> Dataset:
    variables = read_variables(path)
    name = named(variables, request.variable) if request.variable else _samples_name(variables)
    X, views = variables[name], list[View]()
    if _holds_views(X):
        views = _views(name, variables, request)
        X = views[0].X
    if X.dtype.kind not in "biuf" or X.ndim == 0 or 0 in X.shape:
        raise ValueError(f"{name!r} must hold real numbers, not {X.dtype} of shape {X.shape}")
    if path.suffix.lower() in CHUNKED_SUFFIXES:
        X = chunks_of(path, name, X) if request.on_workers else in_memory(X)
    labels = in_memory(variables[named(variables, request.label_column)]) if request.label_column else None
    is_matlab, map_shape, size = path.suffix.lower() == ".mat", None, "×".join(map(str, X.shape))
    if views:
        note(f"{name!r} is read as {len(views)} views of {X.shape[0]} samples (see --transpose)")
    elif _is_cube(X, labels, request):
        X = np.moveaxis(X, 0, -1) if request.transpose else X
        map_shape, X = X.shape[:2], X.reshape(-1, X.shape[2])
        note(f"the {size} cube is read as {len(X)} pixels of {X.shape[1]} bands")
    elif is_matlab and X.ndim == 3 and len(X) == 3 and (X[2] == 1).all():
        X = X[:2].transpose(1, 2, 0).reshape(X.shape[1], -1)  # homogeneous coordinates, as in Hopkins 155
        note(f"{name!r} is read as {len(X)} points, tracked over {X.shape[1] // 2} frames")
    else:
        if (is_matlab and _has_samples_in_columns(name, variables, request)) != request.transpose:
            X = X.T if X.ndim < 3 else np.moveaxis(X, -1, 0)
        if X.ndim == 3:
            note(f"the {size} array is read as {len(X)} images; if its pixels are the samples, use --cube")
        elif is_matlab:
            note(f"{name!r} is read as {X.shape[0]} samples (see --transpose)")
    n = X.shape[0]
    if request.id_column:
        ids = list(map(as_text, _cells(in_memory(variables[named(variables, request.id_column)]), n)))
    else:
        ids = ["_".join(map(str, place)) for place in np.ndindex(map_shape or n)]
    samples = sp.csr_array(X) if sp.issparse(X) else X.reshape(n, -1)
    return Dataset(
        samples,
        ids,
        None if labels is None else array_labels(labels, n, map_shape, request),
        empty=np.flatnonzero(np.asarray(~np.isfinite(X).all(axis=1))).tolist() if map_shape else (),
        blocks=[Block("numbers" if X.ndim < 3 else "pixels", [name], slice(0, samples.shape[1]))],
        views=views if len(views) > 1 else (),
        has_ids=bool(request.id_column),
        reading={"cube": True}
        if map_shape
        else {"widths": [view.X.shape[1] for view in views]}
        if views
        else {},
        thumbnail=X.__getitem__ if X.ndim == 3 or (X.ndim == 4 and X.shape[3] == 3) else None,
        wavelengths=np.arange(X.shape[1]) if map_shape else None,
        map_shape=map_shape,
    )


def label_array(path: Path) -> Array:
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        with damage_reported("an image"), Image.open(path, formats=["PNG", "TIFF"]) as image:
            values = np.asarray(image)
        if values.ndim != 2:
            raise ValueError("a label map must be grey or have a palette, with one number for each class")
        return values
    variables = read_variables(path)
    if len(variables) != 1:
        raise ValueError(f"a file of labels must hold one array, not {', '.join(variables) or 'none'}")
    return in_memory(next(iter(variables.values())))


def array_labels(
    values: Any, n: int, map_shape: tuple[int, int] | None, request: Request
) -> list[str | None]:
    if map_shape is None or values.ndim == 1:
        return as_labels(_cells(values, n), request.unknown)
    if values.shape != map_shape:
        raise ValueError(f"the label map has shape {values.shape}, but the cube's pixels have {map_shape}")
    if request.unknown or values.dtype.kind not in "biuf" or not (values >= 0).all():
        return as_labels(_cells(values, n), request.unknown)
    note("0 in the label map is read as unknown; to name another value, use --unknown")
    return as_labels(_cells(values, n), ["0"])


def _holds_views(value: Any) -> bool:
    """Whether it is a MATLAB cell of matrices."""
    if value.dtype != object or value.size not in value.shape:
        return False
    are_numbers = all(np.ndim(cell) == 2 and cell.dtype.kind in "biuf" for cell in value.flat)
    return are_numbers and any(min(cell.shape) > 1 for cell in value.flat)


def _views(name: str, variables: dict[str, Any], request: Request) -> list[View]:
    """The samples lie along the size that all cells share. If both are shared, a vector's length decides."""
    cells, widths = list(variables[name].flat), request.reading.get("widths", ())
    sizes = [size for size in cells[0].shape if all(size in cell.shape for cell in cells)]
    if not sizes:
        shapes = listed(["×".join(map(str, cell.shape)) for cell in cells])
        raise ValueError(f"the views in {name!r} have no number of samples in common: {shapes}")
    lengths = _vector_lengths(name, variables)
    sizes.sort(key=lambda size: size in widths[:1] if widths else size not in lengths)
    n = sizes[-1 if request.transpose and not widths else 0]
    in_columns = request.transpose != any(cell.shape[0] != n for cell in cells)  # for a square view
    turned = [cell.T if cell.shape[0] != n or (in_columns and cell.shape[1] == n) else cell for cell in cells]
    return [View(f"{name}{{{i}}}", sp.csr_array(X) if sp.issparse(X) else X) for i, X in enumerate(turned, 1)]


def _is_cube(X: Any, labels: Any, request: Request) -> bool:
    if request.cube and X.ndim != 3:
        raise ValueError(f"--cube needs rows × columns × bands, but the array has shape {X.shape}")
    if request.cube is not None or X.ndim != 3:
        return bool(request.cube)
    if labels is None and request.labels and request.labels[0].suffix.lower() in LABEL_ARRAY_SUFFIXES:
        labels = label_array(request.labels[0])
    return "cube" in request.reading or (np.ndim(labels) == 2 and min(labels.shape) > 1)


def _cells(values: Any, n: int) -> list[Any]:
    values = np.ravel(values.toarray() if sp.issparse(values) else values)
    if len(values) != n and values.dtype == object and len(values) and np.size(values[0]) == n:
        values = np.ravel(values[0])  # a cell that repeats the labels for each view
    if len(values) != n:
        raise ValueError(f"an array of labels or ids has {len(values)} entries, but there are {n} samples")
    return [_scalar(value) for value in values.tolist()]


def _scalar(value: Any) -> Any:
    if isinstance(value, np.ndarray):  # MATLAB wraps each string in an array
        value = value.ravel().tolist()[0] if value.size else None
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _samples_name(variables: dict[str, Any]) -> str:
    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "biuf" and value.size}
    matrices = [name for name, value in numeric.items() if sum(size > 1 for size in value.shape) > 1]
    cells = [name for name, value in variables.items() if _holds_views(value)]
    usual = (
        [name for name in matrices if name.lower() in _USUAL_NAMES]
        or [name for name in cells if name.lower() in _USUAL_NAMES]
        or [name for name in matrices if numeric[name].ndim > 2]  # a cube, beside its map
        or matrices
        or cells
        or list(numeric or variables)
    )
    if len(usual) != 1:
        raise ValueError(
            f"name the samples with --variable; the file has {', '.join(usual) or 'no variable'}"
        )
    return usual[0]


def _has_samples_in_columns(name: str, variables: dict[str, Any], request: Request) -> bool:
    """By the length of any vector beside it, else by the custom that `fea` has rows and `X` has columns."""
    shape = variables[name].shape
    if request.feature_count is not None and (shape[0] == request.feature_count) != (
        shape[-1] == request.feature_count
    ):
        return bool(shape[0] == request.feature_count)
    lengths = _vector_lengths(name, variables)
    if (shape[0] in lengths) != (shape[-1] in lengths):
        return shape[-1] in lengths
    return name.lower() == "x" or len(shape) > 2


def _vector_lengths(name: str, variables: dict[str, Any]) -> set[int]:
    others = [value for other, value in variables.items() if other != name]
    others += [cell for value in others if value.dtype == object for cell in value.ravel()[:1]]
    return {
        value.size for value in others if isinstance(value, np.ndarray) and 1 < value.size == max(value.shape)
    }
