"""The words, columns or bands that set each cluster apart from all samples."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.feature_extraction.text import CountVectorizer

from .._numerics.types import Array, Sparse
from .appearance import Appearance, curve, number

_MOST_ROWS = 10_000  # enough to describe a cluster, and quick at any size
_WORDS, _COLUMNS = 6, 3
_LEAST_SHIFT = 0.3  # in standard deviations


class Traits:
    def __init__(self, appearance: Appearance) -> None:
        self.appearance = appearance
        n = len(appearance.ids)
        self._rows = np.sort(np.random.default_rng(0).permutation(n)[:_MOST_ROWS])

    def of(self, labels: Array, n_clusters: int) -> list[dict[str, Any]]:
        """For each cluster, its `words`, its `columns` as name and remark, and its mean `curve`."""
        labels = labels[self._rows]
        sizes = np.bincount(labels, minlength=n_clusters)
        averaging = sp.csr_array((1 / sizes[labels], (labels, range(len(labels)))), (n_clusters, len(labels)))
        return [
            self._describe(averaging[[cluster]]) if size else {"words": [], "columns": []}
            for cluster, size in enumerate(sizes)
        ]

    def _describe(self, averaging: Sparse) -> dict[str, Any]:
        found: dict[str, Any] = {"words": [], "columns": []}
        if self._words is not None:
            found["words"] = [word for word, *_ in _telling(*self._words, averaging)[:_WORDS]]
        for name, table in self._categories.items():
            for word, inside, usual in _telling(*table, averaging)[:1]:
                if inside - usual > 0.2:
                    found["columns"].append([name, f"{word} {inside:.0%} vs {usual:.0%}"])
        if self.appearance.values is not None:
            values, is_measured, overall, spread = self._values
            mean = _mean(averaging, values)
            if is_measured is not None:
                share = _mean(averaging, is_measured)
                mean /= np.where(share > 0, share, np.nan)
            found["columns"] += self._shifted(mean, overall, np.nan_to_num((mean - overall) / spread))
            if self.appearance.has_curves:
                found["curve"] = curve(mean)
        return found

    def _shifted(self, mean: Array, overall: Array, shifts: Array) -> list[list[str]]:
        # Neighbouring bands say the same thing.
        gap = len(shifts) // 12 if self.appearance.has_curves else 0
        remarks: list[list[str]] = []
        while len(remarks) < _COLUMNS and abs(shifts[column := int(np.abs(shifts).argmax())]) > _LEAST_SHIFT:
            side = "↑" if shifts[column] > 0 else "↓"
            remark = f"{side} {number(mean[column], 3)} vs {number(overall[column], 3)}"
            remarks.append([self.appearance.name(column), remark])
            shifts[max(column - gap, 0) : column + gap + 1] = 0
        return remarks

    @cached_property
    def _values(self) -> tuple[Any, Array | None, Array, Array]:
        """The values with 0 in the gaps, which are measured if any is not, and the means and spreads."""
        values = self.appearance.values[self._rows].astype(float)  # type: ignore[index]
        if sp.issparse(values):
            mean, is_measured = values.mean(axis=0), None
            variance = values.power(2).mean(axis=0) - mean**2
        else:
            known = np.ma.masked_invalid(values)
            mean, variance = known.mean(axis=0).filled(np.nan), known.var(axis=0).filled(0)
            values, is_measured = known.filled(0), np.isfinite(values) if known.mask.any() else None
        return (
            values,
            is_measured,
            mean,
            np.where(variance > 1e-20 * mean**2, np.sqrt(np.abs(variance)), np.inf),
        )

    @cached_property
    def _words(self) -> tuple[Sparse, Array] | None:
        if self.appearance.texts is None:
            return None
        texts = [self.appearance.texts[row][:1000] for row in self._rows]
        return _presence(texts, stop_words="english", token_pattern=r"\b[^\W\d_]{3,}\b(?!['’]t)")

    @cached_property
    def _categories(self) -> dict[str, tuple[Sparse, Array]]:
        tables = {
            name: _presence([cells[row] for row in self._rows], analyzer=lambda cell: [cell] if cell else [])
            for name, cells in self.appearance.words.items()
        }
        return {name: table for name, table in tables.items() if table is not None}


def _presence(cells: list[str], **splitting: Any) -> tuple[Sparse, Array] | None:
    counter = CountVectorizer(binary=True, **splitting)
    try:
        return sp.csr_array(counter.fit_transform(cells)), counter.get_feature_names_out()
    except ValueError:  # there is no word at all
        return None


def _mean(averaging: Sparse, values: Any) -> Array:
    mean = averaging @ values
    return np.ravel(mean.toarray() if sp.issparse(mean) else mean)


def _telling(presence: Sparse, words: Array, averaging: Sparse) -> list[tuple[str, float, float]]:
    """Words by their part in the cluster's divergence from all samples, with their shares in both."""
    inside = _mean(averaging, presence)
    overall = np.bincount(presence.indices, minlength=len(words)) / presence.shape[0]
    scores = inside * np.log(np.maximum(inside, 1e-12) / overall)
    best = np.argsort(-scores, kind="stable")[:_WORDS]
    return [(str(words[i]), inside[i], overall[i]) for i in best if scores[i] > 1e-9]
