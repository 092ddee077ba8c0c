"""From columns to one matrix: gaps are filled, and unlike kinds are brought to one size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._notes import listed, note
from .._numerics.linalg import blocks
from .._numerics.types import Array, Sparse
from .categories import gaps_of, indicators
from .dates import to_days
from .numbers import credit_sign, decimal_marks, to_numbers
from .table import Table
from .vectors import to_vectors

#: How a table became features, so that new samples are read alike. Saved models hold it; see docs/api.md.
Reading: TypeAlias = Mapping[str, Any]

_RICH_KINDS = ("embedding", "vectors")
_KINDS = (*_RICH_KINDS, "numbers", "dates", "categories")
_GAP_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)


@dataclass(frozen=True)
class Features:
    X: Array
    reading: dict[str, Any]
    titles: list[str]  # of the columns used
    spans: list[slice]  # their places in X
    absent: Array  # the rows that each view lacks altogether (views, n)
    gaps: Sparse  # where X holds a filling in place of a value

    def views(self) -> list[tuple[str, Array]]:
        """Each view's name and values, with rows of NaN for the samples that it lacks."""
        owners, views = view_numbers(self.reading["kinds"]), []
        for view, lacking in enumerate(self.absent):
            first, count = owners.index(view), owners.count(view)
            values = self.X[:, self.spans[first].start : self.spans[first + count - 1].stop]
            name = self.titles[first] if count == 1 else f"the other {count} columns"
            views.append((name, np.where(lacking[:, None], np.nan, values) if lacking.any() else values))
        return views


def to_features(
    table: Table,
    kinds: Mapping[int, str],
    fitted: Reading,
    width: int | None = None,
    embedded: Mapping[int, Array] | None = None,
) -> Features:
    """The columns in `kinds`, read as a `fitted` model read them, into as many features as its `width`.

    `embedded` holds the vectors of columns of texts.
    """
    used = sorted(kinds, key=lambda index: _KINDS.index(kinds[index]))
    reading: dict[str, Any] = {"columns": [table.names[i] for i in used], "kinds": [kinds[i] for i in used]}
    if fitted and has_unlike_kinds(reading) and fitted.get("kinds") != reading["kinds"]:
        raise ValueError("the columns do not hold the kinds of values that the model was fitted on")
    X, spans = _convert(table, used, reading, fitted, embedded or {})
    if width not in (None, X.shape[1]):
        raise ValueError(f"there are {X.shape[1]} feature columns, but the model needs {width}")
    gaps = sp.vstack([sp.csr_array(np.isnan(X[rows])) for rows in blocks(*X.shape)], format="csr")
    features = Features(X, reading, list(map(table.title, used)), spans, _absent(X, spans, reading), gaps)
    if not fitted:
        _remark_on_numbers(features)
    _fill_gaps(features, fitted)
    if "scale" in fitted or ("fill" not in fitted and has_unlike_kinds(reading)):
        centre, scale = (fitted["centre"], fitted["scale"]) if "scale" in fitted else _balance(features)
        reading |= {"centre": centre, "scale": scale}
        X -= centre
        X /= scale
    return features


def has_unlike_kinds(reading: Reading) -> bool:
    return not {"dates", "categories"}.isdisjoint(reading.get("kinds", ()))


def view_numbers(kinds: Sequence[str]) -> list[int]:
    """Each column of texts or vectors is a view, and the plain columns, which come last, are one more."""
    rich = sum(kind in _RICH_KINDS for kind in kinds)
    return [min(place, rich) for place in range(len(kinds))]


def remark_on_gaps(counts: Sequence[str]) -> None:
    if counts:
        note(f"gaps are filled with each column's typical value: {listed(counts)}")


