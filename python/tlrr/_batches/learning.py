"""The steps that learn an alignment, in order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._graph.coordinates import Frames
from .._numerics.linalg import dense, principal_axes, unit_rows
from .._numerics.native import matmul
from .._numerics.types import MANY_COLUMNS, MOST_COLUMNS, RANK, Array, Samples
from .._supervision.constraints import Constraints
from .._supervision.implied_classes import with_implied_classes
from .alignment import LEAST_TRUST, Alignment
from .effects import damping, fit_effects
from .forms import FORM_RANK, learn_forms
from .groups import find_groups
from .tallies import TINY, means, scatter, whitening
from .unlike import batches_differ

_RIDGE = 0.5
_SINGLE_PRECISION = 1e15  # the largest magnitude, and the inverse of the least, whose squares it holds


def learn_alignment(
    X: Samples,
    batches: Array,
    given: Constraints,
    guesses: Array,
    n_batches: int,
    n_clusters: int | None,
    rng: np.random.Generator,
) -> Alignment:
    """`batches` holds a code below `n_batches` for each row of X, and `guesses` a likely class or -1."""
    batches, given = batches.astype(np.intp), with_implied_classes(given, n_clusters)
    forms = learn_forms(X, batches, rng)
    joined = np.hstack(forms.points)
    is_narrow = joined.shape[1] < MANY_COLUMNS
    joining = np.eye(joined.shape[1], dtype=np.float32) if is_narrow else _even_axes(joined, rng)
    points = matmul(joined, joining)
    if not batches_differ(points, batches, rng) and _suits_single_precision(X):
        return _idle(X, given, n_batches, n_clusters, rng)

    guided = replace(
        given, labels=np.where(given.implied_labels >= 0, given.labels, guesses).astype(np.int32)
    )
    groups, start, agreement = find_groups(forms.points, points, batches, guided, n_clusters, rng)
    start = np.pad(start, ((0, n_batches - len(start)), (0, 0)))
    effects = fit_effects(points, batches, groups, start)
    damped = (
        np.eye(points.shape[1], dtype=np.float32) if is_narrow else damping(points, batches, groups, effects)
    )

    residuals = points - effects.offsets(batches, groups) - effects.centres[groups]
    rounding, noise = _rounding(residuals + effects.drifts[effects.slots[batches, groups]])
    locating = np.linalg.solve(damped, rounding)
    return Alignment(
        forms.frames,
        forms.centre,
        matmul(matmul(forms.mixing, joining), damped),
        locating,
        np.linalg.inv(locating),
        matmul(effects.centres, rounding),
        noise,
        matmul(effects.shifts, rounding),
        effects.slots,
        matmul(effects.drifts, rounding),
        _trust(agreement, batches, given, n_batches),
    )


def _idle(
    X: Samples, given: Constraints, n_batches: int, n_clusters: int | None, rng: np.random.Generator
) -> Alignment:
    """Leaves the samples as they are, and keeps the groups onto which a later batch can be moved."""
    frames, centre, mixing = None, np.zeros(0, np.float32), np.zeros((0, 0), np.float32)
    if sp.issparse(X) and X.shape[1] > MOST_COLUMNS:
        directions = unit_rows(X)
        frames = Frames(_even_axes(directions, rng), None)
        X, mixing = matmul(directions, frames.axes), np.eye(frames.axes.shape[1], dtype=np.float32)
        centre = np.zeros(len(mixing), np.float32)
    points = dense(X).astype(np.float32)
    mean, spread = points.mean(axis=0), points.std(axis=0)
    spread = np.hypot(spread, np.median(spread)) + np.float32(spread.max() * 1e-6 or 1)
    axes = principal_axes((points - mean) / spread, FORM_RANK, rng)[1]
    scores, together = matmul((points - mean) / spread, axes), np.zeros(len(points), np.intp)
    groups = find_groups([scores], scores, together, given, n_clusters, rng).groups
    centres = means(scores, groups, groups.max() + 1)
    rounding, noise = _rounding(scores - centres[groups])
    locating = matmul(axes / spread[:, None], rounding)
    return Alignment(
        frames,
        centre,
        mixing,
        locating,
        matmul(np.linalg.inv(rounding), axes.T * spread),
        matmul(centres, rounding) + matmul(mean[None], locating),
        noise,
        np.zeros((n_batches, len(rounding)), np.float32),
        np.zeros((n_batches, len(centres)), np.int32),
        np.zeros((1, len(rounding)), np.float32),
        np.ones(n_batches),
    )


def _even_axes(points: Samples, rng: np.random.Generator) -> Array:
    """The principal axes, turned at random: a fit would take their falling spreads for unlike units."""
    axes = principal_axes(points, RANK, rng)[1]
    return matmul(axes, np.linalg.qr(rng.standard_normal((axes.shape[1],) * 2))[0])


def _rounding(residuals: Array) -> tuple[Array, float]:
    """The whitening of these residuals, and their variance after it."""
    transform = whitening(scatter(residuals), _RIDGE)
    return transform, max(float(np.square(matmul(residuals, transform)).mean()), TINY)


def _suits_single_precision(X: Samples) -> bool:
    return 1 / _SINGLE_PRECISION < max(float(X.max()), -float(X.min())) < _SINGLE_PRECISION


def _trust(agreement: Array, batches: Array, given: Constraints, n_batches: int) -> Array:
    """The agreement on a batch's unlabelled samples, as far as it has less than its share of the answers."""
    free, sizes = given.labels < 0, np.bincount(batches, minlength=n_batches)
    answered = np.bincount(batches[np.r_[given.labelled, given.must_link.ravel()]], minlength=n_batches)
    if not answered.any():
        return np.ones(n_batches)
    doubts = np.bincount(batches[free], 1 - agreement[free], n_batches)
    doubt = doubts / np.maximum(np.bincount(batches[free], minlength=n_batches), 1)
    unseen = 1 - np.minimum(answered / answered.sum() * sizes.sum() / np.maximum(sizes, 1), 1)
    return np.clip(1 - unseen * doubt, LEAST_TRUST, 1)
