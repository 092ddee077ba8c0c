"""Single cells from an AnnData file (.h5ad): samples from X, raw, obsm or layers, and labels from obs."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._columns.cells import as_text
from ..._notes import listed, note
from ..dataset import Block, Dataset, Request, damage_reported, optional
from ..labels import as_labels
from .stored import in_memory, require_room_for_samples, require_whole, sound_sparse, sparse_rows
from .variables import named

_FORMAT = "an .h5ad file of anndata 0.8 or later"


def read_cells(path: Path, request: Request) -> Dataset:
    with damage_reported("an .h5ad file"):
        file = optional("h5py", "hdf5").File(path, "r")
    with file:
        with damage_reported(_FORMAT):
            places = _matrices(file)
        wanted = request.variable or request.reading.get("variable", "X")
        name = next((name for name in places if places[name] == wanted), None) or named(places, wanted)
        transpose = request.transpose or request.reading.get("transpose", False)
        if transpose and places[name].startswith("obsm/"):
            raise ValueError(f"--transpose makes the genes the samples, but {name!r} has no genes")
        with damage_reported(_FORMAT):
            X, annotations, features = _annotated(file, places[name], transpose)
    X, features = _in_fitted_order(X, features, request.reading.get("genes"))
    note(f"{name!r} is read as it is, without normalising; --variable chooses from {', '.join(places)}")
    index = next(iter(annotations))
    labels = request.label_column and annotations[named(annotations, request.label_column)]
    batches = request.batch_column and annotations[named(annotations, request.batch_column)]
    return Dataset(
        X,
        list(map(as_text, annotations[named(annotations, request.id_column or index)])),
        as_labels(labels, request.unknown, request.none) if labels else None,
        features,
        blocks=[Block("numbers", [name], slice(0, X.shape[1]))],
        batches=list(map(as_text, batches)) if batches else None,
        reading={"variable": name, "genes": features, "transpose": transpose},
        columns=lambda: {key: values for key, values in annotations.items() if key != index},
    )


def _matrices(file: Any) -> dict[str, str]:
    """Each matrix's place in the file, by its own name where that is free."""
    places = {name: name for name in ("X", "raw/X") if name in file}
    for group in ("obsm", "layers"):
        for name in file.get(group, ()):
            places[f"{group}/{name}" if name in places else name] = f"{group}/{name}"
    return places


def _annotated(file: Any, place: str, transpose: bool) -> tuple[Any, dict[str, list[Any]], list[str] | None]:
    """The samples, their annotations with the index first, and the names of their features."""
    item, rows, columns = file[place], file["obs"], file["raw/var" if place == "raw/X" else "var"]
    if transpose:
        rows, columns = columns, rows
    annotations = _frame(rows)
    features: list[str] | None
    if "column-order" in item.attrs:
        X, features = _numbers_of(_frame(item))
    else:
        X = _matrix(item).T if transpose else _matrix(item)
        features = None if place.startswith("obsm/") else _column(columns[columns.attrs["_index"]])
    if X.ndim != 2 or X.dtype.kind not in "biuf":
        raise ValueError(f"{place} must be a matrix of numbers, not {X.dtype} of shape {X.shape}")
    named_shape = (len(next(iter(annotations.values()))), X.shape[1] if features is None else len(features))
    if X.shape != named_shape:
        raise ValueError(f"{place} has shape {X.shape}, but its rows' and columns' names have {named_shape}")
    return sparse_rows(X) if sp.issparse(X) else X, annotations, features and _distinct(features)


def _in_fitted_order(X: Any, features: list[str] | None, fitted: list[str] | None) -> tuple[Any, Any]:
    if not (features and fitted) or features == fitted:
        return X, features
    places = {name: place for place, name in enumerate(features)}
    if absent := [name for name in fitted if name not in places]:
        raise ValueError(f"{len(absent)} of the model's genes are absent, such as {absent[0]!r}")
    if len(features) > len(fitted):
        note(f"{len(features) - len(fitted)} genes that the model was not fitted on are left out")
    return X[:, [places[name] for name in fitted]], fitted


def _distinct(names: list[Any]) -> list[str]:
    """A repeated name gets a number, as from anndata's `var_names_make_unique`."""
    uses, result = Counter[str](), []
    for name in map(as_text, names):
        result.append(f"{name}-{uses[name]}" if uses[name] else name)
        uses[name] += 1
    return result


def _matrix(item: Any) -> Any:
    if hasattr(item, "dtype"):
        return in_memory(item)
    values, *indices = (in_memory(item[part]) for part in ("data", "indices", "indptr"))
    require_whole(*indices)
    kind = {"csr_matrix": sp.csr_array, "csc_matrix": sp.csc_array}[item.attrs["encoding-type"]]
    return sound_sparse(kind((values, *indices), tuple(item.attrs["shape"])))


def _numbers_of(frame: dict[str, list[Any]]) -> tuple[Any, list[str]]:
    names = list(frame)[1:]
    numeric = [name for name in names if not any(isinstance(value, str) for value in frame[name])]
    if not numeric:
        raise ValueError("the chosen data frame has no column of numbers")
    if words := [name for name in names if name not in numeric]:
        note(f"columns that are not numbers are left out: {listed(words)}")
    return np.array([frame[name] for name in numeric], float).T, numeric


def _frame(group: Any) -> dict[str, list[Any]]:
    frame = {name: _column(group[name]) for name in (group.attrs["_index"], *group.attrs["column-order"])}
    if len(set(map(len, frame.values()))) > 1:
        raise ValueError(f"the columns of {group.name[1:]} differ in length")
    return frame


def _column(item: Any) -> list[Any]:
    if hasattr(item, "dtype"):
        require_room_for_samples(item.size)
        values = in_memory(item).tolist()
        return [value.decode() for value in values] if item.dtype.kind in "OS" else values
    if "codes" in item:
        categories = dict(enumerate(_column(item["categories"]))) | {-1: None}
        return [categories[code] for code in _column(item["codes"])]
    cells = zip(_column(item["values"]), _column(item["mask"]), strict=True)
    return [None if is_gap else value for value, is_gap in cells]
