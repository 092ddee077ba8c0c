"""The same fit as a scikit-learn classifier."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._columns.frames import is_frame
from .._numerics.types import Array
from .._supervision.encoding import encode, has_blanks, minus_ones
from . import validation as check
from .tensor_lrr import TensorLRR


class TensorLRRClassifier(ClassifierMixin, BaseEstimator):
    """Gives every sample one of the given labels, and finds no new clusters.

    The parameters are those of `TensorLRR`, but for `noise`. A label of -1 means unknown, unless that would
    leave one class, or None or NaN already says so.

    Attributes
    ----------
    classes_ : array
    transduction_, confidence_ : array (n,)
        The label of each fitted sample, and its probability.
    label_doubt_ : array (n,)
        The probability that a given label is wrong.
    clusterer_ : TensorLRR
        The fit itself, for its questions and outlier scores.
    """

    def __init__(
        self,
        *,
        lam: float | str = "auto",
        beta: float | str = "auto",
        scale: float | str = "auto",
        lrr_lam: float | str = "auto",
        norm: str = "nuclear",
        graph: str = "auto",
        repair: bool = True,
        assign: str = "auto",
        constraints: str = "hard",
        solver: str = "auto",
        tol: float = 0.01,
        max_iter: int = 200,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.__dict__.update({name: value for name, value in locals().items() if name != "self"})

    def fit(
        self, X: Any, y: Any, *, must_link: Any = None, cannot_link: Any = None, batch: Any = None
    ) -> TensorLRRClassifier:
        """The arguments are those of `TensorLRR.fit`, but some samples must be labelled."""
        if y is None:
            raise ValueError("TensorLRRClassifier requires y to be passed, but the target y is None")
        n = len(X) if is_frame(X) else check.check_samples(X, fitting=True).shape[0]
        if np.asarray(y, object).ndim == 2:
            y = column_or_1d(y, warn=True)
        given, negative = encode(n, y), minus_ones(y)
        if not len(given.classes):
            raise ValueError("y holds no label; to cluster without any, use TensorLRR")
        check_classification_targets(given.classes)
        classes, stand_ins = given.classes, y
        if negative.any() and classes.dtype.kind in "if" and (len(classes) == 1 or has_blanks(y)):
            classes = np.union1d(classes, np.array([-1], classes.dtype))
            stand_ins = np.where(given.labels >= 0, np.searchsorted(classes, given.classes)[given.labels], -1)
            stand_ins[negative] = np.searchsorted(classes, -1)
        with warnings.catch_warnings():
            # A classifier may well have every label, and one large class.
            warnings.filterwarnings("ignore", "every sample is labelled, and most")
            warnings.filterwarnings("ignore", ".* look like junk")
            clusterer = TensorLRR(len(classes), **self.get_params())
            self.clusterer_ = clusterer.fit(
                X, stand_ins, must_link=must_link, cannot_link=cannot_link, batch=batch
            )
        check.check_features(self, X, fitting=True)
        self.classes_, self.transduction_ = classes, classes[clusterer.labels_]
        self.confidence_ = clusterer.confidence_
        return self

    @property
    def n_iter_(self) -> int:
        check_is_fitted(self)
        return self.clusterer_.n_iter_

    @property
    def label_doubt_(self) -> Array:
        check_is_fitted(self)
        return self.clusterer_.label_doubt_

    def score_samples(self, X: Any, *, batch: Any = None) -> Array:
        """As `TensorLRR.score_samples`: below -1, a sample probably has none of the labels."""
        check_is_fitted(self)
        return self.clusterer_.score_samples(X, batch=batch)

    def predict_proba(self, X: Any, *, batch: Any = None) -> Array:
        """The probabilities (n, classes) of new samples."""
        check_is_fitted(self)
        return self.clusterer_.predict_proba(X, batch=batch)

    def predict(self, X: Any, *, batch: Any = None) -> Array:
        """The label of each new sample."""
        check_is_fitted(self)
        return self.classes_[self.clusterer_.predict(X, batch=batch)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy of `predict`, on the samples whose `y` is known."""
        predicted = self.predict(X)
        truth = encode(len(predicted), y)
        negative = minus_ones(y) & (-1 in self.classes_.tolist())
        right = np.where(negative, predicted.astype(object) == -1, False)
        right[truth.labelled] = predicted[truth.labelled] == truth.classes[truth.labels[truth.labelled]]
        known = negative | (truth.labels >= 0)
        if not known.any():
            raise ValueError("y holds no label to score against")
        return float(
            np.average(
                right[known], weights=None if sample_weight is None else np.asarray(sample_weight)[known]
            )
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
