"""The arrays in MATLAB files."""

from __future__ import annotations

import faulthandler
import math
import multiprocessing
import sys
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported, optional
from .stored import in_memory, require_whole, sound_sparse


def matlab_variables(path: Path) -> dict[str, Any]:
    with damage_reported("a MATLAB file"):
        if scipy.io.matlab.matfile_version(str(path))[0] < 2:
            return _read_in_another_process(path)
        with optional("h5py", "hdf5").File(path, "r") as file:
            found = {name: _hdf5_value(item) for name, item in file.items() if not name.startswith("#")}
        return {name: value for name, value in found.items() if value is not None}


def _read_in_another_process(path: Path) -> dict[str, Any]:
    """One wrong byte in a file can crash SciPy's reader."""
    start = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    try:
        with ProcessPoolExecutor(1, start, faulthandler.disable) as reader:
            return reader.submit(_classic_variables, path).result()
    except BrokenProcessPool as error:
        raise ValueError("it is damaged, or too large for the memory") from error


def _classic_variables(path: Path) -> dict[str, Any]:
    sizes = [math.prod(map(int, shape)) for _, shape, kind in scipy.io.whosmat(path) if kind != "sparse"]
    require_memory(2 * sum(sizes), TOO_LARGE)
    found = scipy.io.loadmat(path).items()
    return {name: _sound(value) for name, value in found if hasattr(value, "dtype") and not value.dtype.names}


def _sound(value: Any) -> Any:
    if sp.issparse(value):
        sound_sparse(value)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for cell in value.flat:
            _sound(cell)
    return value


def _hdf5_value(item: Any, in_cell: bool = False) -> Any:
    """A variable of version 7.3, which is HDF5 with every array transposed. None for structs and the like."""
    if "MATLAB_sparse" in item.attrs and "data" in item:
        values, rows, starts = (in_memory(item[part]) for part in ("data", "ir", "jc"))
        require_whole(rows, starts)
        shape = (int(item.attrs["MATLAB_sparse"]), len(starts) - 1)
        return sound_sparse(sp.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape))
    if not hasattr(item, "dtype") or item.dtype.names:
        return None
    if item.attrs.keys() & {"MATLAB_empty", "MATLAB_object_decode"}:
        return None
    values = in_memory(item).T
    if item.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(values)])
    if item.dtype.kind != "O":
        return values
    cells = np.empty(values.shape, object)
    for place in () if in_cell else np.ndindex(values.shape):
        cells[place] = _hdf5_value(item.file[values[place]], in_cell=True)
    return cells
