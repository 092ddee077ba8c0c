"""`tlrr cluster --scheduler`: the fit runs on a Dask cluster."""

from __future__ import annotations

import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._estimators.tensor_lrr import TensorLRR
from .._io.formats.remote_arrays import sent
from .._numerics.types import Array
from .origin import Origin
from .problem import Problem, make_estimator, read_problem, remember_reading, supervision
from .progress import progress, repeated
from .results import Outcome, check_results, write_results

_CONNECTING_SECONDS = 10
_WATCHING_SECONDS = 2
_NEED_ONE_MACHINE = {
    "views": "--view",
    "report": "--report",
    "suggest": "--suggest",
    "check": "--check",
    "verdicts": "--verdicts",
    "keep_columns": "--keep-columns",
}


def cluster(options: Namespace) -> tuple[Problem, TensorLRR, Array]:
    """Fit, write the outputs, and return each sample's cluster too."""
    for name, flag in _NEED_ONE_MACHINE.items():
        if getattr(options, name):
            raise ValueError(
                f"{flag} needs all the samples on one computer, so it cannot go with --scheduler"
            )
    tlrr_dask = import_module("tlrr.dask")  # which names its extra, if that is missing
    with _connected(options.scheduler) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a file that only this computer can read
        problem = read_problem(options, on_workers=True)
        if problem.data.views:
            raise ValueError(f"{options.data} holds several views, but --scheduler fits one; see --columns")
        check_results(options, problem.data)
        X = sent(problem.X) if isinstance(problem.X, np.ndarray) or sp.issparse(problem.X) else problem.X
        parameters = make_estimator(options, problem).get_params()
        with progress("clustering"), supervision(problem, soft=options.soft) as told:
            found = tlrr_dask.fit(X, **told._asdict(), client=client, **parameters)
            clusters, confidence = client.gather(client.compute([found.labels_, found.confidence_]))
    model = remember_reading(found.model_, problem, options)
    origin, ids = Origin.of_model(model), np.array(problem.ids, object)
    others = np.delete(ids, found.subset_).tolist() if problem.data.has_ids else []
    replace(origin, ids=ids[found.subset_].tolist(), others=others).store_in(model)
    if options.save:
        model.save(options.save)
    write_results(options, problem, model, Outcome(model.result_.names, clusters, {"confidence": confidence}))
    return problem, model, clusters


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client, with each way in which its cluster can fail put as a sentence."""
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=_CONNECTING_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address} ({error})") from error
    with _without_dask_log(), client:
        if not client.nthreads():
            raise OSError(f"the scheduler has no worker; start one with: dask worker {address}")
        try:
            with repeated(_watcher(client, address), _WATCHING_SECONDS):
                yield client
        except KilledWorker as error:
            raise OSError("workers died again and again on one task; give each more memory") from error
        except Exception as error:
            # The loss shows as whatever error the call that met it happens to raise.
            if _worker_count(client) is None:
                raise OSError(f"the Dask scheduler at {address} was lost; start it and run again") from error
            if isinstance(error, CancelledError):
                raise OSError(f"the Dask scheduler at {address} cancelled the work; run again") from error
            raise


@contextmanager
def _without_dask_log() -> Iterator[None]:
    """Dask logs a traceback for every connection that breaks."""
    log = logging.getLogger("distributed")
    levels = {logger: logger.level for logger in (log, log.getChild("client"))}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _watcher(client: Any, address: str) -> Callable[[], None]:
    """Says when the work starts to wait, which Dask does in silence and for ever."""
    waits = {0: f"a worker; start one with: dask worker {address}", None: f"the scheduler at {address}"}
    said = None

    def watch() -> None:
        nonlocal said
        awaited = waits.get(_worker_count(client))
        if awaited and awaited != said and client.status == "running":
            print(f"tlrr: note: waiting for {awaited}", file=sys.stderr)
        said = awaited

    return watch


def _worker_count(client: Any) -> int | None:
    """None if the scheduler does not answer."""
    if client.status != "running":
        return None
    try:
        return len(client.nthreads(callback_timeout=_CONNECTING_SECONDS))
    except Exception:  # Dask has no one error for a broken connection
        return None
