"""From a saved model back to its estimator."""

from __future__ import annotations

import os

import numpy as np

from .._fitted.archive import damage_refused, read_model
from .._numerics.threads import threads
from .multi_view import MultiViewTensorLRR
from .tensor_lrr import TensorLRR

_ESTIMATORS = {kind._stored_as: kind for kind in (TensorLRR, MultiViewTensorLRR)}


def load(path: str | os.PathLike[str]) -> TensorLRR:
    """Open a model that `TensorLRR.save` wrote. Nothing in the file is executed."""
    saved = read_model(path)
    with damage_refused(path):
        model = _ESTIMATORS[saved.estimator](**saved.parameters)
        model.__setstate__(saved.state)
        if saved.feature_names is not None:
            model.feature_names_in_ = np.array(saved.feature_names, object)
        with threads(model.n_jobs):  # parts that do not fit together fail here rather than later
            next(model._predictor.guesses(np.ones((1, len(model._predictor.frames.axes)))))
    return model
