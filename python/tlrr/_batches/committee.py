"""A vote among self-trainings. One alone may lock a class onto the wrong cluster; few do so alike."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._numerics.linalg import normalise
from .._numerics.native import matmul, nearest
from .._numerics.threads import parallel_map
from .._numerics.types import MANY_COLUMNS, Array
from .forms import neighbour_scatter
from .guesses import Style, self_train
from .tallies import means, scatter, whitening

_STYLES = (Style(ridge=1, by_angle=False), Style(ridge=0.2, by_angle=True))
_RIDGE = 0.5
_KEENNESS = 10  # a member that is a tenth less right has a third of the weight


def vote(forms: list[Array], shifts: list[Array], batches: Array, labels: Array) -> tuple[Array, Array]:
    """Each sample's class, and the chance that two members agree on it. Every class has a label."""
    ballots, skills = [], []
    for points, shift in zip(forms, shifts, strict=True):
        shifted, local = points - shift[batches], neighbour_scatter(points, batches)
        starts = [shifted, points] if shift.any() else [points]
        members = [
            partial(self_train, start, batches, labels, local, style) for start in starts for style in _STYLES
        ]
        guesses = parallel_map(lambda member: member(), members)
        ballots += guesses
        skills += [_reverse_accuracy(shifted, guess, labels) for guess in guesses]
    weights = (np.array(skills) / max(skills)) ** _KEENNESS
    shares = np.zeros((len(labels), labels.max() + 1), np.float32)
    for ballot, weight in zip(ballots, weights / weights.sum(), strict=True):
        shares[np.arange(len(labels)), ballot] += weight
    return shares.argmax(axis=1), np.square(shares).sum(axis=1)


def _reverse_accuracy(points: Array, guesses: Array, labels: Array) -> float:
    """Reverse validation: how well a discriminant that learns from the guesses alone finds the labels."""
    free = labels < 0
    if not free.any():
        return 1
    points = normalise(points) if points.shape[1] >= MANY_COLUMNS else points
    classes, codes = np.unique(guesses[free], return_inverse=True)
    centres = means(points[free], codes, len(classes))
    transform = whitening(scatter(points[free] - centres[codes]), _RIDGE)
    found = classes[nearest(matmul(points[~free], transform), matmul(centres, transform), 1)[0][:, 0]]
    return (np.count_nonzero(found == labels[~free]) + 1) / (len(found) + 2)
