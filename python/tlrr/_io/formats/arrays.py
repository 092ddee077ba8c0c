"""Samples from the arrays in a file: a matrix, a stack of images, a cube of pixels or motion tracks."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._columns.cells import as_text
from ..._notes import listed, note
from ..dataset import Block, Dataset, Request, View
from .cubes import is_cube, read_cube
from .label_arrays import array_labels, entries
from .remote_arrays import CHUNKED_SUFFIXES, chunks_of
from .stored import in_memory, require_room_for_samples, sparse_rows
from .variables import named, read_variables

_USUAL_NAMES = ("fea", "x", "data", "features")


def read_arrays(path: Path, request: Request) -> Dataset:
    variables = read_variables(path)
    name = named(variables, request.variable) if request.variable else _samples_name(variables)
    labels = variables[named(variables, request.label_column)] if request.label_column else None
    data = _samples(path, name, variables, labels, request)
    if request.id_column:
        ids = entries(variables[named(variables, request.id_column)], len(data.ids))
        data = replace(data, ids=list(map(as_text, ids)), has_ids=True)
    if request.batch_column:
        batches = entries(variables[named(variables, request.batch_column)], len(data.ids))
        data = replace(data, batches=list(map(as_text, batches)))
    if labels is not None:
        data = replace(data, labels=array_labels(labels, len(data.ids), data.map_shape, request))
    return data


def _samples(path: Path, name: str, variables: dict[str, Any], labels: Any, request: Request) -> Dataset:
    X, suffix = variables[name], path.suffix.lower()
    if _holds_views(X):
        views = _views(name, variables, request)
        note(f"{name!r} is read as {len(views)} views of {views[0].X.shape[0]} samples (see --transpose)")
        return replace(
            _rows(views[0].X, name, request),
            views=views if len(views) > 1 else (),
            reading={"widths": [view.X.shape[1] for view in views]},
        )
    if X.dtype.kind not in "biuf" or X.ndim == 0 or 0 in X.shape:
        raise ValueError(f"{name!r} must hold real numbers, not {X.dtype} of shape {X.shape}")
    cube = is_cube(X, labels, request)
    # Blending neighbours needs the whole scene in one place.
    if request.on_workers and suffix in CHUNKED_SUFFIXES and not (cube and request.spatial):
        require_room_for_samples(X.shape[0], on_workers=True)
        X = chunks_of(path, name, X)
    else:
        X = in_memory(X)
    if cube:
        return read_cube(X, name, request)
    return _rows(_samples_first(X, name, variables, suffix == ".mat", request), name, request)


def _samples_first(X: Any, name: str, variables: dict[str, Any], is_matlab: bool, request: Request) -> Any:
    if is_matlab and X.ndim == 3 and len(X) == 3 and (X[2] == 1).all():
        X = X[:2].transpose(1, 2, 0).reshape(X.shape[1], -1)  # homogeneous coordinates, as in Hopkins 155
        note(f"{name!r} is read as {len(X)} points, tracked over {X.shape[1] // 2} frames")
        return X
    size = "×".join(map(str, X.shape))
    if (is_matlab and _has_samples_in_columns(name, variables, request)) != request.transpose:
        X = X.T if X.ndim < 3 else np.moveaxis(X, -1, 0)
    if X.ndim == 3:
        note(f"the {size} array is read as {len(X)} images; if its pixels are the samples, use --cube")
    elif is_matlab:
        note(f"{name!r} is read as {X.shape[0]} samples (see --transpose)")
    return X


def _rows(X: Any, name: str, request: Request) -> Dataset:
    require_room_for_samples(n := X.shape[0], request.on_workers)
    samples = sparse_rows(X) if sp.issparse(X) else X.reshape(n, -1)
    return Dataset(
        samples,
        list(map(str, range(n))),
        blocks=[Block("numbers" if X.ndim < 3 else "pixels", [name], slice(0, samples.shape[1]))],
        has_ids=False,
        thumbnail=X.__getitem__ if X.ndim == 3 or (X.ndim == 4 and X.shape[3] == 3) else None,
    )


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _holds_views(value: Any) -> bool:
    """Whether it is a MATLAB cell of matrices."""
    if not _is_cell(value) or value.size not in value.shape:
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
    return [View(f"{name}{{{i}}}", sparse_rows(X) if sp.issparse(X) else X) for i, X in enumerate(turned, 1)]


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
    others += [cell for value in others if _is_cell(value) for cell in value.ravel()[:1]]
    return {
        value.size for value in others if isinstance(value, np.ndarray) and 1 < value.size == max(value.shape)
    }
