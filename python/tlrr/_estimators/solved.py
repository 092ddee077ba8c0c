"""The attributes that come from the tensor model, which a large fit may leave to their first reader."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._numerics.threads import threads
from .._pipeline.records import Solved
from .base import SupervisedClusterer


class _FromTheSolver:
    """Stands in until the model has an attribute of this name."""

    def __init__(self, read: Callable[[Solved], Any]) -> None:
        self.read = read

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, model: SolvedAttributes | None, _: type) -> Any:
        if model is None:
            return self
        check_is_fitted(model)
        model._solve_now()
        return vars(model)[self._name]


class SolvedAttributes(SupervisedClusterer):
    n_jobs: int | None

    outlier_scores_ = _FromTheSolver(lambda solved: solved.outlier_scores.astype(np.float64))
    representation_ = _FromTheSolver(lambda solved: solved.solution.representation)
    augmented_constraints_ = _FromTheSolver(lambda solved: solved.solution.augmented_constraints)
    lam_ = _FromTheSolver(lambda solved: solved.solution.lam)
    beta_ = _FromTheSolver(lambda solved: solved.solution.beta)
    scale_ = _FromTheSolver(lambda solved: solved.solution.scale)
    history_ = _FromTheSolver(lambda solved: solved.solution.history)
    n_iter_ = _FromTheSolver(lambda solved: len(solved.solution.history["objective"]))

    def _expect(self, solved: Callable[[], Solved]) -> None:
        """In place of any earlier fit's."""
        for name in _ATTRIBUTES:
            self.__dict__.pop(name, None)
        self._pending = solved

    def _solve_now(self) -> None:
        if pending := self.__dict__.get("_pending"):
            with threads(self.n_jobs):
                solved = pending()
            self.__dict__.update({name: attribute.read(solved) for name, attribute in _ATTRIBUTES.items()})
            self.__dict__.pop("_pending", None)

    def __getstate__(self) -> dict[str, Any]:
        self._solve_now()
        return super().__getstate__()


_ATTRIBUTES = {
    name: each for name, each in vars(SolvedAttributes).items() if isinstance(each, _FromTheSolver)
}
