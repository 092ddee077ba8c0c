"""What every estimator shares."""

from __future__ import annotations

from typing import Any

from sklearn.base import BaseEstimator, ClusterMixin

from .._numerics.types import Array


class SupervisedClusterer(ClusterMixin, BaseEstimator):
    """A clusterer whose `fit` takes labels and pairs."""

    labels_: Array

    def fit_predict(self, X: Any, y: Any = None, **known: Any) -> Array:
        """Fit and return `labels_`. Unlike other clusterers, this passes `y` on."""
        return self.fit(X, y, **known).labels_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
