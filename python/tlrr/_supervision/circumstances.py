"""What a user may know besides labels and pairs: that a sample is in no group, and which batch it is from."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._numerics.types import Array
from .constraints import Constraints

_FEW_BATCHES = 20


def encode_rows(rows: Any, n: int) -> Array:
    """`unrelated`, given as row numbers or as a mask, as a mask."""
    expected = "unrelated must be a list of row numbers, or a truth value for each sample"
    try:
        values = np.asarray([] if rows is None else rows if hasattr(rows, "shape") else list(rows))
    except (TypeError, ValueError) as error:
        raise ValueError(expected) from error
    if values.dtype == bool and values.shape == (n,):
        return values.copy()
    if values.size and (values.ndim != 1 or values.dtype.kind not in "iuf"):
        raise ValueError(f"{expected}, but it has shape {values.shape} and type {values.dtype}")
    if values.size and not (valid := (values >= 0) & (values < n) & (values == np.floor(values))).all():
        raise ValueError(
            f"unrelated holds {values[valid.argmin()]}, but a row is a whole number from 0 to {n - 1}"
        )
    return np.isin(np.arange(n), values)


def settled_unrelated(unrelated: Array, given: Constraints, n_clusters: int | None, *, soft: bool) -> Array:
    """With all that must-links tie to them. Raises an error if the other answers leave no room for that."""
    if not unrelated.any():
        return unrelated
    if len(clashes := np.flatnonzero(unrelated & ((given.labels if soft else given.implied_labels) >= 0))):
        name = given.classes.tolist()[given.implied_labels[clashes[0]]]
        how = "is labelled" if given.labels[clashes[0]] >= 0 else "is must-linked to a sample labelled"
        raise ValueError(f"row {clashes[0]} is said to be in no group, but {how} {name!r}")
    if not soft:
        unrelated = np.isin(given.groups, given.groups[unrelated])
    left, groups = np.count_nonzero(~unrelated), len(np.unique(given.groups[~unrelated]))
    if left < 2 or (left if soft else groups) < (n_clusters or 1):
        raise ValueError(f"only {left} samples may be in a group, which is too few for the clusters")
    return unrelated


def encode_batches(batch: Any, n: int, known: list[str]) -> tuple[Array, list[str]]:
    """Each sample's number among the batches' names, which are the `known` and then the new ones."""
    values = np.asarray(batch, None if isinstance(batch, np.ndarray) else object)
    if values.shape not in ((), (n,), (n, 1)):
        raise ValueError(f"batch must name one batch, or one for each of the {n} samples, not {values.shape}")
    cells = np.ravel(values).tolist()
    texts = list(map(_batch_name, cells))
    if "" in texts:
        raise ValueError(
            f"row {texts.index('')} has no batch; give the samples that lack one a name of their own"
        )
    names = [*known, *sorted(set(texts) - set(known))]
    if len(names) - len(known) > max(n / 2, _FEW_BATCHES):
        raise ValueError(
            f"there are {len(set(texts))} batches among {n} samples; a batch needs several samples"
        )
    numbers = {name: number for number, name in enumerate(names)}
    return np.resize(np.array([numbers[text] for text in texts], np.int32), n), names


def _batch_name(value: Any) -> str:
    """As text, so that 3, 3.0 and "3" are one batch, in Python and in a file."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if value is None or (text in ("nan", "<NA>", "NaT") and not isinstance(value, str)):
        return ""
    return text.strip().removesuffix(".0") if text.removesuffix(".0").isdecimal() else text.strip()
