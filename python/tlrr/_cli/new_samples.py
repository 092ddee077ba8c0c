"""A file of new samples for a saved model, and `tlrr predict`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .._columns.table import AbsentColumnError
from .._estimators.frames import feature_count, reading_for
from .._estimators.internals import get_origin, get_reading, predict_with_scores
from .._estimators.loading import load
from .._estimators.multi_view import MultiViewTensorLRR
from .._estimators.tensor_lrr import TensorLRR
from .problem import Problem, read_problem
from .progress import progress
from .results import Outcome, check_places, check_results, write_results


def run(options: Namespace) -> None:
    check_places(options, options.model)
    model = load(options.model)
    problem = read_new(options, model, ["batch_column"], folder_labels=False)
    check_results(options, problem.data)
    with progress("predicting"):
        found = predict_with_scores(model, problem.input_for(model), problem.batch)
    scores, added = {"confidence": found.confidence}, {"outlier_score": found.outlier_scores}
    write_results(options, problem, model, Outcome(model.result_.names, found.labels, scores, added))


def read_new(options: Namespace, model: TensorLRR, remembered: list[str], **more: Any) -> Problem:
    """Read as the fitted samples were. The `remembered` flags still hold, if the file has their columns."""
    reading = get_reading(model)
    # Only a model of several views from Python leaves open how they are spread over files.
    is_open = isinstance(model, MultiViewTensorLRR) and reading is None
    if not is_open and (needed := len((reading or {}).get("files", ()))) != len(options.views):
        raise ValueError(
            f"the model was fitted with {needed} --view files, but {len(options.views)} are given"
        )
    flags = (get_origin(model) or {}).get("flags", {})
    columns = {name: flags[name] for name in remembered if flags.get(name) and not getattr(options, name)}
    problem = _read_with(options, columns, _reading_of(model) | more)
    if not isinstance(model, MultiViewTensorLRR) and (count := problem.X.shape[1]) != feature_count(model):
        raise ValueError(
            f"{options.data} has {count} feature columns, but the model needs {feature_count(model)}"
        )
    return problem


def _read_with(options: Namespace, columns: dict[str, str], more: dict[str, Any]) -> Problem:
    try:
        return read_problem(options, **columns, **more)
    except AbsentColumnError as error:
        found = {flag: name for flag, name in columns.items() if name != error.name}
        if found == columns:
            raise
        return _read_with(options, found, more)


def _reading_of(model: TensorLRR) -> dict[str, Any]:
    """A model from Python knows only its columns' names or widths."""
    if isinstance(model, MultiViewTensorLRR):
        return {"reading": get_reading(model) or {"widths": model.view_widths_.tolist()}}
    return {"reading": reading_for(model), "feature_count": feature_count(model)}
