"""The named arrays in .npy, .npz and .mat files, and in Zarr stores."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from ..._columns.cells import folded
from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported, optional

ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".zarr")


def read_variables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".zarr":
        with damage_reported("a Zarr store"):
            store = optional("zarr", "zarr").open(str(path), mode="r")
            return {"X": store} if hasattr(store, "dtype") else dict(sorted(store.arrays()))
    if path.suffix.lower() != ".mat":
        with damage_reported("a NumPy file without pickled objects"):
            return _numpy_variables(path)
    with damage_reported("a MATLAB file"):
        if scipy.io.matlab.matfile_version(str(path))[0] < 2:
            sizes = [
                np.prod(shape, dtype=float) for _, shape, kind in scipy.io.whosmat(path) if kind != "sparse"
            ]
            require_memory(int(2 * sum(sizes)), TOO_LARGE)
            found = scipy.io.loadmat(path)
        else:
            with optional("h5py", "hdf5").File(path, "r") as file:
                found = {name: _hdf5_value(item) for name, item in file.items() if not name.startswith("#")}
    return {name: value for name, value in found.items() if hasattr(value, "dtype") and not value.dtype.names}


def in_memory(variable: Any) -> Any:
    """A Zarr array is only a handle until it is read."""
    if isinstance(variable, np.ndarray) or sp.issparse(variable):
        return variable
    require_memory(variable.size * variable.dtype.itemsize, TOO_LARGE)
    with damage_reported("a Zarr store"):
        return variable[...]


def named(variables: dict[str, Any], wanted: str) -> str:
    for name in sorted(variables, key=lambda name: name != wanted):
        if folded(name) == folded(wanted):
            return name
    raise ValueError(f"there is no variable {wanted!r}; the variables are {', '.join(variables)}")


def _numpy_variables(path: Path) -> dict[str, Any]:
    contents = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(contents, np.ndarray):
        return {"X": contents}
    with contents:
        require_memory(sum(item.file_size for item in contents.zip.infolist()), TOO_LARGE)
        is_sparse = {"format", "shape", "data"} <= set(contents)
        return {"X": sp.load_npz(path).tocsr()} if is_sparse else dict(contents)


def _hdf5_value(item: Any, in_cell: bool = False) -> Any:
    """A variable of version 7.3, which is HDF5 with every array transposed. None for structs and the like."""
    if "MATLAB_sparse" in item.attrs and "data" in item:
        shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        rows, starts = (item[part][()].astype(np.int64) for part in ("ir", "jc"))
        matrix = sp.csc_array((item["data"][()], rows, starts), shape)
        matrix.check_format()
        return matrix
    if not hasattr(item, "dtype") or item.attrs.keys() & {"MATLAB_empty", "MATLAB_object_decode"}:
        return None
    require_memory(item.nbytes, TOO_LARGE)
    values = item[()].T
    if item.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(values)])
    if item.dtype.kind != "O":
        return values
    cells = np.empty(values.shape, object)
    for place in () if in_cell else np.ndindex(values.shape):
        cells[place] = _hdf5_value(item.file[values[place]], in_cell=True)
    return cells
