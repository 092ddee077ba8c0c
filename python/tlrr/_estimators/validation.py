"""Checks on samples and parameters. Each error names its cause."""

from __future__ import annotations

import math
import traceback
import warnings
from collections.abc import Sized
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import validate_data

from .._numerics.linalg import blocks
from .._numerics.types import SMALL_SPARSE_ENTRIES, Samples
from .._supervision.constraints import Constraints
from .._supervision.encoding import check_consistent, encode
from .warning_types import AllLabelledWarning


def check_supervision(
    n: int, y: Any, must_link: Any, cannot_link: Any, n_clusters: int | str, *, soft: bool = False
) -> tuple[Constraints, int | None]:
    """The constraints, and the number of clusters, which is None for "auto"."""
    _check_unsplit(must_link, cannot_link)
    given = encode(n, y, must_link, cannot_link)
    return given, checked_count(given, n_clusters, soft=soft)


def checked_count(given: Constraints, n_clusters: int | str, *, soft: bool) -> int | None:
    if not soft:
        check_consistent(given)
    if n_clusters == "auto":
        return None
    k = int(n_clusters)
    _check_cluster_count(k, given)
    return k if soft else _feasible_cluster_count(k, given)


def _check_unsplit(*pair_lists: Any) -> None:
    """scikit-learn hands each fold the pairs as they were, though the fold's rows have new numbers."""
    if any(not sp.issparse(pairs) and isinstance(pairs, Sized) and len(pairs) for pairs in pair_lists):
        callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
        if any(name == "sklearn.model_selection._validation" for name in callers):
            warnings.warn(
                "under cross-validation the pairs' row numbers point at other samples; "
                "pass tlrr.pairs_by_sample(pairs, len(X)) instead",
                stacklevel=4,
            )


def check_features(estimator: Any, X: Any, *, fitting: bool) -> None:
    """Record the number and names of the columns, or compare with the recorded ones."""
    validate_data(estimator, X, reset=fitting, skip_check_array=True)


def check_samples(X: Any, *, fitting: bool, first_row: int = 0) -> Samples:
    samples = as_matrix(X, fitting=fitting)
    check_finite(samples, first_row)
    return samples


def as_matrix(X: Any, *, fitting: bool) -> Samples:
    X = check_array(
        _as_numbers(X) if hasattr(X, "iloc") else X,
        accept_sparse="csr",
        ensure_all_finite=False,
        ensure_min_samples=2 if fitting else 1,
        input_name="X",
    )
    if sp.issparse(X):
        X = sp.csr_array(X, dtype=np.float64, copy=True)
        X.check_format()
        X.sum_duplicates()
        X.eliminate_zeros()
        if fitting and X.shape[0] * X.shape[1] <= SMALL_SPARSE_ENTRIES:
            X = X.toarray()
    elif X.dtype.kind not in "biuf":
        X = X.astype(np.float64)
    return X


def _as_numbers(table: Any) -> Any:
    """A pandas column of vectors, stacked. A DataFrame as it is, if all its columns hold numbers."""
    if table.ndim == 1:
        if table.dtype != object or not len(table) or np.ndim(table.iloc[0]) != 1:
            return table
        shapes = [np.shape(cell) for cell in table]
        if (row := next((row for row, shape in enumerate(shapes) if shape != shapes[0]), None)) is not None:
            raise ValueError(
                f"cannot stack the vectors: row 0 has shape {shapes[0]}, and row {row} {shapes[row]}"
            )
        return np.stack(table.tolist())
    for place, kind in enumerate(table.dtypes):
        if kind.kind in "biufc" or not len(table):
            continue
        column = table.iloc[:, place]
        if np.ndim(column.iloc[0]):
            raise ValueError(f"column {column.name!r} holds vectors; pass np.stack(X[{column.name!r}])")
        try:
            if kind.kind in "mM":
                raise ValueError("it holds dates or durations")
            column.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"column {column.name!r} is not numeric ({error}); drop or encode it") from error
    return table


def check_finite(X: Samples, first_row: int = 0) -> None:
    if X.dtype.kind != "f":
        return
    for rows in [slice(0, None)] if sp.issparse(X) else blocks(*X.shape):
        block = X[rows]
        if np.isfinite(block.data if sp.issparse(X) else block).all():
            continue
        entries = sp.coo_array(block, dtype=np.float64)
        first = np.isfinite(entries.data).argmin()
        kind = "NaN" if np.isnan(entries.data[first]) else "infinity"
        raise ValueError(
            f"X holds {kind} at row {first_row + rows.start + entries.row[first]}, column "
            f"{entries.col[first]}"
        )


def check_number(
    name: str, value: Any, *, whole: bool = False, zero: bool = False, auto: bool = False
) -> None:
    """Require a finite positive number, or also 0 or "auto" where allowed."""
    if auto and isinstance(value, str) and value == "auto":
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or value < 0 or (value == 0 and not zero):
        wanted = f"a {'non-negative' if zero else 'positive'} {'integer' if whole else 'finite number'}"
        alternative = " or 'auto'" if auto else ""
        raise ValueError(f"{name} must be {wanted}{alternative}, not {value!r}")
    if value != 0 and not whole and not 1e-15 <= value <= 1e12:
        raise ValueError(
            f"{name}={value!r} is outside the range that the solver can represent, 1e-15 to 1e12"
        )


def check_choice(name: str, value: Any, *choices: Any) -> None:
    if not isinstance(value, str | bool | np.bool_) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_run_parameters(estimator: Any) -> None:
    check_number("tol", estimator.tol, zero=True)
    check_number("max_iter", estimator.max_iter, whole=True)
    if estimator.n_jobs is not None and (not isinstance(estimator.n_jobs, Integral) or estimator.n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer, not {estimator.n_jobs!r}")


def make_rng(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    try:
        return np.random.default_rng(check_random_state(random_state).randint(2**31))
    except ValueError as error:
        raise ValueError(f"random_state must be None, a seed or a generator: {error}") from error


def _check_cluster_count(n_clusters: int, constraints: Constraints) -> None:
    n, classes = constraints.n_samples, len(constraints.classes)
    if n_clusters > n:
        raise ValueError(f"n_clusters={n_clusters} is more than the {n} samples")
    if n_clusters < classes:
        raise ValueError(f"n_clusters={n_clusters} is fewer than the {classes} labelled classes")


def _feasible_cluster_count(n_clusters: int, constraints: Constraints) -> int:
    """`n_clusters`, or fewer with a warning if the labels leave no sample for the further clusters."""
    groups = int(constraints.groups.max()) + 1
    if n_clusters > groups:
        if len(constraints.labelled) < constraints.n_samples:
            raise ValueError(
                f"n_clusters={n_clusters} is more than the {groups} groups that the labels and must-links "
                "leave"
            )
        warnings.warn(AllLabelledWarning(n_clusters, groups), stacklevel=4)
    return min(n_clusters, groups)
