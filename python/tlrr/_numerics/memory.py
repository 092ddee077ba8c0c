"""Refusing, at once, a fit that the available memory cannot hold."""

from __future__ import annotations

import ctypes
import sys
from pathlib import Path

import psutil
import scipy.sparse as sp

from .types import LARGE, MOST_COLUMNS, RANK, Samples

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_TYPICAL_RANK = 88
_SAMPLE = 10_000
_BUFFERS = 3 * 10**8


def solver_bytes(n: int, width: int, itemsize: int) -> int:
    """The iterates, the basis and the constraints are n×width; the eigenproblems are width×width."""
    return itemsize * width * (10 * n + 10 * width)


def fit_bytes(
    views: list[Samples],
    n_clusters: int,
    n_answered: int,
    *,
    dense_solver: bool,
    regions: bool,
    published: bool,
    junk: bool,
    batches: bool,
) -> int:
    """What a fit adds to its input, by measurement. `n_answered` samples have a label or a pair."""
    n, d = views[0].shape[0], sum(X.shape[1] for X in views)
    copy = sum(24 * X.nnz if sp.issparse(X) else 4 * n * X.shape[1] for X in views)
    axes = d * (3000 if sp.issparse(views[0]) else 5500)  # and the steps that find them
    coordinates = 8 * (d if d <= MOST_COLUMNS else RANK)  # bytes of a direction and of standardised columns
    # Batches are aligned on a sample, and then all rows are copied. A fit without the junk copies the rest.
    preparation = batches * (copy + 3 * copy * min(n, _SAMPLE) // n + _BUFFERS // 3) + junk * copy
    if regions:  # the views are fused whole, but nothing else is copied
        copies = copy * (2 if len(views) > 1 else 0) + copy * 2 * _SAMPLE // n
        return n * (500 + coordinates) * (1 + junk) + _BUFFERS + copies + axes + preparation
    rank = min(d, _TYPICAL_RANK)
    width = n if dense_solver else min(n, rank + min(n_answered, rank + n_clusters))
    assignment = 10 * n * n if published and n <= LARGE else 80 * n * n_clusters
    solver = solver_bytes(n, width, 4) * (len(views) + 1) // 2
    lasting = n * (1200 + coordinates + 8 * width) * (1 + junk)  # the first fit is kept during the second
    buffers = min(_BUFFERS // 3, 6000 * n)
    return copy + axes + preparation + lasting + max(solver, assignment) + buffers


def require_memory(needed: int, way_out: str) -> None:
    if needed > 2**26 and needed > (available := available_bytes()):
        raise MemoryError(
            f"this needs about {needed / 2**30:.1f} GiB of memory, but only {available / 2**30:.1f} GiB "
            f"is available; {way_out}"
        )


def release_freed_memory() -> None:
    """Glibc keeps what threads have freed in small blocks, though a large array cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def available_bytes() -> int:
    """The least that the machine, the container and the process's own limits leave."""
    room = [psutil.virtual_memory().available, *_cgroup_room()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) > 0:
                room.append(limit - taken)
    return max(0, min(room))


def _cgroup_room() -> list[int]:
    """What is left under each limit, from the process's own control group up, in versions 2 and 1."""
    room = []
    for line in _read(_OWN_CGROUPS).splitlines() or ["0::/"]:
        _, controllers, name = line.split(":", 2)
        if controllers == "":
            root, limit_file, usage_file = _CGROUPS, "memory.max", "memory.current"
        elif "memory" in controllers.split(","):
            root, limit_file, usage_file = (
                _CGROUPS / "memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
            )
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (root / part for part in (group, *group.parents)):
            if (limit := _read(folder / limit_file)).isdecimal():
                statistics = dict(row.split()[:2] for row in _read(folder / "memory.stat").splitlines())
                cache = sum(
                    int(statistics.get(f"total_{kind}", statistics.get(kind, 0)))
                    for kind in ("inactive_file", "active_file")
                )
                room.append(int(limit) - int(_read(folder / usage_file) or 0) + cache)
    return room


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
