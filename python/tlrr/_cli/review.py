"""`tlrr review`: fit, serve the page, and write the outputs when the person stops."""

from __future__ import annotations

import secrets
import sys
import tempfile
import threading
import warnings
import webbrowser
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._atomic import sync_folder
from .._estimators.tensor_lrr import TensorLRR
from .._io.output import check_outputs
from .._pipeline.memo import Memo
from .._review.answers import Answers, Fact
from .._review.folder import FILES, Folder
from .._review.results import Result
from .._review.server import application, listen, serve
from .._review.session import Session
from .appearance import appearance_of
from .problem import Problem, fit, make_estimator, read_problem
from .progress import progress
from .results import check_places, check_results, write_fit


def run(options: Namespace) -> Callable[[], None]:
    check_places(options)
    return start(options, lambda: read_problem(options))


def start(options: Namespace, read: Callable[[], Problem]) -> Callable[[], None]:
    """Do all that may fail, and return the part that lasts."""
    data = options.data.resolve()
    options.answers = options.answers or data.with_name(f"{data.name}.answers")
    with ExitStack() as stack:
        listener = stack.enter_context(listen(options.port))
        problem = read()
        check_results(options, problem.data)
        stack.enter_context(_claim(options))
        with progress("clustering"):
            session = open_session(options, problem)
        held = stack.pop_all()

    def export(result: Result, name: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            only = dict.fromkeys(("output", "save", "report", "suggest"))
            only["save" if name.endswith(".tlrr") else "output"] = path
            _write(Namespace(**vars(options) | only), problem, result)
            return path.read_bytes()

    def last() -> None:
        token = secrets.token_urlsafe(24)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
        app = application(session, export, data.name, token)
        sys.setswitchinterval(0.001)  # so that a request waits little for the fitting thread
        fitting = threading.Thread(target=session.keep_fitting, daemon=True)
        with held:
            fitting.start()
            with suppress(KeyboardInterrupt):
                print(
                    f"tlrr: answers are kept in {options.answers}; stop with Ctrl-C. Open:", file=sys.stderr
                )
                print(address, flush=True)
                if options.browser:
                    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
                serve(app, listener)
            with progress("finishing the last fit"):
                if options.output or options.save or options.report or options.suggest:
                    _write(options, problem, session.latest())
                session.close()
                fitting.join()

    return last


def open_session(options: Namespace, problem: Problem) -> Session:
    rows, memos = problem.rows, dict[int | str, Memo]()
    samples = {row: sample for sample, row in enumerate(rows.tolist())}
    given = Answers(
        tuple(
            Fact(samples[first], samples[second], same)
            for pairs, same in ((problem.must_link, True), (problem.cannot_link, False))
            for first, second in pairs
            if first in samples and second in samples
        ),
        {samples[row]: label for row, label in enumerate(problem.labels or ()) if label and row in samples},
        options.clusters,
    )

    def refit(known: Answers, found: int | None) -> TensorLRR:
        labels = np.full(len(problem.data.ids), None)
        labels[rows[list(known.labels)]] = list(known.labels.values())
        must, cannot = (
            [(rows[first], rows[int(second)]) for first, second, same in known.pairs if same == side]
            for side in (True, False)
        )
        model = make_estimator(options, problem)
        model.n_clusters = count = found or known.count
        if isinstance(count, int):  # within what the answers allow
            groups = len(set(map(known.group, range(len(rows)))))
            model.n_clusters = max(min(count, groups), len(known.classes))
        # What a fit keeps was weighed for the count that was asked. It goes back only if the fit succeeds.
        memo = memos.pop(known.count, Memo())
        memos.clear()
        with warnings.catch_warnings():
            if found:
                warnings.filterwarnings("ignore", "found no way to honour")
            fit(
                model,
                replace(problem, labels=labels.tolist(), must_link=must, cannot_link=cannot),
                options,
                memo,
            )
        memos[known.count] = memo
        is_too_few = found and not options.soft and len(model.suspect_constraints_)
        return refit(known, None) if is_too_few else model

    folder = Folder(options.answers, problem.data.ids, rows)
    return Session(refit, appearance_of(problem), folder, given, options.unknown)


def _claim(options: Namespace) -> Any:
    """The answers' folder, for this process alone."""
    from filelock import FileLock, Timeout

    try:
        options.answers.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(
            f"cannot keep answers in {options.answers} ({error.strerror}); see --answers"
        ) from error
    sync_folder(options.answers.resolve().parent)
    outputs = [options.output, options.save, options.report, options.suggest]
    inputs = [options.data, *options.views, *options.labels, *options.pairs]
    check_outputs([*(options.answers / name for name in FILES), *outputs], [i for i in inputs if i.is_file()])
    try:
        return FileLock(options.answers / ".lock").acquire(timeout=0)
    except Timeout as error:
        raise OSError(f"another review is using {options.answers}; stop it, or see --answers") from error


def _write(options: Namespace, problem: Problem, result: Result) -> None:
    write_fit(options, problem, result.model, result.names, result.numbers, table=bool(options.output))