def _convert(
    table: Table, used: list[int], reading: dict[str, Any], fitted: Reading, embedded: Mapping[int, Array]
) -> tuple[Array, list[slice]]:
    """The values, with NaN in the gaps, and each column's place. `reading` gets categories and spellings."""
    kinds = dict(zip(used, reading["kinds"], strict=True))
    categories, spellings = reading.setdefault("categories", {}), reading.setdefault("spellings", {})
    parts: dict[int, Array] = {}
    for place, (index, kind) in enumerate(kinds.items()):
        if index in embedded:
            parts[index] = np.where(embedded[index].any(axis=1, keepdims=True), embedded[index], np.nan)
        elif kind in _RICH_KINDS:
            parts[index] = to_vectors(table.columns[index], partial(table.locate, index))
        elif kind == "categories":
            known = fitted.get("categories", {}).get(str(place))
            parts[index], categories[str(place)] = indicators(table.columns[index], known, table.title(index))
    edges = [0, *accumulate(parts[index].shape[1] if index in parts else 1 for index in used)]
    X = np.empty((len(table.columns[0]), edges[-1]), order="F")
    decimals = decimal_marks(table, [index for index in used if kinds[index] == "numbers"])
    # Numbers and dates go straight into X, to hold one copy fewer.
    for place, (index, start) in enumerate(zip(used, edges, strict=False)):
        spelling = fitted.get("spellings", {}).get(str(place))
        if index in parts:
            X[:, start : edges[place + 1]] = parts.pop(index)
        elif kinds[index] == "dates":
            X[:, start], spellings[str(place)] = to_days(table, index, spelling)
        else:
            sign = spelling or credit_sign(table.columns[index])
            X[:, start] = to_numbers(
                table.columns[index], decimals[index], partial(table.locate, index), sign
            )
            spellings[str(place)] = sign
    return X, [slice(*pair) for pair in pairwise(edges)]


def _absent(X: Array, spans: list[slice], reading: Reading) -> Array:
    owners = view_numbers(reading["kinds"])
    absent = np.ones((owners[-1] + 1, len(X)), bool)
    for place, (span, view) in enumerate(zip(spans, owners, strict=True)):
        known = reading["categories"].get(str(place))
        absent[view] &= gaps_of(X[:, span], known) if known else np.isnan(X[:, span]).all(axis=1)
    return absent


def _fill_gaps(features: Features, fitted: Reading) -> None:
    X, kinds, counts = features.X, features.reading["kinds"], []
    fill = features.reading["fill"] = fitted["fill"] if "fill" in fitted else np.zeros(X.shape[1])
    for span, kind, title, view in zip(
        features.spans, kinds, features.titles, view_numbers(kinds), strict=True
    ):
        gaps = np.isnan(values := X[:, span])
        count = (gaps.any(axis=1) & ~features.absent[view]).sum()
        if "fill" not in fitted:
            if gaps.all(axis=0).any():
                raise ValueError(f"{title} has no value")
            fill[span] = (
                np.median(values[~gaps]) if kind in ("numbers", "dates") else np.nanmean(values, axis=0)
            )
        elif count and np.isnan(fill[span]).any():
            raise ValueError(
                f"{title} has gaps, and this model has no values to fill them with; fit it again"
            )
        np.copyto(values, fill[span], where=gaps)
        counts += [f"{count} in {title}"] if count else []
    remark_on_gaps(counts)


def _balance(features: Features) -> tuple[Array, Array]:
    """Categories keep their size of 0 or 1, and a number or date spreads as far as an even yes or no.

    That has a variance of 1/2 over its two features. Scaling categories too would magnify the rare ones.
    """
    X = features.X
    centre, scale = np.zeros(X.shape[1]), np.ones(X.shape[1])
    for span, kind in zip(features.spans, features.reading["kinds"], strict=True):
        if kind not in _RICH_KINDS:
            centre[span] = X[:, span].mean(axis=0)
        if kind in ("numbers", "dates") and np.ptp(X[:, span]):
            scale[span] = np.sqrt(2) * X[:, span].std()
    return centre, scale


def _remark_on_numbers(features: Features) -> None:
    """On the first column that may hold ids, and the first that may mark its gaps by a code."""
    columns = zip(features.titles, features.spans, features.reading["kinds"], strict=True)
    numbers = {title: features.X[:, span.start] for title, span, kind in columns if kind == "numbers"}
    if name := next((name for name, values in numbers.items() if _may_be_ids(values[:1000])), None):
        note(f"{name} is used as a feature, but its distinct whole numbers may be ids (see --id-column)")
    for name, values in numbers.items():
        for end in (np.fmin.reduce(values), np.fmax.reduce(values)):
            if end in _GAP_CODES and not (np.abs(values[values != end] - end) < abs(end) / 2).any():
                note(f"{end:.0f} in {name} is used as a number; if it marks a gap, empty those cells")
                return


def _may_be_ids(values: Array) -> bool:
    return len(values) >= 10 and bool((values % 1 == 0).all()) and len(np.unique(values)) == len(values)
