"""How the samples that were read are shown to a person, and known again in a file that has changed."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._columns.cells import folded
from .._io import Dataset
from .._numerics.linalg import dense
from .._numerics.types import Samples
from .._page.appearance import Appearance
from .problem import Problem


def appearance_of(problem: Problem) -> Appearance:
    data, rows, (texts, words) = problem.data, problem.rows.tolist(), texts_and_words(problem)
    if (thumbnail := data.thumbnail) is not None:
        return Appearance(problem.ids, lambda sample: thumbnail(rows[sample]), texts)
    if data.spectra is not None:
        return Appearance(problem.ids, None, texts, words, data.spectra[problem.rows], None, data.wavelengths)
    usable = slice(None) if len(rows) == len(data.ids) else rows
    numbers = next((block for block in data.blocks if block.kind == "numbers"), None)
    if numbers is None:  # bare vectors are shown only for want of anything better
        return Appearance(problem.ids, None, texts, words, None if texts else _measured(data, usable))
    names = data.features or (numbers.columns if "columns" in data.reading and all(numbers.columns) else None)
    values = _measured(data, usable, numbers.features)
    return Appearance(problem.ids, None, texts, words, values, names, data.wavelengths)


def texts_and_words(problem: Problem) -> tuple[list[str] | None, dict[str, list[str]]]:
    """Each sample's text, and the other columns of words."""
    data, rows = problem.data, problem.rows.tolist()
    words = {name: [cells[row] for row in rows] for name, cells in data.words().items()}
    texts = data.texts and [data.texts[row] for row in rows]
    for name, cells in list(words.items()):
        if texts is None and sum(cell.count(" ") for cell in cells[:100]) > 2 * len(cells[:100]):
            texts = words.pop(name)  # prose beside the features, such as the text that vectors stand for
    return texts, words


def fingerprints(problem: Problem) -> Callable[[int], str]:
    """A digest of what was fitted of each sample. It depends on no other row, and on no id or label."""
    data = problem.data
    used = {name for block in data.blocks if block.kind == "categories" for name in block.columns}
    columns = [cells for name, cells in sorted(data.words().items()) if name in used]
    spans = [block.features for block in data.blocks if block.kind not in ("categories", "embedding")]

    @cache
    def fingerprint(sample: int) -> str:
        row, total = int(problem.rows[sample]), hashlib.blake2b(digest_size=8)
        if data.photos and (photo := data.photos[row]):
            with suppress(OSError):  # one that is moved during a review must not stop it
                total.update(photo.read_bytes())
            return total.hexdigest()
        words = [data.texts[row].strip() if data.texts else "", *(folded(cells[row]) for cells in columns)]
        total.update(ascii(words).encode())
        for span in spans if data.blocks else [slice(None)]:
            with np.errstate(over="ignore"):  # single precision forgives a spreadsheet's rounding
                values = dense(_measured(data, [row], span)).astype("<f4")
            total.update(np.nan_to_num(values + np.float32(0), nan=np.inf).tobytes())
        return total.hexdigest()

    return fingerprint


def _measured(data: Dataset, rows: Any, features: slice = slice(None)) -> Samples:
    """These values as the file had them: unscaled, and with NaN where they were filled in."""
    if sp.issparse(values := data.X[rows]):
        return values
    values = values[:, features]
    if "scale" in data.reading:
        centre, scale = data.reading["centre"][features], data.reading["scale"][features]
        values = values * scale + centre
        values[np.abs(values) < 1e-12 * np.abs(centre)] = 0  # which the round trip has blurred
    return values if data.gaps is None else np.where(data.gaps[rows][:, features].toarray(), np.nan, values)
