"""`tlrr cluster` and `tlrr predict`."""

from __future__ import annotations

import sys
from argparse import Namespace

import numpy as np

from .._estimators.frames import feature_count
from .._estimators.loading import load
from .._estimators.multi_view import MultiViewTensorLRR
from .._io.output import check_outputs
from .._numerics.types import Array
from . import distributed
from .problem import fit, make_estimator, read_problem, reading_of
from .progress import progress
from .results import check_places, check_results, names_of, write_fit, write_results


def run(options: Namespace) -> None:
    (_cluster if options.command == "cluster" else _predict)(options)


def _cluster(options: Namespace) -> None:
    check_places(options)
    if options.scheduler:
        problem, model = distributed.cluster(options)
    else:
        problem = read_problem(options)
        check_results(options, problem.data)
        with progress("clustering"):
            model = fit(make_estimator(options, problem), problem)
        write_fit(options, problem, model, names_of(model))
    summary = (
        f"{len(problem.rows)} samples of {model.n_features_in_} features in {model.n_clusters_} clusters"
    )
    if options.soft:
        summary += f"; {len(model.suspect_constraints_)} labels or pairs overruled"
    if isinstance(model, MultiViewTensorLRR):
        weights = zip(problem.data.views, model.view_weights_, strict=True)
        summary += "; view weights: " + ", ".join(f"{view.name} {weight:.2f}" for view, weight in weights)
    print(f"tlrr: {summary}", file=sys.stderr)


def _predict(options: Namespace) -> None:
    check_outputs([options.output], [options.data, *options.views, options.model])
    model = load(options.model)
    # Only a model of several views from Python leaves open how they are spread over files.
    is_open = isinstance(model, MultiViewTensorLRR) and not hasattr(model, "_reading")
    if not is_open and (needed := len(getattr(model, "_reading", {}).get("files", ()))) != len(options.views):
        raise ValueError(
            f"the model was fitted with {needed} --view files, but {len(options.views)} are given"
        )
    problem = read_problem(options, **reading_of(model))
    check_results(options, problem.data)
    if not isinstance(model, MultiViewTensorLRR) and (count := problem.X.shape[1]) != feature_count(model):
        raise ValueError(
            f"{options.data} has {count} feature columns, but the model needs {feature_count(model)}"
        )
    with progress("predicting"):
        views = model._views(problem.input_for(model), fitting=False)
        clusters, confidence = model._predict_views(views, _likeliest).T
    write_results(options, problem, model, names_of(model), clusters.astype(int), confidence=confidence)


def _likeliest(probabilities: Array) -> Array:
    """Taken block by block, since the probabilities of thousands of clusters would not fit in memory."""
    return np.column_stack([probabilities.argmax(axis=1), probabilities.max(axis=1)])
