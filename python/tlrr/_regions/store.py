"""Where a large fit finds its samples. `tlrr.dask` has the other kind of store."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from .._graph.coordinates import Frames
from .._numerics.linalg import blocks
from .._numerics.threads import parallel_results
from .._numerics.types import Array, Samples

#: Sorted rows, and what the work on them needs besides their coordinates.
Task: TypeAlias = tuple[Array, Any]


class Store(Protocol):
    @property
    def sample_size(self) -> int:
        """How many samples one process may fit at a time."""

    def take(self, rows: Array) -> tuple[Samples, list[Samples] | None]:
        """These samples, and their views if they were fused from several."""

    def map_chunks(self, work: Callable[[Samples], Any]) -> Iterator[Any]:
        """The work's results on consecutive chunks of all the samples."""

    def map_rows(
        self, frames: Frames, work: Callable[[dict[str, Array], Any], Any], tasks: Sequence[Task]
    ) -> Iterator[Any]:
        """The work's results on each task's coordinates, in order."""


@dataclass(frozen=True)
class MemoryStore:
    X: Samples
    views: list[Samples] | None = None
    sample_size: int = 10_000

    def take(self, rows: Array) -> tuple[Samples, list[Samples] | None]:
        return self.X[rows], self.views and [view[rows] for view in self.views]

    def subset(self, rows: Array) -> MemoryStore:
        return MemoryStore(*self.take(rows))

    def map_chunks(self, work: Callable[[Samples], Any]) -> Iterator[Any]:
        chunks = list(blocks(self.X.shape[0], min(max(self.X.shape[1], 128), 1024), 2**20))
        return parallel_results(lambda rows: work(self.X[rows]), chunks)

    def map_rows(
        self, frames: Frames, work: Callable[[dict[str, Array], Any], Any], tasks: Sequence[Task]
    ) -> Iterator[Any]:
        return parallel_results(lambda task: work(frames.coordinates(self.X[task[0]]), task[1]), tasks)
