"""`tlrr cluster`."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._estimators.multi_view import MultiViewTensorLRR
from .._page.legend import Legend
from . import distributed
from .outputs import check_fit_outputs, overview_of, write_fit
from .problem import fit, make_estimator, read_problem
from .progress import progress
from .results import check_places
from .summary import check_rows
from .verdicts import estimate_from, read_verdicts


def run(options: Namespace) -> None:
    check_places(options, *filter(None, [options.verdicts]))
    estimate = None
    if options.scheduler:
        problem, model, labels = distributed.cluster(options)
    else:
        verdicts = options.verdicts and read_verdicts(options.verdicts, options.encoding)
        problem = read_problem(options)
        check_fit_outputs(options, problem.data)
        with progress("clustering"):
            model = fit(make_estimator(options, problem), problem, options)
        estimate = estimate_from(verdicts, overview_of(problem, model)) if verdicts else None
        write_fit(
            options,
            problem,
            model,
            Legend.of(model),
            check_rows(estimate, is_current=True) if estimate else (),
        )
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
    if estimate:
        print(f"tlrr: {estimate}", file=sys.stderr)
