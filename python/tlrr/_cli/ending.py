"""How a command ends: its notes, the one sentence of a failure, and signals that ask it to stop."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._estimators.warning_types import Terms, worded

_TERMS = Terms(allow_noise="use --noise", give_batches="use --batch-column", update="tlrr update")


class Stopped(KeyboardInterrupt):
    """By SIGTERM, which is handled wherever Ctrl-C is."""


@contextmanager
def signals_as_ctrl_c() -> Iterator[None]:
    """So that `kill` or a closed terminal leaves no draft behind, and a review writes its outputs."""

    def stop(*_: Any) -> None:
        raise Stopped

    def hang_up(number: int, _: Any) -> None:
        signal.signal(number, signal.SIG_IGN)  # the shell and the terminal may each send one
        signal.raise_signal(signal.SIGTERM)  # which the review's server listens for

    taken = []
    for name, handler in (("SIGTERM", stop), ("SIGHUP", hang_up)):
        number = getattr(signal, name, None)
        is_free = number and signal.getsignal(number) is signal.SIG_DFL  # nohup, for one, has chosen
        if number and is_free and threading.current_thread() is threading.main_thread():
            signal.signal(number, handler)
            taken.append(number)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def show_note(message: Warning | str, *_: Any, **__: Any) -> None:
    with suppress(OSError):  # the terminal may be gone
        print(f"tlrr: note: {worded(message, _TERMS)}", file=sys.stderr)


def report_failure(error: Exception) -> int:
    """Says why in one line, and returns the exit status."""
    kind, text, status = type(error).__name__, " ".join(str(error).split()), 2
    if isinstance(error, MemoryError) and "memory" not in text:
        text = f"there is not enough memory for this input{f' ({text})' if text else ''}; try a part of it"
    elif not text or not isinstance(error, ValueError | OSError | ImportError | MemoryError):
        if sys.flags.dev_mode:
            raise error
        text, status = f"unexpected {kind}{f' ({text})' if text else ''}; PYTHONDEVMODE=1 shows where", 1
    print(f"tlrr: {text}", file=sys.stderr)
    return status
