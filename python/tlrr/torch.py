"""The tensor model as a loss for PyTorch. It needs ``pip install "tlrr[torch]"``."""

from __future__ import annotations

import math
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError('tlrr.torch needs PyTorch: pip install "tlrr[torch]"', name="torch") from error

from ._estimators import validation as check
from ._numerics.graphs import neighbour_count
from ._numerics.threads import threads
from ._numerics.types import Array
from ._supervision.constraints import Constraints
from ._supervision.encoding import check_consistent, encode
from ._tensor_model.iteration import Settings
from ._tensor_model.row_space import RowSpace
from ._tensor_model.solver import Solution, solve_views

__all__ = ["TensorLRRLoss"]

_SHARPNESS = 10


class TensorLRRLoss(torch.nn.Module):
    """The tensor model's optimal value per sample of a batch, plus a guard against collapse.

    Rows are scaled to unit length. The model is solved on the CPU, and the gradient is that of its
    objective at the solution, so nothing is unrolled. Asking for a second derivative is an error.

    Parameters
    ----------
    lam, beta, scale : float
        The model's λ, β and s.
    spread : float
        The weight of the guard. The model alone is cheapest when all features are equal; the guard is
        a soft maximum of each sample's cosines with those not known to be alike, and is then at its top, 1.
    tol, max_iter, n_jobs
        As for `TensorLRR`. The gradient is about as accurate as `tol`.
    """

    def __init__(
        self,
        lam: float = 0.1,
        beta: float = 0.01,
        scale: float = 0.5,
        *,
        spread: float = 0.3,
        tol: float = 0.01,
        max_iter: int = 200,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__()
        self.lam, self.beta, self.scale, self.spread = lam, beta, scale, spread
        self.tol, self.max_iter, self.n_jobs = tol, max_iter, n_jobs
        for name in ("lam", "beta", "scale", "spread"):
            check.check_number(name, getattr(self, name), zero=name in ("beta", "spread"))
        check.check_run_parameters(self)

    def forward(
        self, features: torch.Tensor, y: Any = None, *, must_link: Any = None, cannot_link: Any = None
    ) -> torch.Tensor:
        """The loss of `features` (n, d), given labels (n,) with -1 where unknown, or pairs of rows."""
        _check_features(features)
        given = encode(len(features), *map(_on_host, (y, must_link, cannot_link)))
        check_consistent(given, way_out="a batch without it")
        X = _unit_rows(_DifferentiableOnce.apply(features).cpu().double())
        loss = self._optimal_value(X, given) / len(X) + self.spread * _crowding(X, given)
        return loss.to(features.device, torch.promote_types(features.dtype, torch.float32))

    def _optimal_value(self, X: torch.Tensor, given: Constraints) -> torch.Tensor:
        points, stiff = X.detach().numpy(), self.beta * max(1, self.scale) > 1e3
        settings = Settings("dense", self.tol, self.max_iter, stiff=stiff)
        weights = _gaussian_weights(X)
        with threads(self.n_jobs):
            graph = sp.csr_array(weights.detach().numpy())
            space = RowSpace(points.astype(settings.dtype), np.random.default_rng(0))
            solution = solve_views(
                [space], given, graph, [self.lam], self.beta, self.scale, settings, with_multipliers=True
            )
            Z, B = (
                torch.from_numpy(np.asarray(matrix, np.float64))
                for matrix in (solution.representation, solution.augmented_constraints)
            )
            multiplier = torch.from_numpy(_error_multiplier(points, solution))
        # The envelope theorem: differentiate the terms that hold X, with the solution kept fixed.
        free_weights = weights * torch.from_numpy(given.signs() == 0)
        smoothness = (free_weights * torch.cdist(B.T, B.T).square()).sum() / 2
        moving = (multiplier * (X - Z.T @ X)).sum() + self.beta * smoothness
        return solution.history["objective"][-1] + (moving - moving.detach())


class _DifferentiableOnce(torch.autograd.Function):
    """The identity. With `once_differentiable`, `grad` of a sum would skip this term in silence."""

    @staticmethod
    def forward(ctx: Any, features: torch.Tensor) -> torch.Tensor:
        ctx.save_for_backward(features)
        return features.view_as(features)

    @staticmethod
    def backward(ctx: Any, gradient: torch.Tensor) -> torch.Tensor:
        return _FinalGradient.apply(gradient, *ctx.saved_tensors)


class _FinalGradient(torch.autograd.Function):
    """A gradient that depends on the features, in a way that is not known."""

    @staticmethod
    def forward(ctx: Any, gradient: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
        return gradient.clone()

    @staticmethod
    def backward(ctx: Any, _: torch.Tensor) -> NoReturn:
        raise RuntimeError(
            "TensorLRRLoss has no second derivative, since its gradient holds the solution fixed"
        )


def _unit_rows(features: torch.Tensor) -> torch.Tensor:
    """Zero rows stay zero, without the enormous gradient that a small floor on the length would give."""
    lengths = torch.linalg.vector_norm(features, dim=1, keepdim=True)
    return features / torch.where(lengths > 0, lengths, 1)


def _crowding(X: torch.Tensor, given: Constraints) -> torch.Tensor:
    """The mean over the samples of a soft maximum of their cosines with those not known to be alike."""
    apart = torch.from_numpy(given.groups[:, None] != given.groups)
    if not apart.any():
        return X.new_zeros(())
    means = (torch.exp(_SHARPNESS * X @ X.T) * apart).sum(dim=1) / apart.sum(dim=1)
    return means.log().mean() / _SHARPNESS


def _gaussian_weights(X: torch.Tensor) -> torch.Tensor:
    """The paper's graph (n, n), differentiable in X."""
    n, count = len(X), min(neighbour_count(len(X)), len(X) - 1)
    indices = torch.cdist(X.detach(), X.detach()).fill_diagonal_(math.inf).topk(count, largest=False).indices
    distances = torch.linalg.vector_norm(X[:, None] - X[indices], dim=2)
    width = (distances.sum() / (n * (count + 1))).clamp(min=1e-6)
    weights = X.new_zeros(n, n).scatter(1, indices, torch.exp(-(distances / width).square()))
    return (weights + weights.T) / 2


def _error_multiplier(X: Array, solution: Solution) -> Array:
    """Y (n, d), the slope of λ‖E‖₂,₁. At a sample that is rebuilt exactly, only the solver knows it."""
    errors = X - np.asarray(solution.representation).T @ X
    lengths = np.linalg.norm(errors, axis=1)
    exact = lengths < 1e3 * np.finfo(solution.representation.dtype).eps
    slopes = solution.lam * errors / np.where(exact, 1, lengths)[:, None]
    if exact.any():
        seen = np.asarray(solution.multipliers[0], np.float64)[:, exact]  # X·Yᵀ
        slopes[exact] = np.linalg.lstsq(X, seen, rcond=1e-4)[0].T
    # No slope is longer than λ, which also bounds the solver's error where X is nearly singular.
    return slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True) / solution.lam, 1)


def _on_host(values: Any) -> Any:
    return values.detach().cpu().numpy() if isinstance(values, torch.Tensor) else values


def _check_features(features: Any) -> None:
    if not isinstance(features, torch.Tensor) or not features.is_floating_point():
        found = features.dtype if isinstance(features, torch.Tensor) else type(features).__name__
        raise TypeError(f"features must be a tensor of floating-point numbers, not {found}")
    if features.ndim != 2 or len(features) < 2 or features.shape[1] < 1:
        raise ValueError(f"features must have shape (n, d) with n of at least 2, not {tuple(features.shape)}")
    if not (finite := features.isfinite().all(dim=1)).all():
        raise ValueError(f"features hold NaN or infinity at row {int(finite.int().argmin())}")
