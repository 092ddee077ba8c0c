"""The named arrays in a file or a Zarr store."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..._columns.cells import folded
from ..._columns.table import AbsentColumnError
from ..dataset import damage_reported, optional
from .matlab import matlab_variables
from .numpy_files import numpy_variables


def _zarr_variables(path: Path) -> dict[str, Any]:
    with damage_reported("a Zarr store"):
        store = optional("zarr", "zarr").open(str(path), mode="r")
        return {"X": store} if hasattr(store, "dtype") else dict(sorted(store.arrays()))


_READERS = {
    ".npy": numpy_variables,
    ".npz": numpy_variables,
    ".mat": matlab_variables,
    ".zarr": _zarr_variables,
}
ARRAY_SUFFIXES = tuple(_READERS)


def read_variables(path: Path) -> dict[str, Any]:
    found = _READERS[path.suffix.lower()](path)
    return {name: value for name, value in found.items() if not value.dtype.names}


def named(variables: Collection[str], wanted: str) -> str:
    for name in sorted(variables, key=lambda name: name != wanted):
        if folded(name) == folded(wanted):
            return name
    raise AbsentColumnError(
        f"there is no variable {wanted!r}; the variables are {', '.join(variables)}", wanted
    )
