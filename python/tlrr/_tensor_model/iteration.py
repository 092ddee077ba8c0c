"""One run of the core's solver: its settings, its progress and its history."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from tqdm.auto import tqdm

from .._numerics import native
from .._numerics.linalg import LONG_DECOMPOSITION
from .._numerics.threads import interruptibly
from .._numerics.types import Array

HISTORY_FIELDS = ("objective", "primal_residual", "dual_residual", "penalty", "rank")


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    tol: float = 1e-2
    max_iter: int = 200
    verbose: bool = False
    #: The most samples whose pairs are held exactly; each one widens the basis by one.
    exact_pairs: int = 3000
    #: A cap on the singular directions in the basis, for all views together.
    most_directions: int | None = None
    #: Whether the linear system for B is too ill-conditioned for single precision.
    stiff: bool = False
    #: The tensor's norm, one of `native.NORMS`. Plain LRR always uses the nuclear norm.
    norm: str = "nuclear"

    def __post_init__(self) -> None:
        object.__setattr__(self, "tol", float(self.tol))
        object.__setattr__(self, "max_iter", min(int(self.max_iter), 2**31 - 1))  # the core counts in int

    @property
    def is_precise(self) -> bool:
        """Whether `tol` asks for more than single precision and a truncated basis can give."""
        return self.tol < 1e-3

    @property
    def dtype(self) -> Any:
        return np.float64 if self.is_precise or self.stiff else np.float32


def iterate(
    views: list[native.DataTerm], supervision: native.Supervision | None, settings: Settings, name: str
) -> tuple[native.Iterates, dict[str, Array]]:
    steps: list[tuple[float, ...]] = []
    bar = tqdm(desc=name, total=settings.max_iter) if settings.verbose else None

    def report(step: tuple[float, ...]) -> None:
        steps.append(step)
        if bar is not None:
            bar.set_postfix(objective=step[0], residual=max(step[1:3]), refresh=False)
            bar.update()

    solve = partial(native.solve, views, supervision, settings.norm, settings.tol, settings.max_iter, report)
    try:
        wide = supervision is not None and supervision.targets.shape[1] > LONG_DECOMPOSITION
        result = interruptibly(solve) if wide else solve()
        if bar is not None:
            bar.total = len(steps)
    finally:
        if bar is not None:
            bar.close()
    if not result.converged:
        # A non-convex stage answers for its primal residual alone. If that is met, the first stage ran out.
        second_stage = settings.norm != "nuclear" and steps[-1][1] > settings.tol
        warn_unconverged(
            name, steps[-1][1] if second_stage else max(steps[settings.max_iter - 1][1:3]), settings
        )
    columns = zip(HISTORY_FIELDS, zip(*steps, strict=True), strict=True)
    return result, {field: np.array(values) for field, values in columns}


def warn_unconverged(name: str, residual: float, settings: Settings) -> None:
    warnings.warn(
        f"the {name} solver reached max_iter={settings.max_iter} with a residual of "
        f"{residual:.2g}, above tol={settings.tol:g}; raise max_iter or tol",
        ConvergenceWarning,
        stacklevel=2,
    )
