"""The paper's model in plain float64 NumPy, sharing no code with the package."""

import numpy as np
from scipy.spatial.distance import cdist


def unit_columns(X):
    X = np.asarray(X, float)
    return (X / np.linalg.norm(X, axis=1, keepdims=True)).T


def constraint_signs(n, y=None, must_link=(), cannot_link=()):
    signs = np.zeros((n, n))
    if y is not None:
        known = y >= 0
        signs = np.where(y[:, None] == y, 1.0, -1.0) * np.outer(known, known)
    for pairs, sign in ((must_link, 1), (cannot_link, -1)):
        for i, j in pairs:
            signs[i, j] = signs[j, i] = sign
    np.fill_diagonal(signs, 0)
    return signs


def knn_weights(columns):
    n = columns.shape[1]
    count = int(np.log2(n)) + 1
    distances = cdist(columns.T, columns.T)
    nearest = np.argsort(distances, axis=1)[:, : count + 1]
    near = np.take_along_axis(distances, nearest, axis=1)
    weights = np.zeros((n, n))
    np.put_along_axis(weights, nearest, np.exp(-(near**2) / near.mean() ** 2), axis=1)
    np.fill_diagonal(weights, 0)
    return (weights + weights.T) / 2


def laplacian(columns, signs):
    weights = np.where(signs == 0, knn_weights(columns), signs > 0)
    return np.diag(weights.sum(axis=1)) - weights


def objective(columns, signs, Z, B, lam, beta, scale):
    """With E = X − XZ, and B's constrained entries set exactly."""
    Z, B = np.asarray(Z, float), np.where(signs != 0, scale * signs, np.asarray(B, float))
    tnn = (np.linalg.norm(Z + B, "nuc") + np.linalg.norm(Z - B, "nuc")) / 2
    error = np.linalg.norm(columns - columns @ Z, axis=0).sum()
    return tnn + lam * error + beta * np.sum((B @ laplacian(columns, signs)) * B)


def fitted_objective(X, signs, model):
    matrices = model.representation_, model.augmented_constraints_
    return objective(unit_columns(X), signs, *matrices, model.lam_, model.beta_, model.scale_)


def affinity(Z, B, scale):
    Z = (abs(Z) + abs(Z.T)) / 2
    Z = (Z - Z.min(axis=0)) / np.ptp(Z, axis=0)
    B = np.clip(B / scale, -1, 1)
    Z = np.where(B >= 0, 1 - (1 - B) * (1 - Z), (1 + B) * Z)
    return (Z + Z.T) / 2 * (1 - np.eye(len(Z)))
