"""Where a large fit finds its samples. `tlrr.dask` has the other kind of store."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeAlias

from .._graph.coordinates import Frames
from .._numerics.linalg import blocks
from .._numerics.threads import interruptibly, parallel_results
from .._numerics.types import Array, Samples

#: A result that stays where it was made. It may be fetched, or passed to more work, alone or in a list.
Held: TypeAlias = Any
#: Sorted rows, and then the arguments that the work on them needs besides their coordinates.
Task: TypeAlias = tuple[Any, ...]


class Store(Protocol):
    @property
    def sample_size(self) -> int:
        """How many samples one process may fit at a time."""

    def take(self, rows: Array) -> tuple[Samples, list[Samples] | None]:
        """These samples, and their views if they were fused from several."""

    def map_chunks(self, work: Callable[[Samples], Any]) -> Iterator[Any]:
        """The work's results on consecutive chunks of all the samples."""

    def map_rows(self, frames: Frames, work: Callable[..., Any], tasks: Sequence[Task]) -> Iterator[Held]:
        """The work's results on each task's coordinates, in order, as they are ready."""

    def hold(self, work: Callable[..., Any], *arguments: Any) -> Held:
        """The result of work that needs something of every sample."""

    def fetch(self, held: Held) -> Any:
        """The value of a held result."""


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

    def map_rows(self, frames: Frames, work: Callable[..., Any], tasks: Sequence[Task]) -> Iterator[Held]:
        return parallel_results(lambda task: work(frames.coordinates(self.X[task[0]]), *task[1:]), tasks)

    def hold(self, work: Callable[..., Any], *arguments: Any) -> Held:
        return interruptibly(partial(work, *arguments))

    def fetch(self, held: Held) -> Any:
        return held
