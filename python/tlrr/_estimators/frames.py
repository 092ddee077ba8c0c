"""Data frames take the road of the command line's tables. Plain numbers, in any container, are left alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._columns.cells import folded
from .._columns.features import Features, Reading, has_unlike_kinds, to_features, view_numbers
from .._columns.frames import as_table, gaps_among_numbers, is_frame
from .._columns.identifiers import ID_NAME
from .._columns.roles import fitted_kinds, frame_kinds
from .._columns.table import is_text
from .._notes import listed, note

_MEDIAN_ROWS = 100_000


def read(X: Any) -> tuple[Any, Reading]:
    """The features to fit, and how a frame became them."""
    if not is_frame(X):
        return X, {}
    if _is_plain(X):
        _remark_on_ids(X)
        return X, _plain_reading(X)
    found = _fitted_features(X)
    return _whole(found), found.reading


def read_view(X: Any) -> tuple[Any, Reading]:
    """As `read`, but a row with no value stays one of NaN, which says that the view lacks that sample."""
    if not is_frame(X) or _is_plain(X, rows_may_lack=True):
        return X, {}
    found = _fitted_features(X)
    return found.views()[0][1], found.reading | {"width": found.X.shape[1]}


def read_new(X: Any, reading: Reading) -> Any:
    """The features of new samples: X itself, if it holds them already."""
    return X if _holds_features(X, reading) else _whole(_new_features(X, reading))


def read_new_views(X: Any, reading: Reading) -> list[Any]:
    """As `read_new`, for a table that may have been fitted as several views."""
    if X is None:
        return [None] * (max(view_numbers(reading.get("kinds", ())), default=0) + 1)
    if _holds_features(X, reading, rows_may_lack=True):
        return [X]
    return [values for _, values in _new_features(X, reading).views()]


def reading_for(model: Any) -> Reading:
    """A model that was fitted on an array knows only its columns' number, or names."""
    if reading := getattr(model, "_reading", None):
        return reading
    names = list(getattr(model, "feature_names_in_", ()))
    return _of_numbers(names, np.full(model.n_features_in_, np.nan))


def feature_count(model: Any) -> int:
    """`n_features_in_` counts a frame's columns, of which a category gives several features."""
    reading = reading_for(model)
    return len(reading["fill"]) if "fill" in reading else model.n_features_in_


def _is_plain(frame: Any, rows_may_lack: bool = False) -> bool:
    gaps = gaps_among_numbers(frame)
    return gaps is not None and not (gaps[~gaps.all(axis=1)] if rows_may_lack else gaps).any()


def _remark_on_ids(frame: Any) -> None:
    if names := [repr(name) for name in frame.columns if ID_NAME.fullmatch(folded(name))]:
        note(f"every column of numbers is a feature, even {listed(names)}; drop those that hold ids")


def _of_numbers(names: list[str], fill: Any) -> Reading:
    named = {"columns": names, "kinds": ["numbers"] * len(names)} if names else {}
    return named | {"fill": fill, "plain": True}


def _plain_reading(frame: Any) -> Reading:
    """Enough to fill the gaps of new samples."""
    if 0 in frame.shape or any(
        hasattr(kind, "fill_value") or str(kind).startswith("complex") for kind in frame.dtypes
    ):
        return {}
    rows = slice(None, None, 1 + len(frame) // _MEDIAN_ROWS)
    values = np.asarray(getattr(frame, "iloc", frame)[rows].to_numpy(), float)
    names = list(frame.columns)
    with np.errstate(all="ignore"):  # infinity is refused later, by row and column
        return _of_numbers(
            names if all(isinstance(name, str) for name in names) else [], np.median(values, axis=0)
        )


def _fitted_features(frame: Any) -> Features:
    table, categorical = as_table(frame)
    kinds = frame_kinds(table, categorical)
    if len(kinds) > 1 and (vectors := [index for index, kind in kinds.items() if kind == "vectors"]):
        raise ValueError(
            f"{table.title(vectors[0])} holds vectors; pass it alone, or as a view of MultiViewTensorLRR"
        )
    return to_features(table, kinds, {})


def _holds_features(X: Any, reading: Reading, rows_may_lack: bool = False) -> bool:
    if is_frame(X):
        is_named = not reading.get("plain") and not set(map(str, X.columns)).isdisjoint(
            reading.get("columns", ())
        )
        if is_named or not _is_plain(X, rows_may_lack):
            return False
    # Models from before format 3, which has spellings, were given such features as arrays.
    if has_unlike_kinds(reading) and "spellings" in reading:
        raise ValueError(
            f"the model reads categories or dates; pass a data frame with {listed(reading['columns'])}"
        )
    return True


def _new_features(frame: Any, reading: Reading) -> Features:
    table, categorical = as_table(frame)
    kinds = fitted_kinds(table.names, reading)
    if not kinds and reading.get("kinds"):
        kinds = frame_kinds(table, categorical)
    kinds = kinds or dict.fromkeys(range(len(table.names)), "numbers")
    for index, kind in kinds.items():
        if kind == "embedding" and is_text(table.columns[index]):
            raise ValueError(
                f"the model was fitted on the embedding of {table.title(index)}; use tlrr predict, or put in "
                f"its place the rows of tlrr.embed.texts(texts, {reading['encoder']!r})"
            )
    return to_features(table, kinds, reading, len(reading["fill"]) if "fill" in reading else None)


def _whole(found: Features) -> Any:
    if len(empty := np.flatnonzero(found.absent.all(axis=0))):
        if np.isnan(found.X[empty]).any():
            raise ValueError(f"row {empty[0]} has no value, and this model has none to fill it with")
        note(f"rows with no value get clusters that are guesses: {listed(list(map(str, empty)))}")
    return found.X
