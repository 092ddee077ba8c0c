"""All that `cluster` and `review` write of a fit."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from functools import cache
from typing import Any

from .._atomic import write_text
from .._estimators.internals import with_cluster_names
from .._estimators.tensor_lrr import TensorLRR
from .._io import Dataset
from .._io.output import is_workbook
from .._page.legend import Legend
from .._page.overview import Overview
from .._page.traits import Traits
from .appearance import appearance_of, texts_and_words
from .problem import Problem
from .progress import progress
from .questions import check_questions, write_questions
from .results import Outcome, check_results, write_results
from .verdicts import check_checklist, write_checklist


def check_fit_outputs(options: Namespace, data: Dataset) -> None:
    if options.suggest:
        check_questions(options.suggest, data)
    if options.check:
        check_checklist(options.check)
    check_results(options, data)


def overview_of(problem: Problem, model: TensorLRR) -> Overview:
    return Overview(model, Traits(appearance_of(problem)))


def write_fit(
    options: Namespace,
    problem: Problem,
    model: TensorLRR,
    legend: Legend,
    check: Sequence[list[Any]] = (),
    *,
    table: bool = True,
) -> None:
    """Every output that the options ask for. `check` holds rows for a workbook's summary."""
    overview = cache(lambda: overview_of(problem, model))  # a plain table of numbers needs none
    if options.report:
        from ..plot._report import render

        with progress("drawing"):
            write_text(options.report, render(overview(), legend, options.data.name))
    if options.save:
        with_cluster_names(model, legend.names).save(options.save)
    if options.suggest:
        write_questions(options.suggest, problem, model)
    if options.check:
        write_checklist(options.check, overview(), legend)
    if table:
        outcome = Outcome(
            legend.names,
            model.labels_,
            {"confidence": model.confidence_, "outlier_score": model.outlier_scores_},
            titles=overview().titles(legend) if texts_and_words(problem)[0] else None,
            members=overview().members if is_workbook(options.output) else None,
            check=check,
        )
        write_results(options, problem, model, outcome)
