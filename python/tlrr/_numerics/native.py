"""The only door to the C++ core: it hands over arrays in the types and layouts that the core expects."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _IMPORTED_BY
from .types import Array, Samples, Sparse

_FORKED_WITHOUT_EXEC = 0x40  # among Linux's process flags


def _may_have_inherited_openmp() -> bool:
    """Whether this is a forked child with GNU OpenMP loaded already, which would wait for lost threads."""
    try:
        ctypes.CDLL("libgomp.so.1", os.RTLD_NOLOAD)
        flags = Path("/proc/self/stat").read_text().rpartition(")")[2].split()[6]
    except (AttributeError, OSError):
        return False
    return os.getpid() != _IMPORTED_BY or bool(int(flags) & _FORKED_WITHOUT_EXEC)


_inherited_openmp = _may_have_inherited_openmp()
core: Any = import_module("tlrr._core")
if _inherited_openmp:
    core.note_fork()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=core.note_fork)


@dataclass(frozen=True)
class SparseRows:
    starts: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: Sparse, dtype: Any) -> SparseRows:
        return cls(
            np.ascontiguousarray(matrix.indptr, np.int64),
            np.ascontiguousarray(matrix.indices, np.int32),
            np.ascontiguousarray(matrix.data, dtype),
        )


@dataclass(frozen=True)
class Dictionary:
    """The data seen from a basis U, as XᵀU = P · diag(singular_values) · directions."""

    directions: Array  # (r, q) with orthonormal rows; empty for the identity
    singular_values: Array  # (r,)
    samples: Array  # (n, r): XP
    unexplained: Array  # (n,): the length of each sample's part outside P


@dataclass(frozen=True)
class DataTerm:
    """One view's λ‖X − XZ‖₂,₁, without the columns of its `absent` samples."""

    dictionary: Dictionary
    lam: float
    absent: Array


@dataclass(frozen=True)
class PenalisedPairs:
    targets: SparseRows
    basis: Array
    weight: float


@dataclass(frozen=True)
class Supervision:
    edges: SparseRows
    cliques: Array
    beta: float
    targets: Array  # (n, q): the coefficients of B, read where pinned
    pinned: Array
    penalised: PenalisedPairs | None


@dataclass(frozen=True)
class Iterates:
    slices: list[Array]  # (n, q) each: the coefficients of every view's Z, then of B if supervised
    anchors: list[Array]  # under the nuclear norm: penalty · (slice − anchor) is that slice's multiplier
    error_lengths: Array  # (views, n)
    converged: bool


NORMS = tuple(core.NormKind.__members__)


def norm_named(name: str, power: float = 0.5) -> Any:
    return core.Norm(core.NormKind.__members__[name], power)


def kernels(dtype: Any) -> Any:
    return core.float32 if dtype == np.float32 else core.float64


def solve(
    views: list[DataTerm],
    supervision: Supervision | None,
    norm: str,
    tol: float,
    max_iter: int,
    report: Callable[[tuple[float, ...]], None],
) -> Iterates:
    solver = kernels(views[0].dictionary.samples.dtype).solve
    return Iterates(*solver(views, supervision, norm_named(norm), tol, max_iter, report))


def matmul(a: Samples, b: Array) -> Array:
    """``a @ b`` on the core's threads, in the type of `a`, which may be sparse."""
    if a.shape[1] != b.shape[0]:
        raise ValueError(f"cannot multiply shapes {a.shape} and {b.shape}")
    b = b.astype(a.dtype, copy=False)
    if 0 in (*a.shape, b.shape[1]):
        return np.zeros((a.shape[0], b.shape[1]), a.dtype)
    out = np.empty((a.shape[0], b.shape[1]), a.dtype)
    if sp.issparse(a):
        kernels(a.dtype).sparse_multiply(SparseRows.of(a.tocsr(), a.dtype), np.ascontiguousarray(b), out)
    else:
        kernels(a.dtype).multiply(*_by_rows(a), *_by_rows(b), out)
    return out


def _by_rows(matrix: Array) -> tuple[Array, bool]:
    if matrix.flags.f_contiguous and not matrix.flags.c_contiguous:
        return matrix.T, True
    return np.ascontiguousarray(matrix), False


def _core_floats(X: Array) -> Array:
    """In single precision if that holds every value of their type, and else in double."""
    return np.ascontiguousarray(X, np.float32 if np.can_cast(X.dtype, np.float32) else np.float64)


