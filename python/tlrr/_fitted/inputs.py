"""What a model keeps of its input, so that an update needs only the new samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._graph.fusion import Views
from .._numerics.types import SMALL_SPARSE_ENTRIES, Array, Samples

_LARGEST_COPY = 2**27  # bytes


@dataclass(frozen=True)
class Inputs:
    samples: list[Samples]  # of each view
    present: Array
    unrelated: Array
    batches: Array | None
    count: int  # of the clusters that were found, though some numbers may since stand empty

    def views_with(self, new: Views | None) -> Views:
        if new is None:
            return Views(self.samples, self.present)
        samples = [_stacked(*each) for each in zip(self.samples, new.samples, strict=True)]
        return Views(samples, np.hstack([self.present, new.present]))


def kept_copy(X: Samples) -> Samples:
    """A large array is only referred to, since a copy would double the fit's memory."""
    return X if sp.issparse(X) or X.nbytes > _LARGEST_COPY else np.array(X)


def _stacked(old: Samples, new: Samples) -> Samples:
    """A small sparse matrix was fitted as a dense one, and turns sparse again once it has grown."""
    is_large = (old.shape[0] + new.shape[0]) * old.shape[1] > SMALL_SPARSE_ENTRIES
    if sp.issparse(old) or (sp.issparse(new) and is_large and 4 * np.count_nonzero(old) < old.size):
        return sp.vstack([sp.csr_array(each.astype(float)) for each in (old, new)], format="csr")
    if sp.issparse(new):
        new = new.astype(np.result_type(old.dtype, np.float32)).toarray()
    return np.concatenate([old, new])
