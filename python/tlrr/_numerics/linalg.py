"""Small linear-algebra helpers over dense or sparse samples."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .native import kernels, matmul, unit_samples
from .threads import interruptibly
from .types import LARGE, Array, Samples

LONG_DECOMPOSITION = 1200  # rows, from which one call to LAPACK keeps Ctrl-C waiting too long


def blocks(total: int, width: int, entries: int = 2**21) -> Iterator[slice]:
    """Slices of range(total) such that a block of that many rows and `width` columns stays small."""
    step = max(1, entries // max(1, width))
    return (slice(start, min(start + step, total)) for start in range(0, total, step))


def dense(X: Samples) -> Array:
    return X.toarray() if sp.issparse(X) else X


def squared_lengths(X: Samples) -> Array:
    return np.asarray(X.multiply(X).sum(axis=1)).ravel() if sp.issparse(X) else np.einsum("ij,ij->i", X, X)


def squared_distances(first: Array, second: Array) -> Array:
    distances = matmul(first, -2 * second.T)
    distances += squared_lengths(first)[:, None]
    distances += squared_lengths(second)
    return np.maximum(distances, 0, out=distances)


def peaks(X: Samples) -> Array:
    """The largest magnitude in each row."""
    return np.maximum(
        dense(X.max(axis=1)).astype(np.float64), -dense(X.min(axis=1)).astype(np.float64)
    ).ravel()


def normalise(points: Array) -> Array:
    """Rows of moderate size scaled to unit length. Zero rows stay zero."""
    lengths = np.sqrt(squared_lengths(points))
    return points / np.where(lengths > 0, lengths, 1)[:, None]


def unit_rows(X: Samples, dtype: Any = np.float32) -> Samples:
    """A copy with rows of unit length, safe from overflow and underflow at any magnitude."""
    if sp.issparse(X):
        X = sp.csr_array(X, dtype=np.float64, copy=True)
        counts = np.diff(X.indptr)
        X.data /= np.repeat(peaks(X), counts)
        X.data /= np.repeat(np.sqrt(squared_lengths(X)), counts)
        return X.astype(dtype)
    return unit_samples(X, dtype)


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and their vectors."""
    if matrix.size == 0:
        return np.empty(0, matrix.dtype), matrix
    # Unlike SciPy's, the core's solver frees the GIL, so that several can run side by side.
    solve = partial(kernels(matrix.dtype).eigh, np.ascontiguousarray(matrix))
    values, vectors = interruptibly(solve) if len(matrix) > LONG_DECOMPOSITION else solve()
    return values[0, ::-1], np.ascontiguousarray(vectors[::-1].T)


def right_singular_pairs(matrix: Array) -> tuple[Array, Array]:
    """The singular values that stand above rounding noise, and their right vectors as columns."""
    precise = matrix.astype(np.float64, copy=False)  # a Gram matrix squares the condition number
    squares, vectors = eigh(matmul(precise.T, precise))
    keep = squares > squares[:1].sum() * (1e-11 if matrix.dtype == np.float32 else 1e-14)
    return np.sqrt(squares[keep]), vectors[:, keep]


def orthonormal_span(matrix: Array) -> Array:
    """An orthonormal basis of the columns."""
    precise = matrix.astype(np.float64, copy=False)
    gram = matmul(precise.T, precise)
    factor, info = scipy.linalg.lapack.dpotrf(gram)
    pivots = np.diagonal(factor)
    if info == 0 and pivots.min() > 1e-4 * pivots.max():
        return matmul(precise, scipy.linalg.lapack.dtrtri(factor)[0]).astype(matrix.dtype)
    values, vectors = right_singular_pairs(matrix)
    return matmul(precise, vectors / values).astype(matrix.dtype)


def principal_axes(X: Samples, rank: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The leading singular values of X and its right vectors (d, at most rank), without centring."""
    n, d = X.shape
    if d <= (8 if n > LARGE and not sp.issparse(X) else 2) * rank:  # the Gram matrix costs least
        gram = np.zeros((d, d))
        for rows in blocks(n, d):
            block = dense(X[rows]).astype(np.float64)
            gram += matmul(block.T, block)
        squares, axes = eigh(gram)
        count = max(1, min(rank, np.count_nonzero(squares > 1e-12 * squares[0])))
        return np.sqrt(np.maximum(squares[:count], 0)), axes[:, :count].astype(X.dtype)
    transposed = X.T.tocsr() if sp.issparse(X) else X.T
    if n <= rank + 10:
        span = np.eye(n, dtype=X.dtype)
    else:
        span = matmul(X, rng.standard_normal((d, rank + 10), dtype=np.float32))
        for _ in range(2):
            # Two products in a row would round away what is faint beside a large baseline.
            span = matmul(X, orthonormal_span(matmul(transposed, orthonormal_span(span))))
        span = orthonormal_span(span)
    image = matmul(transposed, span)
    values, vectors = right_singular_pairs(image)
    if not len(values):  # all zeros; any axis will do, as for narrow data
        return np.zeros(1), np.eye(d, 1, dtype=X.dtype)
    return values[:rank], matmul(image, vectors[:, :rank] / values[:rank])
