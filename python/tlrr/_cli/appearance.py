"""How the samples that were read are shown to a person."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .._page.appearance import Appearance
from .problem import Problem


def appearance_of(problem: Problem) -> Appearance:
    data, rows = problem.data, problem.rows.tolist()
    words = {name: [cells[row] for row in rows] for name, cells in data.words().items()}
    texts = data.texts and [data.texts[row] for row in rows]
    if (thumbnail := data.thumbnail) is not None:
        return Appearance(problem.ids, lambda sample: thumbnail(rows[sample]), texts)
    for name, cells in list(words.items()):
        if texts is None and sum(cell.count(" ") for cell in cells[:100]) > 2 * len(cells[:100]):
            texts = words.pop(name)  # prose beside the features, such as the text that vectors stand for
    if data.spectra is not None:
        return Appearance(problem.ids, None, texts, words, data.spectra[problem.rows], None, data.wavelengths)
    numbers = next((block for block in data.blocks if block.kind == "numbers"), None)
    if numbers is None:  # bare vectors are shown only for want of anything better
        return Appearance(problem.ids, None, texts, words, None if texts else problem.X)
    values = problem.X if len(data.blocks) == 1 else problem.X[:, numbers.features]
    if data.views and not sp.issparse(values):
        values = np.nan_to_num(values)  # the samples that this view lacks
    if "scale" in data.reading:
        values = values * data.reading["scale"][numbers.features] + data.reading["centre"][numbers.features]
    names = data.features or (numbers.columns if "columns" in data.reading and all(numbers.columns) else None)
    return Appearance(problem.ids, None, texts, words, values, names, data.wavelengths)
