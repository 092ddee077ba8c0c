"""Arrays that Dask's workers read for themselves, a block of rows each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._numerics.types import Array, Samples
from ..dataset import damage_reported, optional
from .variables import read_variables

CHUNKED_SUFFIXES = (".npy", ".zarr")
_BLOCK_NUMBERS = 2**23


def block_rows(width: int) -> int:
    return max(_BLOCK_NUMBERS // width, 1)


def stacked(readers: Sequence[Callable[[], Array]], shapes: Sequence[tuple[int, ...]], dtype: Any) -> Any:
    """A Dask array of the blocks that the readers return."""
    array, delayed = optional("dask.array", "dask"), optional("dask", "dask").delayed
    blocks = zip(readers, shapes, strict=True)
    return array.concatenate([array.from_delayed(delayed(read)(), shape, dtype) for read, shape in blocks])


def chunks_of(path: Path, name: str, X: Any) -> Any:
    """`X` is the file's variable, mapped or opened but not read."""
    stored = getattr(X, "chunks", (1,))[0]  # a Zarr chunk is unpacked whole
    step = max(block_rows(X.size // X.shape[0]) // stored, 1) * stored
    spans = [slice(start, min(start + step, X.shape[0])) for start in range(0, X.shape[0], step)]
    return stacked(
        [partial(_read, path.resolve(), name, rows) for rows in spans],
        [(rows.stop - rows.start, *X.shape[1:]) for rows in spans],
        X.dtype,
    )


def sent(X: Samples) -> Any:
    """Samples that were read here, as dense blocks."""
    step = block_rows(X.shape[1])
    blocks = [X[start : start + step] for start in range(0, X.shape[0], step)]
    readers = [block.toarray if sp.issparse(block) else partial(np.asarray, block) for block in blocks]
    return stacked(readers, [block.shape for block in blocks], X.dtype)


def require_shared(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(f"a worker cannot find {path}; every worker must see the data at that path")


def _read(path: Path, name: str, rows: slice) -> Array:
    require_shared(path)
    with damage_reported("an array"):
        return np.array(read_variables(path)[name][rows])
