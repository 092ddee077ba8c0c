"""`tlrr cluster`."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._estimators.multi_view import MultiViewTensorLRR
from . import distributed
from .problem import fit, make_estimator, read_problem
from .progress import progress
from .results import check_places, check_results, write_fit


def run(options: Namespace) -> None:
    check_places(options)
    if options.scheduler:
        problem, model, labels = distributed.cluster(options)
    else:
        problem = read_problem(options)
        check_results(options, problem.data)
        with progress("clustering"):
            model = fit(make_estimator(options, problem), problem, options)
        write_fit(options, problem, model, model._words)
        labels = model.labels_
    summary = (
        f"{len(problem.rows)} samples of {model.n_features_in_} features in {model.n_clusters_} clusters"
    )
    if model.noise:
        summary += f", and {(labels < 0).sum()} of them in no group"
    if options.soft:
        summary += f"; {len(model.suspect_constraints_)} labels or pairs overruled"
    if isinstance(model, MultiViewTensorLRR):
        weights = zip(problem.data.views, model.view_weights_, strict=True)
        summary += "; view weights: " + ", ".join(f"{view.name} {weight:.2f}" for view, weight in weights)
    print(f"tlrr: {summary}", file=sys.stderr)
