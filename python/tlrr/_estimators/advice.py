"""Warnings about input that is valid but probably not what was meant, and about fits with little to go on."""

from __future__ import annotations

import inspect
import traceback
import warnings
from itertools import takewhile
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._assignment.enforcement import warn_of_broken_pairs
from .._batches.unlike import labels_stand_apart
from .._engine.records import Known, Options, Result
from .._numerics.linalg import unit_rows
from .._numerics.types import Array, Samples
from .._supervision.constraints import Constraints
from .._supervision.encoding import PLACEHOLDERS, has_blanks, minus_ones
from .warning_types import (
    CovariateShiftWarning,
    FewDistinctWarning,
    FixedCountWarning,
    JunkWarning,
    LowConfidenceWarning,
    NewGroupWarning,
    OneClusterWarning,
    UnlabelledBatchWarning,
    UnmixedWarning,
)

_UNSURE, _UNSURE_UNANSWERED = 0.6, 0.8  # mean confidence, which is itself rough without answers
_UNSTEADY = 0.9
_FEW_CLASSES = 10
_MUCH_JUNK, _ENOUGH_TO_TELL = 0.075, 100  # a share of the samples, and their number
_LITTLE_SUPERVISION = 0.2  # answers for each sample
_STRANGE = 1.25  # times the distance at which the fitted samples all but always have their neighbours


def _warn(message: str | Warning) -> None:
    """From the line that called into tlrr, however deep the call has gone."""
    names = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    warnings.warn(message, stacklevel=1 + len(list(takewhile(lambda name: name.startswith("tlrr."), names))))


def about_labels(X: Any, y: Any, given: Constraints) -> None:
    if y is None or not len(given.classes):
        return
    names, counts = given.classes.tolist(), np.bincount(given.labels[given.labelled])
    advice = "is taken as a class; if it means unknown, replace it by None or -1"
    doubtful = [
        (name, count)
        for name, count in zip(names, counts, strict=True)
        if str(name).strip().lower() in PLACEHOLDERS
    ]
    for name, count in doubtful:
        _warn(f"the label {name!r}, on {count} of {given.n_samples} samples, {advice}")
    if not doubtful and counts.sum() == given.n_samples and counts.max() > 0.7 * given.n_samples:
        _warn(f"every sample is labelled, and most as {names[counts.argmax()]!r}, which {advice}")
    if _looks_continuous(names, counts):
        _warn(
            f"y has {len(names)} distinct numbers on {counts.sum()} samples, and looks like a continuous "
            "target; each number is taken as a class, so bin them first"
        )
    negatives = np.count_nonzero(minus_ones(y)) if given.classes.dtype.kind in "iuf" else 0
    if negatives and (has_blanks(y) or (names == [1] and counts[0] > 0.2 * negatives)):
        _warn(f"the label -1, on {negatives} samples, is taken as unknown; if it is a class, rename it")
    is_indexed = hasattr(X, "iloc") and hasattr(y, "iloc")
    if is_indexed and not X.index.equals(y.index) and y.index.isin(X.index).all():
        _warn("X and y have one index in two orders, but are matched by position; pass y.loc[X.index]")


def _looks_continuous(names: list[Any], counts: Array) -> bool:
    """Many numbers that have fractions, or that are mostly seen once and do not count up."""
    try:
        values = np.array(names, float)
    except (TypeError, ValueError):
        return False
    if len(values) <= _FEW_CLASSES or not np.isfinite(values).all():
        return False
    is_scattered = np.median(counts) == 1 and np.ptp(values) > 2 * len(values)
    return bool(is_scattered or np.mean(values % 1 != 0) > 0.5)


def about_distinct_samples(samples: Samples, n_clusters: int, *, by_direction: bool) -> None:
    seen = set()
    for row in range(samples.shape[0]):
        sample = unit_rows(samples[[row]]) if by_direction else samples[[row]]
        seen.add(
            (sample.indices.tobytes(), sample.data.tobytes())
            if sp.issparse(sample)
            else (sample + 0.0).tobytes()
        )
        if len(seen) >= n_clusters:
            return
    _warn(FewDistinctWarning(len(seen), n_clusters))


def about_fit(result: Result, known: Known, options: Options) -> None:
    given, counted = known.given, options.n_clusters is None
    if not options.soft:
        warn_of_broken_pairs(result.suspects, result.counts[0])
    if options.published:
        return
    if result.has_empty_rows:
        _warn(
            "some samples hold only zeros, so their clusters are guesses; their outlier_scores_ are 1 or more"
        )
    is_checked = not options.noise and given.n_samples >= _ENOUGH_TO_TELL
    if is_checked and result.stray_share > _MUCH_JUNK:
        _warn(JunkWarning(result.stray_share))
    if (free := (given.implied_labels < 0) & (result.labels >= 0)).any():
        if known.batches is None:
            _about_mixing(result, given, free, counted=counted)
        elif counted and len(given.classes) > 1:
            _about_unlabelled_batches(result.labels, known.batches, given)
        _about_sureness(result, given, free, counted=counted)


def _about_unlabelled_batches(labels: Array, batches: Array, given: Constraints) -> None:
    is_unlabelled = ~np.isin(batches, batches[given.labelled])[labels >= 0]
    sizes, inside = np.bincount(labels[labels >= 0]), np.bincount(labels[labels >= 0], is_unlabelled)
    if lone := len(np.setdiff1d(np.flatnonzero(inside > 0.9 * sizes), labels[given.labelled])):
        _warn(UnlabelledBatchWarning(lone, len(given.classes)))


def _about_mixing(result: Result, given: Constraints, free: Array, *, counted: bool) -> None:
    known = len(given.classes)
    is_named = np.isin(result.labels[free], result.labels[given.labelled])
    if counted and known > 1 and is_named.mean() < 0.15 and free.sum() > 3 * known:
        _warn(UnmixedWarning(known))
    elif is_named.mean() > 0.5 and labels_stand_apart(result.affinity, given):
        _warn(CovariateShiftWarning())


def _about_sureness(result: Result, given: Constraints, free: Array, *, counted: bool) -> None:
    confidence, counts, known = result.confidence, result.counts, len(given.classes)
    if counted and counts[0] == 1 and len(counts) > 1:
        _warn(OneClusterWarning(counts[1]))
    answers = given.n_answers
    if answers >= _LITTLE_SUPERVISION * given.n_samples:
        return
    if confidence[free].mean() < (_UNSURE if answers else _UNSURE_UNANSWERED):
        _warn(LowConfidenceWarning(confidence[free].mean(), counts[1:] if counted else None))
    elif counts[0] > 1 and max(counts) >= 2 * min(counts):
        _warn(f"the number of clusters is in doubt: {counts[0]} was chosen among {sorted(counts)}")
    elif result.consensus < _UNSTEADY:
        _warn("the unnamed clusters could well be drawn otherwise; it would help to label a sample of each")
    elif known == 1 < counts[0] and not len(given.cannot_link):
        _warn("only one class is labelled, so nothing tests where it ends; it would help to label another")


def about_fixed_count(n_clusters: int) -> None:
    _warn(FixedCountWarning(n_clusters))


def about_new_samples(strangeness: Array, unfitted: float) -> None:
    """`unfitted` is the share of them that resemble each other but nothing fitted."""
    strange = np.count_nonzero(strangeness > _STRANGE)
    if strange > len(strangeness) / 2:
        _warn(
            f"{strange} of {len(strangeness)} samples look like nothing that was fitted; check that the "
            f"columns and their units are the same"
        )
    elif unfitted:
        _warn(NewGroupWarning(round(unfitted * len(strangeness)), len(strangeness)))
