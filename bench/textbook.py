"""The speed baseline: the paper's Algorithm 1 and its LRR pre-pass, in float64 NumPy with full SVDs.

X is d×n here, as in the paper. The depth-2 Fourier transform is taken as a real sum and difference,
and the constant inverse is formed once, so the baseline is not slower than it has to be.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[np.float64]

TOLERANCE = 1e-3
GROWTH = 1.1
LARGEST_PENALTY = 1e10


def threshold_singular_values(matrix: Array, threshold: float) -> Array:
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    keep = values > threshold
    return (left[:, keep] * (values[keep] - threshold)) @ right[keep]


def shrink_columns(matrix: Array, threshold: float) -> Array:
    return matrix * np.maximum(0, 1 - threshold / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300))


def settled(*differences: Array) -> bool:
    return all(np.abs(difference).max() < TOLERANCE for difference in differences)


def lrr(X: Array, lam: float) -> tuple[Array, int]:
    """Returns Z and the number of iterations."""
    n = X.shape[1]
    inverse = np.linalg.inv(np.eye(n) + X.T @ X)
    Z, J, Y2 = np.zeros((3, n, n))
    E, Y1 = np.zeros((2, *X.shape))
    mu, steps = 1e-4, 0
    while True:
        steps += 1
        before = (Z, J, E)
        J = threshold_singular_values(Z + Y2 / mu, 1 / mu)
        Z = inverse @ (X.T @ (X - E + Y1 / mu) + J - Y2 / mu)
        misfit = X - X @ Z
        E = shrink_columns(misfit + Y1 / mu, lam / mu)
        if settled(misfit - E, Z - J, *map(np.subtract, before, (Z, J, E))):
            return Z, steps
        Y1, Y2 = Y1 + mu * (misfit - E), Y2 + mu * (Z - J)
        mu = min(GROWTH * mu, LARGEST_PENALTY)


def algorithm_1(
    X: Array, signs: Array, laplacian: Array, lam: float, beta: float, scale: float
) -> tuple[Array, Array, int]:
    """Returns Z, B and the number of iterations."""
    n = X.shape[1]
    inverse = np.linalg.inv(np.eye(n) + X.T @ X)
    Z, B, D, CZ, CB, YZ, YB, Y3 = np.zeros((8, n, n))
    E, Y1 = np.zeros((2, *X.shape))
    mu, steps = 1e-3, 0
    while True:
        steps += 1
        before = (Z, B, D, E, CZ, CB)
        first, second = Z + YZ / mu, B + YB / mu
        total = threshold_singular_values(first + second, 1 / mu)
        difference = threshold_singular_values(first - second, 1 / mu)
        CZ, CB = (total + difference) / 2, (total - difference) / 2
        Z = inverse @ (X.T @ (X - E + Y1 / mu) + CZ - YZ / mu)
        B = np.linalg.solve(2 * beta * laplacian + 2 * mu * np.eye(n), (mu * (CB + D) - YB - Y3).T).T
        D = np.where(signs != 0, scale * signs, B + Y3 / mu)
        misfit = X - X @ Z
        E = shrink_columns(misfit + Y1 / mu, lam / mu)
        if settled(misfit - E, Z - CZ, B - CB, B - D, *map(np.subtract, before, (Z, B, D, E, CZ, CB))):
            return Z, B, steps
        Y1, YZ, YB, Y3 = Y1 + mu * (misfit - E), YZ + mu * (Z - CZ), YB + mu * (B - CB), Y3 + mu * (B - D)
        mu = min(GROWTH * mu, LARGEST_PENALTY)
