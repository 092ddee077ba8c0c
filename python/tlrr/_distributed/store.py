"""Samples that lie in chunks on Dask's workers."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import dask.array as da
import numpy as np
import scipy.sparse as sp
from dask.delayed import delayed
from distributed import Client, Future, get_worker

from .._batches.alignment import Alignment
from .._engine.store import Held, Task, fingerprints
from .._estimators import validation as check
from .._graph.coordinates import Frames
from .._numerics.threads import threads
from .._numerics.types import Array, Samples

_BLOCKS, _LARGEST_BLOCK = 16, 125_000  # of coordinates; the latter in rows, unless one chunk has more


def by_rows(X: Any, client: Client) -> Any:
    if not isinstance(X, da.Array) or X.ndim != 2:
        raise ValueError("X must be a two-dimensional Dask array; data in memory goes to TensorLRR itself")
    if np.isnan(X.shape).any():
        with client.as_current():
            X = X.copy().compute_chunk_sizes()
    return X.rechunk({0: tuple(size for size in X.chunks[0] if size), 1: -1})


class DaskStore:
    """Each pass reads the chunks anew, so a lost worker takes nothing with it that cannot be redone."""

    is_in_memory: ClassVar[bool] = False
    unfused = None

    def __init__(self, X: Any, client: Client, sample_size: int) -> None:
        self.X, self.client, self.sample_size, self.capacity = X, client, sample_size, sample_size
        self.starts = np.cumsum([0, *X.chunks[0]])
        blocks = X.to_delayed().ravel()
        self.chunks = [
            delayed(_checked)(block, start) for block, start in zip(blocks, self.starts, strict=False)
        ]

    def take(self, rows: Array) -> tuple[Samples, None]:
        places = _split(rows, self.starts[:-1])
        parts = [delayed(_take)(self.chunks[chunk], inside) for chunk, inside in places.items()]
        taken = list(self._results(parts))
        return sp.vstack(taken, format="csr") if sp.issparse(taken[0]) else np.concatenate(taken), None

    def subset(self, rows: Array) -> DaskStore:
        places = _split(rows, self.starts[:-1])
        parts = [delayed(_take)(self.chunks[chunk], inside) for chunk, inside in places.items()]
        return self._of(parts, list(map(len, places.values())), self.X.shape[1])

    def aligned(self, alignment: Alignment, batches: Array) -> DaskStore:
        shared, own = _sealed(alignment.apply), np.split(batches, self.starts[1:-1])
        parts = [
            delayed(_serially)(shared, chunk, _sealed(each))
            for chunk, each in zip(self.chunks, own, strict=True)
        ]
        return self._of(parts, list(map(len, own)), len(alignment.locating))

    def fingerprints(self) -> Array:
        return np.concatenate(list(self.map_chunks(fingerprints)))

    def _of(self, parts: list[Any], sizes: list[int], width: int) -> DaskStore:
        chunks = [
            da.from_delayed(part, (size, width), np.float32) for part, size in zip(parts, sizes, strict=True)
        ]
        return DaskStore(da.concatenate(chunks), self.client, self.sample_size)

    def map_chunks(self, work: Callable[[Samples], Any]) -> Iterator[Any]:
        shared = _sealed(work)
        return self._results([delayed(_serially)(shared, chunk) for chunk in self.chunks])

    def map_rows(self, frames: Frames, work: Callable[..., Any], tasks: Sequence[Task]) -> Iterator[Held]:
        for future in self._started(self._row_jobs(frames, work, tasks)):
            if future.exception() is not None:  # which waits, but fetches nothing
                future.result()
            yield future

    def _row_jobs(self, frames: Frames, work: Callable[..., Any], tasks: Sequence[Task]) -> list[Any]:
        project, shared = _sealed(frames.coordinates), _sealed(work)
        projected = [delayed(_serially)(project, chunk) for chunk in self.chunks]
        # A job takes rows from every block, so the number of blocks must not grow as that of the jobs does.
        size = min(1 + self.starts[-1] // _BLOCKS, _LARGEST_BLOCK)
        firsts = np.unique(self.starts[:-1] // size, return_index=True)[1]
        blocks = [delayed(_joined)(projected[first:end]) for first, end in pairwise([*firsts, None])]
        jobs = []
        for rows, *arguments in tasks:
            places = _split(rows, self.starts[firsts])
            parts = [delayed(_take_coordinates)(blocks[block], inside) for block, inside in places.items()]
            jobs.append(delayed(_serially)(shared, delayed(_joined)(parts), *map(_sealed, arguments)))
        return jobs

    def hold(self, work: Callable[..., Any], *arguments: Any) -> Held:
        return self._started([delayed(_on_all_threads)(*map(_sealed, (work, *arguments)))])[0]

    def fetch(self, held: Held) -> Any:
        return held.result()

    def _started(self, jobs: list[Any]) -> list[Future[Any]]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it holds row numbers, not samples
            return self.client.compute(jobs)

    def _results(self, jobs: list[Any]) -> Iterator[Any]:
        futures = self._started(jobs)[::-1]
        while futures:
            yield futures.pop().result()


def _split(rows: Array, starts: Array) -> dict[int, Array]:
    """For each block that holds some of these sorted rows, their places in it."""
    parts = enumerate(np.split(rows, np.searchsorted(rows, starts[1:])))
    return {block: (part - starts[block]).astype(np.int32) for block, part in parts if len(part)}


def _sealed(value: Any) -> Any:
    """A value that is sent once, and that Dask does not look into. What the workers hold stays there."""
    is_held = any(isinstance(each, Future) for each in (value if isinstance(value, list) else [value]))
    return value if is_held else delayed(pickle.loads)(pickle.dumps(value))


# The rest runs on the workers.


def _serially(work: Callable[..., Any], *arguments: Any) -> Any:
    with threads(1):  # the tasks already fill the cores
        return work(*arguments)


def _on_all_threads(work: Callable[..., Any], *arguments: Any) -> Any:
    with threads(get_worker().state.nthreads):  # all other tasks wait for this one
        return work(*arguments)


def _checked(chunk: Any, start: int) -> Samples:
    # Chunks of the `sparse` package are not SciPy's, but convert to them.
    return check.check_samples(
        chunk.tocsr() if hasattr(chunk, "tocsr") else chunk, fitting=False, first_row=start
    )


def _take(chunk: Samples, rows: Array) -> Samples:
    return chunk[rows]


def _take_coordinates(coordinates: dict[str, Array], rows: Array) -> dict[str, Array]:
    return {family: points[rows] for family, points in coordinates.items() if family != "subspace"}


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    joined = {
        family: np.concatenate([part[family] for part in parts])
        for family in parts[0]
        if family != "subspace"
    }
    return joined | {"subspace": joined["direction"]}
