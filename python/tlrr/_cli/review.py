"""`tlrr review`: fit, serve the page, and write the outputs when the person stops."""

from __future__ import annotations

import secrets
import sys
import tempfile
import threading
import webbrowser
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .._atomic import sync_folder
from .._io.output import check_outputs
from .._review.answers import Answers, Fact
from .._review.folder import FILES, Folder
from .._review.matching import Roster
from .._review.server import application, listen, serve
from .._review.session import Session
from .appearance import appearance_of, fingerprints
from .outputs import check_fit_outputs, write_fit
from .problem import Problem, none_word, read_problem
from .progress import progress
from .refit import Refit
from .results import check_places, outputs_of
from .summary import check_rows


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
        check_fit_outputs(options, problem.data)
        stack.enter_context(_claim(options))
        with progress("clustering"):
            session = open_session(options, problem)
        held = stack.pop_all()

    def export(name: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            only = dict.fromkeys(("output", "folder", "save", "report", "suggest"))
            only["save" if name.endswith(".tlrr") else "output"] = path
            _write(Namespace(**vars(options) | only), problem, session)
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
                if options.folder or any(outputs_of(options)):
                    _write(options, problem, session)
                session.close()
                fitting.join()

    return last


def open_session(options: Namespace, problem: Problem) -> Session:
    data, given = problem.data, _given(problem, options.clusters)
    folder = Folder(
        options.answers, Roster(data.ids, data.has_ids, problem.rows.tolist(), fingerprints(problem))
    )
    own = folder.open(given, none_word(options), soft=options.soft)
    refit = Refit(options, problem, given, folder.none)
    return Session(refit, appearance_of(problem), folder, own, given, options.unknown)


def _given(problem: Problem, count: int | str) -> Answers:
    samples = {row: sample for sample, row in enumerate(problem.rows.tolist())}
    return Answers(
        tuple(
            Fact(samples[first], samples[second], same)
            for pairs, same in ((problem.must_link, True), (problem.cannot_link, False))
            for first, second in pairs
            if first in samples and second in samples
        ),
        {samples[row]: label for row, label in enumerate(problem.labels or ()) if label and row in samples},
        count,
    )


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
    outputs = outputs_of(options)
    inputs = [options.data, *options.views, *options.labels, *options.pairs]
    check_outputs([*(options.answers / name for name in FILES), *outputs], [i for i in inputs if i.is_file()])
    try:
        return FileLock(options.answers / ".lock").acquire(timeout=0)
    except Timeout as error:
        raise OSError(f"another review is using {options.answers}; stop it, or see --answers") from error


def _write(options: Namespace, problem: Problem, session: Session) -> None:
    result, (estimate, is_current) = session.latest(), session.estimate()
    check = check_rows(estimate, is_current=is_current) if estimate else ()
    write_fit(
        options, problem, result.model, result.legend, check, table=bool(options.output or options.folder)
    )
