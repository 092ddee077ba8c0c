"""The values that instruments and map software write where they have no reading."""

from __future__ import annotations

import numpy as np

from .types import Array


def is_no_data(values: Array) -> Array:
    """NaN, infinity, and the codes that no instrument gives as a reading."""
    if values.dtype.kind not in "if" or values.dtype.itemsize == 1:
        return np.zeros_like(values, bool)
    if values.dtype.itemsize < 4:
        values = values.astype(np.float32)
    is_code = (values == -9999) | (values == -99999) | (values == -(2**15)) | (values == -(2**31))
    near_largest_float32 = (abs(values) > 1e36) & (abs(values) <= np.finfo(np.float32).max)
    return is_code | near_largest_float32 | ~np.isfinite(values)
