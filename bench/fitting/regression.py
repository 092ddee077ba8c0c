"""Linear scores of named signs, fitted to any loss with a ridge, once without each fold and once on all."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import torch

from held_out import FOLDS
from problems import Array
from tlrr._engine.weights import Signs

#: From the scores (examples, alternatives), of which absent ones are very low, to each example's loss.
Loss: TypeAlias = Callable[[torch.Tensor], torch.Tensor]
_ABSENT = -1e4
RIVALS = 5


def cross_fit(
    signs: Sequence[Signs], folds: Sequence[int], loss: Loss, ridge: float, steps: int = 60
) -> tuple[list[dict[str, float]], torch.Tensor]:
    """The weights of each fit, and each example's scores under the fit that did not see it."""
    names = list(signs[0])
    tables = [
        np.stack(np.broadcast_arrays(*(np.atleast_1d(each[name]) for name in names)), 1) for each in signs
    ]
    spreads = torch.tensor(
        np.sqrt(np.square(np.concatenate(tables)).mean(axis=0)) + 1e-9, dtype=torch.float32
    )
    design, absent = padded(tables) / spreads, padded([np.zeros(len(each)) for each in tables], _ABSENT)
    is_shrunk = torch.tensor([name != "constant" for name in names])
    fits, held_out = [], torch.zeros(absent.shape)
    for fold in range(FOLDS + 1):
        is_seen = torch.tensor(np.array(folds) != fold)
        weights = _minimise(
            lambda w, seen=is_seen: (
                loss(design @ w + absent)[seen].mean() + ridge * (w * is_shrunk).square().sum()
            ),
            len(names),
            steps,
        )
        held_out[~is_seen] = (design @ weights + absent)[~is_seen]
        fits.append(dict(zip(names, (weights / spreads).tolist(), strict=True)))
    return fits, held_out


def _minimise(objective: Callable[..., torch.Tensor], count: int, steps: int) -> torch.Tensor:
    weights = torch.zeros(count, requires_grad=True)
    optimiser = torch.optim.LBFGS([weights], max_iter=steps, line_search_fn="strong_wolfe")

    def evaluate() -> torch.Tensor:
        optimiser.zero_grad()
        value = objective(weights)
        value.backward()
        return value

    optimiser.step(evaluate)
    return weights.detach()


def relative(errors: torch.Tensor) -> torch.Tensor:
    """Concave, since an error counts for more where few are needed: plain problems must come out right."""
    return (errors + 0.004).sqrt()


def padded(arrays: Sequence[Array], fill: float = 0) -> torch.Tensor:
    table = np.full((len(arrays), *np.max([each.shape for each in arrays], axis=0)), fill, np.float32)
    for row, each in zip(table, arrays, strict=True):
        row[tuple(map(slice, each.shape))] = each
    return torch.from_numpy(table)


def against_rivals(scores: Array, truth: Array, rows: Array, pooled: Array, most: int = 120) -> Array:
    """A bounded extract of scores (members, n, k).

    It holds each row's strongest wrong clusters, by `pooled`, less the right one, as (members, rivals, rows).
    A quarter of the rows are drawn evenly by class, as recall counts in the mean of accuracy and macro F1.
    """
    shares = 0.75 / len(rows) + 0.25 / np.bincount(truth[rows])[truth[rows]] / len(np.unique(truth[rows]))
    order = np.argsort(truth[rows], kind="stable")
    drawn = rows[order[np.searchsorted(np.cumsum(shares[order]), (np.arange(most) + 0.5) / most)]]
    leads = scores[:, drawn] - np.take_along_axis(scores[:, drawn], truth[None, drawn, None], 2)
    strength = pooled[drawn]
    strength[np.arange(most), truth[drawn]] = -np.inf
    rivals = np.argsort(-strength, axis=1)[:, : min(RIVALS, scores.shape[2] - 1)]
    return np.take_along_axis(leads, rivals[None], 2).transpose(0, 2, 1).astype(np.float32)


class Pool:
    """Weighted sums of members' scores, on extracts from `against_rivals`."""

    def __init__(self, extracts: Sequence[Array]) -> None:
        self._leads = padded(extracts)
        self._absent = padded([np.zeros((each.shape[1], 1)) for each in extracts], -30)

    def _pooled(self, weights: torch.Tensor) -> torch.Tensor:
        flat = torch.bmm(weights[:, None], self._leads.flatten(2))
        return flat.view(len(weights), *self._leads.shape[2:]) + self._absent

    def loss(self, weights: torch.Tensor) -> torch.Tensor:
        """1 − √p for the right cluster's probability p. Unlike −log p, it lets hopeless samples go."""
        return relative(1 - (1 + self._pooled(weights).clamp(-30, 30).exp().sum(dim=1)).rsqrt().mean(dim=1))

    def accuracy(self, weights: torch.Tensor) -> Array:
        return (self._pooled(weights).amax(dim=1) < 0).float().mean(dim=1).numpy()
