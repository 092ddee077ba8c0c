"""The arrays in .npy and .npz files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported
from .stored import require_whole, sound_sparse

_SPARSE_INDICES = {"indices", "indptr", "row", "col", "coords", "offsets"}


def numpy_variables(path: Path) -> dict[str, Any]:
    with damage_reported("a NumPy file without pickled objects"):
        contents = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(contents, np.ndarray):
            return {"X": contents}
        with contents:
            require_memory(sum(item.file_size for item in contents.zip.infolist()), TOO_LARGE)
            members = {name: value for name, value in contents.items() if isinstance(value, np.ndarray)}
    if not {"format", "shape", "data"} <= members.keys():
        return members
    with damage_reported("a sparse matrix"):
        require_whole(*(members[name] for name in members.keys() & _SPARSE_INDICES))
        del members
        return {"X": sound_sparse(sp.load_npz(path))}
