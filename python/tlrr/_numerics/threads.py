"""How many threads a fit uses. BLAS stays serial inside them."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any

import joblib
from threadpoolctl import ThreadpoolController

from .native import core


def thread_count(n_jobs: int | None) -> int:
    """`n_jobs` as a number of threads. The default follows CPU quotas, affinity and the pools' limits."""
    available = joblib.cpu_count()
    if n_jobs is None:
        limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
        wanted = int(limit) if limit.isdecimal() else available
        return max(1, min(available, wanted, core.openmp_limit(), _serial_blas.callers_limit()))
    return min(n_jobs, available) if n_jobs > 0 else max(1, available + 1 + n_jobs)


@cache
def blas_libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _blas_threads() -> list[int]:
    return [blas.num_threads for blas in blas_libraries().lib_controllers]


def _set_blas_threads(counts: list[int]) -> None:
    for blas, count in zip(blas_libraries().lib_controllers, counts, strict=True):
        # Newer threadpoolctl obeys only the thread that set a limit first, and fits end in any order.
        release = getattr(blas, "clear_controlling_thread", lambda force: None)
        release(force=True)
        blas.set_num_threads(count)
        release(force=True)


class _SerialBlas:
    """BLAS limits are process-wide, so the first fit to start sets them and the last to end lifts them."""

    def __init__(self) -> None:
        self.users = 0
        self.before: list[int] = []
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()

    def callers_limit(self) -> int:
        """What BLAS is held to from outside. It shows a limit that was set before the core loaded."""
        with self.lock:
            return min(self.before if self.users else _blas_threads(), default=sys.maxsize)

    def __enter__(self) -> None:
        with self.lock:
            if self.users == 0:
                self.before = _blas_threads()
                _set_blas_threads([1] * len(self.before))
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                _set_blas_threads(self.before)


_serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_serial_blas.renew_lock)


@contextmanager
def threads(n_jobs: int | None) -> Iterator[None]:
    previous = core.set_threads(thread_count(n_jobs))
    try:
        with _serial_blas:
            yield
    finally:
        core.set_threads(previous)


def parallel_map(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return list(parallel_results(work, items))


def parallel_results(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """The results in order, as they come, of work that is long enough to repay a thread of Python's.

    If the items are few, each has a share of the core's threads.
    """
    count = min(core.thread_count(), len(items))
    if count <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(count, initializer=core.set_threads, initargs=(core.thread_count() // count,))
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C need not wait for the items under way


_abandoned: set[threading.Thread] = set()


def raise_if_abandoned() -> None:
    """The core calls this between tasks."""
    if threading.current_thread() in _abandoned:
        raise KeyboardInterrupt


def interruptibly(work: Callable[[], Any]) -> Any:
    """Run work whose single steps are too long to wait for, so that Ctrl-C answers at once."""
    outcome: Future[Any] = Future()
    count = core.thread_count()

    def run() -> None:
        try:
            with threads(count):
                result = work()
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    try:
        worker.start()
        while not outcome.done():
            wait([outcome], 0.1)
    except BaseException:
        _abandoned.add(worker)
        raise
    return outcome.result()


@atexit.register
def _await_abandoned() -> None:
    """BLAS must not be unloaded in mid-call. After an uncaught Ctrl-C, Python ends without unloading it."""
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        for worker in _abandoned:
            if worker.is_alive():
                worker.join()
