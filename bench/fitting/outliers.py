"""The outlier score: the weights that best tell samples of classes that a fit lacks from those of its own.

The border then catches most of them, among the borders beyond which a stated share of the real members lie.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from held_out import FOLDS, use_weights_without
from problems import Array
from tlrr import TensorLRR
from tlrr._engine.outliers import border_signs, purified_scorer, scale_of, standardised
from tlrr._fitted.strangeness import SIGNS, Members

from .regression import cross_fit
from .tasks import Task, Workshop, print_means

FALSE_ALARMS = 0.03
_DRAWN = 200


class Measured(NamedTuple):
    """The signs of the fitted samples, of new ones of their classes, and of new ones of others."""

    own: Array
    alike: Array
    unseen: Array


def measure(shop: Workshop, task: Task) -> Measured | None:
    case, rng = shop.case(task), np.random.default_rng(0)
    X, k = case.views[0], case.truth.max() + 1
    is_unseen = np.isin(case.truth, rng.permutation(k)[: -(-k // 4)])
    is_fitted = ~is_unseen & ((case.y >= 0) | (rng.random(len(case.y)) < 0.8))
    if k < 3 or min(is_fitted.sum() / 4, is_unseen.sum(), np.sum(~is_unseen & ~is_fitted)) < 10:
        return None
    count = "auto" if task.scenario == "blind" else len(np.unique(case.truth[is_fitted]))
    predictor = TensorLRR(count, random_state=0, n_jobs=1).fit(X[is_fitted], case.y[is_fitted])._predictor
    members = Members.of(predictor, purified_scorer(predictor, np.arange(predictor.scores.shape[0])).rows)
    new = (X[np.flatnonzero(rows)[:_DRAWN]] for rows in (~is_unseen & ~is_fitted, is_unseen))
    return Measured(*map(members.signs, [predictor.coordinates, *map(predictor.frames.coordinates, new)]))


def fit(shop: Workshop) -> None:
    tasks, rng = shop.tasks(["half", "blind"]), np.random.default_rng(0)
    found = zip(tasks, shop.measured("outliers", measure, tasks), strict=True)
    tasks, results = zip(*((task, each) for task, each in found if each), strict=True)
    leads = [
        (rng.choice(each.unseen, _DRAWN) - rng.choice(each.alike, _DRAWN)) * standardised(each.own)
        for each in results
    ]
    signs = [dict(zip(SIGNS, each.T, strict=True)) for each in leads]
    fits, scores = cross_fit(signs, [task.fold for task in tasks], lambda s: (-s).sigmoid().mean(dim=1), 1e-3)
    print_means("ROC area", tasks, (scores > 0).float().mean(dim=1))
    shop.store("outliers", fits)

    borders, shares = [], np.zeros((len(tasks), 2))
    for fold in range(FOLDS + 1):
        use_weights_without(fold)
        scaled, is_held = (
            [_Scaled.of(each) for each in results],
            np.array([task.fold == fold for task in tasks]),
        )
        seen = [each for each, held in zip(scaled, is_held, strict=True) if not held]
        best = max(
            (_calibrated(seen, slope) for slope in np.arange(0, 1, 0.1)),
            key=lambda border: _beyond(seen, *border)[:, 1].mean(),
        )
        borders.append(dict(zip(("constant", "separation"), best, strict=True)))
        shares[is_held] = _beyond(scaled, *best)[is_held]
    print_means("members set aside", tasks, shares[:, 0])
    print_means("unseen set aside", tasks, shares[:, 1])
    shop.store("outlier border", borders)


class _Scaled(NamedTuple):
    """Scores in spreads from the usual one."""

    own: Array
    unseen: Array
    separation: float

    @classmethod
    def of(cls, signs: Measured) -> _Scaled:
        weights, usual, spread = scale_of(signs.own)
        own, unseen = ((each @ weights - usual) / spread for each in (signs.own, signs.unseen))
        return cls(own, unseen, border_signs(signs.own)["separation"])


def _beyond(tasks: list[_Scaled], constant: float, slope: float) -> Array:
    """For each task, the shares of its own and of the unseen samples."""
    return np.array(
        [[np.mean(scores > constant + slope * task.separation) for scores in task[:2]] for task in tasks]
    )


def _calibrated(tasks: list[_Scaled], slope: float) -> tuple[float, float]:
    constant = brentq(
        lambda value: _beyond(tasks, value, slope)[:, 0].mean() - FALSE_ALARMS, -5, 10, xtol=1e-3
    )
    return constant, float(slope)
