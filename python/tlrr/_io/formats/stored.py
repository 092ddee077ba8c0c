"""Checks on an array as a file declares it, before anything of that size is built."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported
from ..limits import CELLS

_STRING_BYTES = 64


def in_memory(variable: Any) -> Any:
    """An array of Zarr or HDF5 is only a handle until it is read."""
    if sp.issparse(variable):
        return variable
    CELLS.check(cells := math.prod(variable.shape), "the array")
    if isinstance(variable, np.ndarray):
        return variable
    is_text = variable.dtype.kind in "OT"
    require_memory(cells * (_STRING_BYTES if is_text else variable.dtype.itemsize), TOO_LARGE)
    with damage_reported("an array"):
        return np.asarray(variable[...])


def require_room_for_samples(count: int, on_workers: bool = False) -> None:
    """Every sample has an id and a result, even one that takes no space in the file."""
    require_memory(count * (100 if on_workers else 500), f"the file declares {count:,} samples; use fewer")


def require_whole(*indices: Any) -> None:
    """SciPy would round them in silence."""
    if any(index.size and index.dtype.kind not in "iu" for index in indices):
        raise ValueError("the indices of a sparse matrix must be whole numbers")


def sound_sparse(matrix: Any) -> Any:
    """SciPy trusts a sparse matrix's indices, and writes outside its memory if they are wrong."""
    if matrix.ndim != 2:
        raise ValueError(f"a sparse array must have two dimensions, not {matrix.ndim}")
    if matrix.format == "dia":
        if ((matrix.offsets < -matrix.shape[0]) | (matrix.offsets > matrix.shape[1])).any():
            raise ValueError("a sparse matrix has a diagonal outside its shape")
    elif matrix.format != "coo":  # which checks itself when it is made
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("the index pointers of a sparse matrix must not decrease")
        matrix.check_format(full_check=True)
    return matrix


def sparse_rows(matrix: Any) -> Any:
    """As CSR. Rows and columns cost memory, there and in a fit, even if they are empty."""
    rows, columns = matrix.shape
    require_room_for_samples(rows)
    require_memory(100 * columns, f"the file declares {columns:,} features; leave out the empty ones")
    return sp.csr_array(matrix)
