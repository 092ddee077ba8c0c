"""Where a fit finds its samples. `tlrr.dask` has the other kind of store."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._batches.alignment import Alignment
from .._graph.coordinates import Frames
from .._graph.fusion import Views
from .._numerics.linalg import blocks
from .._numerics.native import row_hashes
from .._numerics.threads import interruptibly, parallel_results
from .._numerics.types import Array, Samples
from .config import CONFIG

#: A result that stays where it was made. It may be fetched, or passed to more work, alone or in a list.
Held: TypeAlias = Any
#: Sorted rows, and then the arguments that the work on them needs besides their coordinates.
Task: TypeAlias = tuple[Any, ...]


class Store(Protocol):
    is_in_memory: ClassVar[bool]

    @property
    def unfused(self) -> Views | None:
        """The views, if there are several and they are not yet fused."""

    @property
    def capacity(self) -> int:
        """How many samples may be fitted in one piece."""

    @property
    def sample_size(self) -> int:
        """How many stand for all, if there are more."""

    def take(self, rows: Array) -> tuple[Samples, list[Samples] | None]:
        """These samples, and their views if they were fused from several."""

    def subset(self, rows: Array) -> Store: ...

    def aligned(self, alignment: Alignment, batches: Array) -> Store: ...

    def fingerprints(self) -> Array:
        """A hash of each sample's values."""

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
    views: list[Samples] | None = None  # from which X was fused
    unfused: Views | None = None  # until then, X is only the first of these
    is_in_memory: ClassVar[bool] = True

    @classmethod
    def of(cls, views: Views) -> MemoryStore:
        return cls(views.samples[0], unfused=views if len(views.samples) > 1 else None)

    @property
    def capacity(self) -> int:
        return CONFIG.most_samples

    @property
    def sample_size(self) -> int:
        return CONFIG.sample_size

    def take(self, rows: Array) -> tuple[Samples, list[Samples] | None]:
        if len(rows) == self.X.shape[0]:
            return self.X, self.views
        return self.X[rows], self.views and [view[rows] for view in self.views]

    def subset(self, rows: Array) -> MemoryStore:
        return MemoryStore.of(self.unfused.subset(rows)) if self.unfused else MemoryStore(*self.take(rows))

    def aligned(self, alignment: Alignment, batches: Array) -> MemoryStore:
        return MemoryStore(alignment.apply(self.X, batches))

    def fingerprints(self) -> Array:
        views = self.unfused.samples if self.unfused else [self.X]
        return np.sum([fingerprints(X, seed) for seed, X in enumerate(views)], axis=0)

    def map_chunks(self, work: Callable[[Samples], Any]) -> Iterator[Any]:
        chunks = list(blocks(self.X.shape[0], min(max(self.X.shape[1], 128), 1024), 2**20))
        return parallel_results(lambda rows: work(self.X[rows]), chunks)

    def map_rows(self, frames: Frames, work: Callable[..., Any], tasks: Sequence[Task]) -> Iterator[Held]:
        return parallel_results(lambda task: work(frames.coordinates(self.X[task[0]]), *task[1:]), tasks)

    def hold(self, work: Callable[..., Any], *arguments: Any) -> Held:
        return interruptibly(partial(work, *arguments))

    def fetch(self, held: Held) -> Any:
        return held


def fingerprints(X: Samples, seed: int = 0) -> Array:
    """A 64-bit hash of each row's values."""
    factors = np.random.default_rng(seed).integers(2**63, size=X.shape[1] + 1, dtype=np.uint64) * 2 + 1
    if not sp.issparse(X):
        return row_hashes(X, factors[1:])
    entries = row_hashes(X.data[:, None], factors[:1]) * factors[1:][X.indices]
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(entries ^ (entries >> 32))])
    return np.diff(sums[X.indptr])
