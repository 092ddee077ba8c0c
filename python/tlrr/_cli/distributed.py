"""`tlrr cluster --scheduler`: the fit runs on a Dask cluster."""

from __future__ import annotations

import warnings
from argparse import Namespace
from importlib import import_module

import numpy as np
import scipy.sparse as sp

from .._estimators.tensor_lrr import TensorLRR
from .._io.formats.remote_arrays import sent
from .problem import Problem, make_estimator, read_problem, remember_reading, supervision
from .progress import progress
from .results import check_results, names_of, write_results

_CONNECTING_SECONDS = 10
_NEED_ONE_MACHINE = {
    "views": "--view",
    "report": "--report",
    "suggest": "--suggest",
    "keep_columns": "--keep-columns",
}


def cluster(options: Namespace) -> tuple[Problem, TensorLRR]:
    """Fit, and write the outputs."""
    for name, flag in _NEED_ONE_MACHINE.items():
        if getattr(options, name):
            raise ValueError(
                f"{flag} needs all the samples on one computer, so it cannot go with --scheduler"
            )
    tlrr_dask = import_module("tlrr.dask")  # which names its extra, if that is missing
    from distributed import Client, KilledWorker

    try:
        client = Client(options.scheduler, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {options.scheduler} ({error})") from error
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a file that only this computer can read
        if not client.nthreads():
            raise OSError(f"the scheduler has no worker; start one with: dask worker {options.scheduler}")
        problem = read_problem(options, on_workers=True)
        if problem.data.views:
            raise ValueError(f"{options.data} holds several views, but --scheduler fits one; see --columns")
        check_results(options, problem.data)
        X = sent(problem.X) if isinstance(problem.X, np.ndarray) or sp.issparse(problem.X) else problem.X
        parameters = make_estimator(options, problem).get_params()
        try:
            with progress("clustering"), supervision(problem, soft=options.soft) as (labels, must, cannot):
                found = tlrr_dask.fit(
                    X, labels, must_link=must, cannot_link=cannot, client=client, **parameters
                )
                clusters, confidence = client.gather(client.compute([found.labels_, found.confidence_]))
        except KilledWorker as error:
            raise OSError("workers died again and again on one task; give each more memory") from error
    model = remember_reading(found.model_, problem)
    if options.save:
        model.save(options.save)
    write_results(options, problem, model, names_of(model), clusters, confidence=confidence)
    return problem, model
