"""The outlier score: the weights that best tell samples of classes that a fit lacks from those of its own.

The border is then the one that costs least, in real members beyond it and such samples within it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch

from held_out import FOLDS, use_weights_without
from problems import Array
from tlrr import TensorLRR
from tlrr._engine.outliers import border_signs, purified_scorer, scale_of, standardised
from tlrr._fitted.strangeness import SIGNS, Members

from .regression import cross_fit
from .tasks import Task, Workshop, print_means

_FALSE_ALARM_COST = 3  # against a sample of an unseen class that is kept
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
    kept = purified_scorer(predictor, np.arange(predictor.scores.shape[0])).rows
    new = (X[np.flatnonzero(rows)[:_DRAWN]] for rows in (~is_unseen & ~is_fitted, is_unseen))
    signs = map(
        Members.of(predictor, kept).signs, [predictor.coordinates, *map(predictor.frames.coordinates, new)]
    )
    return Measured(*signs)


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

    # The weights differ so little between the folds that one scale serves them all.
    use_weights_without(FOLDS)
    scaled = [_scaled(each) for each in results]
    own, unseen = (torch.tensor(np.array(each), dtype=torch.float32) for each in zip(*scaled, strict=True))

    def loss(borders: torch.Tensor) -> torch.Tensor:
        return (
            _FALSE_ALARM_COST * (2 * (own - borders)).sigmoid() + (2 * (borders - unseen)).sigmoid()
        ).mean(dim=1)

    signs = [border_signs(each.own, scale_of(each.own)[2]) for each in results]
    fits, borders = cross_fit(signs, [task.fold for task in tasks], loss, 1e-5)
    print_means("members set aside", tasks, (own > borders).float().mean(dim=1))
    print_means("unseen set aside", tasks, (unseen > borders).float().mean(dim=1))
    shop.store("outlier border", fits)


def _scaled(signs: Measured) -> list[Array]:
    """Even quantiles of the scores of its own and of the unseen samples, less the usual score."""
    weights, usual, _ = scale_of(signs.own)
    levels = (np.arange(_DRAWN) + 0.5) / _DRAWN
    return [np.quantile(each @ weights - usual, levels) for each in (signs.own, signs.unseen)]
