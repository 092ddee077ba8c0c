"""Made-up sets for what the corpus lacks: groups that stand clear of each other, subspaces, and shapes."""

from __future__ import annotations

import numpy as np
from sklearn.datasets import make_circles, make_moons

from problems import Array

_KINDS = 9 * (
    "groups",
    "uneven groups",
    "small groups",
    "embeddings",
    "subspaces",
    "shapes",
    "uneven groups",
    "groups",
    "small groups",
    "modes",
)
_KINDS += 6 * (*3 * ["few columns"], *3 * ["many small groups"], *2 * ["thresholds"])
_KINDS += 6 * ("thin subspaces", "thin subspaces", "small modes") + 12 * ("thin subspaces",)
_KINDS += 30 * ("one column",)
MADE_UP = len(_KINDS)
SUBSPACES = {f"made-up/{seed}" for seed, kind in enumerate(_KINDS) if "subspaces" in kind}
WITHOUT_GAPS = {f"made-up/{seed}" for seed, kind in enumerate(_KINDS) if kind == "thresholds"}


def made_up(seed: int) -> tuple[Array, Array]:
    rng, kind = np.random.default_rng([1, seed]), _KINDS[seed]
    if kind == "thresholds":  # among columns of noise
        X = rng.uniform(size=(rng.integers(400, 1200), rng.integers(6, 25)))
        return X, (X[:, 0] > rng.uniform(0.3, 0.7)) + 2 * (X[:, 1] > rng.uniform(0.3, 0.7)) * rng.integers(2)
    if kind in ("few columns", "one column"):
        truth = np.repeat(np.arange(k := rng.integers(2, 5)), rng.choice([8, 12, 30, 120], k))
        X = rng.standard_normal((len(truth), rng.choice([1, 1, 2, 3]) if kind == "few columns" else 1))
        return X + np.cumsum(rng.uniform(10, 30, (k, X.shape[1])), axis=0)[truth], truth
    if kind == "many small groups":
        truth = np.repeat(np.arange(rng.integers(20, 90)), rng.integers(3, 10))
        return _embeddings(truth, rng, rng.choice([16, 32, 64]), rng.uniform(0.1, 0.4)), truth
    if kind == "shapes":
        make = make_moons if rng.random() < 0.6 else lambda *n, **more: make_circles(*n, factor=0.5, **more)
        return make(int(rng.integers(200, 800)), noise=rng.uniform(0.03, 0.08), random_state=seed)
    if kind == "thin subspaces":
        truth = np.repeat(np.arange(rng.integers(2, 9)), rng.integers(20, 80))
        return _subspaces(truth, rng, int(rng.choice([8, 12, 20, 30, 60])), int(rng.integers(1, 4))), truth
    if kind in ("modes", "small modes"):  # each class is many unrelated modes
        modes = np.arange(1200) % (rng.integers(30, 300) if kind == "modes" else rng.integers(150, 400))
        return _embeddings(modes, rng, 16, 0.4), modes % rng.integers(2, 8)
    if kind == "small groups":
        sizes = np.full(int(np.geomspace(3, 80, 20)[rng.integers(20)]), rng.integers(3, 11))
    elif kind == "uneven groups":
        sizes = rng.choice([8, 30, 120], rng.integers(2, 8))
    else:
        k = int(np.geomspace(3, 60, 20)[rng.integers(20)] if kind == "embeddings" else rng.integers(2, 11))
        sizes = np.geomspace(1, rng.choice([1, 1, 5, 25]), k)
        sizes = np.maximum(sizes * rng.integers(150, 900) / sizes.sum(), 12 if kind == "subspaces" else 5)
    truth = np.repeat(np.arange(len(sizes)), sizes.astype(int))
    make = {"subspaces": _subspaces, "embeddings": _embeddings}.get(kind, _groups)
    return make(truth, rng), truth


def _groups(truth: Array, rng: np.random.Generator) -> Array:
    k = truth.max() + 1
    d = int(rng.choice([1, 2, 3, 5, 10, 30, 100, 300] if k < 9 else [5, 10, 30, 100]))
    centres = rng.standard_normal((k, d))
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2)[np.triu_indices(k, 1)]
    centres *= rng.uniform(4, 16) * (1 + d / 50) ** 0.5 / gaps.min()
    X = (centres - centres[0] * (rng.random() < 0.3))[truth] + rng.standard_normal((len(truth), d))
    return X * rng.choice([1, 1, 10]) ** rng.normal(size=d) + rng.choice([0, 0, 300]) * rng.normal(size=d)


def _embeddings(truth: Array, rng: np.random.Generator, d: int = 0, noise: float = 0) -> Array:
    d = d or int(rng.choice([32, 64, 128]))
    centres = rng.standard_normal((truth.max() + 1, d))
    return centres[truth] + (noise or rng.uniform(0.3, 1.6)) * rng.standard_normal((len(truth), d))


def _subspaces(truth: Array, rng: np.random.Generator, d: int = 0, dimension: int = 0) -> Array:
    d, dimension = d or int(rng.choice([20, 40, 100, 200])), dimension or int(rng.integers(2, 9))
    bases = rng.standard_normal((truth.max() + 1, dimension, d))
    shared = rng.integers(1 + dimension // 2)  # some subspaces intersect
    bases[:, :shared] = bases[0, :shared]
    X = np.einsum("ij,ijk->ik", rng.standard_normal((len(truth), dimension)), bases[truth])
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    return X + rng.choice([0, 0.1, 0.3, 0.6]) / np.sqrt(d) * rng.standard_normal(X.shape)


def crossing_flats(seed: int) -> tuple[Array, Array]:
    """Lines or planes in a few columns, through one point off the origin."""
    rng = np.random.default_rng([3, seed])
    k, d = int(rng.integers(2, 5)), int(rng.integers(2, 7))
    truth, bases = np.arange(100 * k) % k, rng.standard_normal((k, 1 + (d > 3 and rng.random() < 0.5), d))
    X = np.einsum("ij,ijk->ik", rng.uniform(-1, 1, (len(truth), bases.shape[1])), bases[truth])
    return X + 3 * rng.standard_normal(d) + rng.choice([0, 0.002, 0.01]) * rng.standard_normal(X.shape), truth


def cloud(seed: int) -> Array:
    """Samples without any groups."""
    rng = np.random.default_rng([2, seed])
    shape = int(np.geomspace(20, 1500, 20)[rng.integers(20)]), int(rng.choice([1, 2, 3, 5, 10, 30, 100, 300]))
    X = rng.uniform(-1, 1, shape) if shape[1] > 3 and rng.random() < 0.2 else rng.standard_normal(shape)
    return X * rng.choice([1, 1, 2]) ** rng.normal(size=shape[1]) + rng.choice([0, 0, 5])
