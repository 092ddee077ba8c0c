"""Single cells from an AnnData file (.h5ad): samples from X, obsm or layers, and labels from obs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._columns.cells import as_text
from ..._notes import note
from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, Block, Dataset, Request, damage_reported, optional
from ..labels import as_labels
from .variables import named


def read_cells(path: Path, request: Request) -> Dataset:
    with damage_reported("an .h5ad file"):
        file = optional("h5py", "hdf5").File(path, "r")
    with file:
        with damage_reported("an .h5ad file of anndata 0.8 or later"):
            matrices = {**file.get("layers", {}), **file.get("obsm", {})}
            matrices |= {name: file[name] for name in ("X", "raw/X") if name in file}
            index = file["obs"].attrs["_index"]
            obs = {name: _column(file["obs"][name]) for name in (index, *file["obs"].attrs["column-order"])}
            genes = _column(file["var"][file["var"].attrs["_index"]])
        name = named(matrices, request.variable or request.reading.get("variable", "X"))
        with damage_reported("an .h5ad file"):
            X = _matrix(matrices[name])
    features = genes if X.shape[1] == len(genes) == len(set(genes)) else None
    if features and (fitted := request.reading.get("genes")) and fitted != features:
        places = {gene: place for place, gene in enumerate(features)}
        if absent := [gene for gene in fitted if gene not in places]:
            raise ValueError(f"{len(absent)} of the model's genes are absent, such as {absent[0]!r}")
        X, features = X[:, [places[gene] for gene in fitted]], fitted
    note(f"{name!r} is read as it is, without normalising; --variable chooses from {', '.join(matrices)}")
    return Dataset(
        X,
        list(map(as_text, obs[named(obs, request.id_column or index)])),
        as_labels(obs[named(obs, request.label_column)], request.unknown) if request.label_column else None,
        features,
        blocks=[Block("numbers", [name], slice(0, X.shape[1]))],
        reading={"variable": name, "genes": features},
        columns=lambda: {key: values for key, values in obs.items() if key != index},
    )


def _matrix(item: Any) -> Any:
    if hasattr(item, "dtype"):
        require_memory(item.nbytes, TOO_LARGE)
        return item[()]
    parts = [item[part] for part in ("data", "indices", "indptr")]
    require_memory(2 * sum(part.nbytes for part in parts), TOO_LARGE)
    kind = {"csr_matrix": sp.csr_array, "csc_matrix": sp.csc_array}[item.attrs["encoding-type"]]
    matrix = kind(tuple(part[()] for part in parts), tuple(item.attrs["shape"]))
    matrix.check_format()
    return matrix.tocsr()


def _column(item: Any) -> list[Any]:
    if hasattr(item, "dtype"):
        return (item.asstr() if item.dtype.kind in "OS" else item)[()].tolist()
    if "codes" in item:
        categories = [*_column(item["categories"]), None]  # a gap has the code -1
        return [categories[code] for code in item["codes"][()]]
    return np.where(item["mask"][()], None, np.array(_column(item["values"]), object)).tolist()  # type: ignore[call-overload]
