"""A sign of life during long work."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_LOG_SECONDS = 30


@contextmanager
def progress(activity: str, *, in_logs: bool = True) -> Iterator[None]:
    """On a terminal, a clock once the work has lasted two seconds. In a log, a plain line now and then."""
    start = time.monotonic()

    def log() -> None:
        if in_logs:
            print(f"tlrr: {activity} {tqdm.format_interval(time.monotonic() - start)}", file=sys.stderr)

    if not sys.stderr.isatty():
        with repeated(log, _LOG_SECONDS):
            yield
        return
    clock = tqdm(desc=activity, bar_format="tlrr: {desc} {elapsed}", delay=2, leave=False, miniters=0)
    with clock, repeated(lambda: clock.update(0), 1):
        yield


@contextmanager
def repeated(action: Callable[[], object], seconds: float) -> Iterator[None]:
    """Calls `action` from another thread, for as long as the block runs."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