def _float_blocks(X: Array) -> Iterator[tuple[slice, Array]]:
    """Dense samples of any type and layout in those of the core, without a copy of all of them."""
    step = max(1, 2**22 // max(1, X.shape[1]))
    for rows in (slice(start, start + step) for start in range(0, len(X), step)):
        yield rows, _core_floats(X[rows])


def unit_samples(X: Array, dtype: Any) -> Array:
    result = np.empty(X.shape, dtype)
    for rows, block in _float_blocks(X):
        kernels(block.dtype).unit_samples(block, result[rows])
    return result


def standardise(X: Array, centre: Array, spread: Array, clip: float) -> tuple[Array, Array]:
    """(X − centre) / spread, clipped, and each row's largest magnitude before the clipping."""
    if not X.shape[1:] == centre.shape == spread.shape:
        raise ValueError(f"cannot standardise {X.shape[1]} columns by {len(centre)} centres")
    standard, wildness = np.empty(X.shape, np.float32), np.empty(len(X))
    for rows, block in _float_blocks(X):
        kernels(block.dtype).standardise(block, centre, spread, clip, standard[rows], wildness[rows])
    return standard, wildness


def row_hashes(X: Array, factors: Array) -> Array:
    """With an odd factor for each column."""
    hashes = np.empty(len(X), np.uint64)
    for rows, block in _float_blocks(X):
        kernels(block.dtype).fingerprints(block, factors, hashes[rows])
    return hashes


def summarise_columns(X: Array, cut: int) -> Array:
    """The records of `cpp/tlrr/samples.hpp`, with `cut` values winsorised at each end."""
    X = _core_floats(X)
    return kernels(X.dtype).summarise_features(X, cut)


def embed(source: Array, centre: Array, transform: Array | None, *, unit: bool) -> Array:
    """(source − centre) @ transform, with rows of unit length if asked for."""
    n, width = source.shape
    if transform is not None and len(transform) != width:
        raise ValueError(f"cannot multiply shapes {source.shape} and {transform.shape}")
    points = np.empty((n, width if transform is None else transform.shape[1]), np.float32)
    transform = np.empty((0, 0)) if transform is None else transform
    core.embed(*_floats(source, np.broadcast_to(centre, width), transform), unit, points)
    return points


def _floats(*arrays: Array) -> list[Array]:
    return [np.ascontiguousarray(array, np.float32) for array in arrays]


def leaders(scores: Array) -> tuple[Array, Array]:
    """Each row's best column, and how far its score leads the second."""
    columns, margins = np.empty(len(scores), np.int32), np.empty(len(scores), np.float32)
    core.leaders(*_floats(scores), columns, margins)
    return columns, margins


def standardised_scores(scores: Array) -> Array:
    """Centred by row, at a root mean square of 1. The argument may be overwritten."""
    [scores] = _floats(scores)
    core.standardise_scores(scores)
    return scores


def weighted_sum(tables: Iterable[Array], weights: Iterable[float]) -> Array:
    """Of tables of one shape."""
    tables = _floats(*tables)
    result = np.empty_like(tables[0])
    core.weighted_sum(tables, list(weights), result)
    return result


def softmax(scores: Array) -> Array:
    """Of each row, in single precision."""
    result = np.empty(scores.shape, np.float32)
    core.softmax(*_floats(scores), result)
    return result


def floored_logarithm(shares: Array) -> Array:
    """log(shares + a thousandth of their row's mean), for what diffusion brings. It may overwrite them."""
    [shares] = _floats(shares)
    core.floored_logarithm(shares)
    return shares


def weight_inside(graph: Sparse, labels: Iterable[Array]) -> list[float]:
    """For each labelling, the weight of the edges whose ends have one label."""
    edges = SparseRows.of(graph, np.float32)
    return [core.weight_inside(edges, np.ascontiguousarray(each, np.int32)) for each in labels]


def kernel_ridge(points: Array, anchors: Array, targets: Array, ridge: float) -> Array:
    """The fit of the targets of these rows, by the kernel 1 + exp(−d²). Each is left out of its own."""
    scores = np.empty((len(points), targets.shape[1]), np.float32)
    core.kernel_ridge(*_floats(points), anchors.astype(np.int64), *_floats(targets), ridge, scores)
    return scores


def ridge_factors(points: Array, labels: Array, ridges: Array) -> list[Array]:
    """For each cluster, an F such that 1 − ‖xF‖² is the cost of ridge regression of x on its members."""
    return core.ridge_factors(*_floats(points), labels.astype(np.int32), *_floats(ridges))


def ridge_costs(factors: list[Array], points: Array) -> Array:
    """1 − ‖xF‖², for each point and each factor."""
    if any(len(factor) != points.shape[1] for factor in factors):
        raise ValueError(f"the factors do not fit points of shape {points.shape}")
    costs = np.empty((len(points), len(factors)), np.float32)
    core.ridge_costs(_floats(*factors), *_floats(points), costs)
    return costs


def encode_texts(weights: Any, tokens: list[list[int]]) -> Array:
    """The mean states of BERT, whose `weights` are as in `cpp/tlrr/bert.hpp`."""
    starts, ids = np.cumsum([0, *map(len, tokens)], dtype=np.int64), np.fromiter(chain(*tokens), np.int32)
    vectors = np.empty((len(tokens), weights.words.shape[1]), np.float32)
    core.encode_texts(weights, starts, ids, vectors)
    return vectors


def affinity(z_columns: Array, b_columns: Array | None, scale: float) -> Array:
    """The paper's affinity from Zᵀ, which may be overwritten, and Bᵀ if it is to be repaired."""
    z = np.ascontiguousarray(z_columns, np.float32)
    core.make_affinity(z, np.ascontiguousarray(z[:0] if b_columns is None else b_columns, np.float32), scale)
    return z


def smooth(edges: Sparse, anchor: Array, pull: Array, reduction: float = 1e-3) -> Array:
    """Solve (L + diag(pull)) F = diag(pull) · anchor, for the Laplacian L of these edges."""
    dtype = anchor.dtype
    values, no_cliques = np.zeros(anchor.shape, dtype), np.full(len(anchor), -1, np.int32)
    kernels(dtype).smooth(
        SparseRows.of(edges, dtype), no_cliques, anchor, pull.astype(dtype), reduction, values
    )
    return values


def nearest(
    queries: Array,
    points: Array,
    count: int,
    unsigned: bool = False,
    candidates: Array | None = None,
    *,
    refine: bool = True,
) -> tuple[Array, Array]:
    """Indices and squared distances of each query's nearest points, among its candidates if given.

    Without `refine`, the distances are only good for ranking one query's points.
    """
    if queries.ndim != 2 or queries.shape[1:] != points.shape[1:] or not len(points):
        raise ValueError(f"cannot search points of shape {points.shape} for queries of shape {queries.shape}")
    count = min(count, len(points) if candidates is None else candidates.shape[1])
    indices = np.empty((len(queries), count), np.int32)
    distances = np.empty((len(queries), count), np.float32)
    queries, points = (np.ascontiguousarray(array, np.float32) for array in (queries, points))
    core.nearest(queries, points, unsigned, candidates, refine, indices, distances)
    return indices, distances


def nearest_in_cells(
    queries: Array, points: Array, count: int, unsigned: bool, starts: Array, probes: Array
) -> tuple[Array, Array]:
    """As `nearest`, among the points of each query's `probes`, which must hold `count` between them.

    The points are sorted by cell, and cell c begins at `starts[c]`.
    """
    indices, distances = (np.empty((len(queries), count), kind) for kind in (np.int32, np.float32))
    queries, points = (np.ascontiguousarray(array, np.float32) for array in (queries, points))
    core.nearest_in_cells(queries, points, unsigned, starts, probes, indices, distances)
    return indices, distances


def forest_votes(
    examples: Array, labels: Array, n_classes: int, samples: Array, trees: int, rng: np.random.Generator
) -> Array:
    """How many extremely randomised trees, grown on the examples, give each sample each class."""
    votes = np.zeros((len(samples), n_classes), np.float32)
    columns, samples = (np.ascontiguousarray(array, np.float32) for array in (examples.T, samples))
    core.forest_votes(columns, labels.astype(np.int32), samples, trees, int(rng.integers(2**32)), votes)
    return votes


def kmeans(points: Array, clusters: int, restarts: int, rng: np.random.Generator) -> Array:
    """The centres of the best of several k-means runs."""
    return core.kmeans(np.ascontiguousarray(points, np.float32), clusters, restarts, int(rng.integers(2**32)))


def agglomerate(
    edges: Sparse, answers: Array, points: Array, labels: Array, grain: float, linkage: dict[str, float]
) -> Array:
    """The records of a tree's 2n − 1 nodes, as `cpp/tlrr/tree.hpp` describes them and the arguments."""
    answers, points = (np.ascontiguousarray(array, np.float32) for array in (answers, points))
    rows = SparseRows.of(edges, np.float32)
    return core.agglomerate(rows, answers, points, labels.astype(np.int32), grain, linkage)
