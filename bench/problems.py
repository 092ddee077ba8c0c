"""Data and supervision for the accuracy benchmarks. Every problem is shuffled."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray
from sklearn import datasets as bundled
from sklearn.feature_extraction.text import TfidfTransformer

from tlrr import datasets
from tlrr._numerics.scores import ranks_within

Array = NDArray[Any]
Data = tuple[Array, Array]


def _more(filename: str) -> dict[str, Array]:
    return scipy.io.loadmat(Path(os.environ["TLRR_MORE_DATA"]) / filename)


def usps() -> Data:
    contents = _more("USPS.mat")
    return contents["DAT"].T, contents["labels"].ravel()


def pen_digits() -> Data:
    contents = _more("PenDigits.mat")
    return np.hstack([contents["Xtrain"], contents["Xtest"]]).T, np.vstack(
        [contents["Ytrain"], contents["Ytest"]]
    ).ravel()


def motion(name: str) -> Data:
    contents = _more(f"{name}_truth.mat")
    return contents["x"][:2].transpose(1, 2, 0).reshape(len(contents["s"]), -1), contents["s"].ravel()


def intersecting(features: int, dimension: int, shared: int, corrupted: float = 0) -> Data:
    """Five subspaces with `shared` common directions. Corrupted samples get noise of twice their length."""
    rng = np.random.default_rng(0)
    truth, common = np.arange(500) % 5, rng.standard_normal((features, shared))
    bases = [
        np.linalg.qr(np.hstack([common, rng.standard_normal((features, dimension - shared))]))[0]
        for _ in range(5)
    ]
    X = np.array([bases[label] @ rng.standard_normal(dimension) for label in truth])
    noise = np.where(rng.random((500, 1)) < corrupted, 2 / np.sqrt(features), 0.05)
    return X / np.linalg.norm(X, axis=1, keepdims=True) + noise * rng.standard_normal(X.shape), truth


def text() -> Data:
    """TF-IDF of short documents drawn from five perturbed Zipf distributions."""
    rng = np.random.default_rng(0)
    truth, topics = np.arange(800) % 5, np.exp(0.7 * rng.standard_normal((5, 3000))) / np.arange(1, 3001)
    counts = [rng.multinomial(rng.integers(15, 60), topics[label] / topics[label].sum()) for label in truth]
    return TfidfTransformer().fit_transform(counts).toarray(), truth


SEVEN = [name for name in datasets.NAMES if name != "BF0502"]
SYNTHETIC: dict[str, Callable[[], Data]] = {
    "subspaces": partial(datasets.make_subspaces, noise=0.1, random_state=0),
    "crowded subspaces": partial(datasets.make_subspaces, 600, 12, 8, 5, noise=0.05, random_state=0),
    "intersecting subspaces": partial(intersecting, 30, 10, 5),
    "corrupted samples": partial(intersecting, 60, 8, 2, 0.3),
    "synthetic text": text,
}
OTHER: dict[str, Callable[[], Data]] = {
    "USPS": usps,
    "PenDigits": pen_digits,
    "cars1": partial(motion, "cars1"),
    "articulated": partial(motion, "articulated"),
    **{
        name: partial(getattr(bundled, f"load_{name}"), return_X_y=True)
        for name in ("iris", "wine", "breast_cancer", "digits")
    },
    **SYNTHETIC,
}


@cache
def load(name: str) -> Data:
    X, truth = datasets.load(name) if name in SEVEN else OTHER[name]()
    return X, np.unique(truth, return_inverse=True)[1]


def problem(name: str, kind: str, draw: int) -> tuple[Array, Array, dict[str, Array]]:
    """Samples, truth and `fit`'s keywords. Kinds: "5%", "n/10", "n/2 flipped", "unequal", "none"."""
    X, truth = load(name)
    rng = np.random.default_rng(draw)
    rows = rng.permutation(len(X))
    if kind == "unequal":
        rows = rows[(truth[rows] % 2 == 0) | (place_in_class(truth[rows]) < 12)]
    X, truth, given = X[rows], truth[rows], {}
    if kind == "unequal":
        given["y"] = first_labels(truth, 5)
    elif kind.endswith("%"):
        fraction = int(kind[:-1]) / 100
        given["y"] = (
            datasets.load_draw(name, fraction, draw)[rows]
            if name in SEVEN
            else datasets.draw_labels(truth, fraction, random_state=rng)
        )
    elif kind.startswith("n/"):
        must, cannot = datasets.draw_pairs(truth, len(X) // int(kind.split()[0][2:]), random_state=rng)
        if kind.endswith("flipped"):
            wrong = len(must) // 10
            must, cannot = (
                np.vstack([cannot[:wrong], must[wrong:]]),
                np.vstack([must[:wrong], cannot[wrong:]]),
            )
        given = {"must_link": must, "cannot_link": cannot}
    return X, truth, given


def place_in_class(truth: Array) -> Array:
    return ranks_within(truth, np.arange(len(truth)))


def _long_tail(n: int, k: int, spread: float, rng: np.random.Generator) -> Array:
    """Classes whose sizes fall as a power of their rank, by a factor of about `spread`, to at least four."""
    shares = np.arange(1, k + 1) ** -(np.log(spread) / np.log(k))
    return rng.permutation(
        np.concatenate([np.arange(4 * k) % k, rng.choice(k, n - 4 * k, p=shares / shares.sum())])
    )


def first_labels(truth: Array, count: int) -> Array:
    return np.where(place_in_class(truth) < count, truth, -1)


def photo_library(n: int, k: int, noise: float = 0.7) -> Data:
    """Like embeddings of faces: long-tailed clusters around random unit vectors in 128 dimensions."""
    rng = np.random.default_rng(0)
    truth, centres = _long_tail(n, k, 200, rng), rng.standard_normal((k, 128), np.float32)
    return (centres[truth] + noise * rng.standard_normal((n, 128), np.float32)) / np.float32(128**0.5), truth


def tailed_subspaces(n: int, k: int, noise: float = 0.11) -> Data:
    rng = np.random.default_rng(0)
    truth, bases = _long_tail(n, k, 60, rng), np.linalg.qr(rng.standard_normal((k, 128, 8)))[0]
    weights, X = rng.standard_normal((n, 8)), noise * rng.standard_normal((n, 128))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    for label in range(k):
        X[truth == label] += weights[truth == label] @ bases[label].T
    return X.astype(np.float32), truth


def small_modes(n: int, k: int) -> Data:
    """Each class is many unrelated modes of about 50 samples."""
    rng = np.random.default_rng(0)
    modes, centres = rng.integers(n // 50, size=n), rng.standard_normal((n // 50, 32), np.float32)
    return centres[modes] + 0.5 * rng.standard_normal((n, 32), np.float32), modes % k
