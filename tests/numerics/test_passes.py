"""The core's passes over samples and scores, and its regressions, against NumPy and SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.special import softmax
from scipy.stats.mstats import winsorize

from tlrr._engine.store import fingerprints
from tlrr._numerics import native

KINDS = [np.float64, np.float32, np.float16, np.uint8, np.int64, bool]

pytestmark = pytest.mark.usefixtures("two_threads")


def samples(kind, rng):
    """In neither C's order nor Fortran's."""
    return (rng.integers(4, size=(1400, 74)) * rng.uniform(1, 50, 74)).astype(kind)[::2, ::2]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("wanted", [np.float32, np.float64])
def test_unit_samples(kind, wanted, rng):
    X = samples(kind, rng)
    found = native.unit_samples(X, wanted)
    assert found.dtype == wanted
    expected = X / np.linalg.norm(X.astype(float), axis=1, keepdims=True)
    assert_allclose(found, expected, rtol=10 * np.finfo(wanted).eps)


def test_unit_samples_of_any_magnitude():
    X = np.outer([1e-310, 1e-170, 0, 1e170, 4e307], [3, -4])
    assert_allclose(native.unit_samples(X, np.float32), np.outer([1, 1, 0, 1, 1], [0.6, -0.8]), rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_standardise(kind, rng):
    X, centre, spread = samples(kind, rng), rng.normal(size=37), rng.uniform(0.1, 30, 37)
    standard, wildness = native.standardise(X, centre, spread, 3)
    assert_allclose(standard, np.clip((X - centre) / spread, -3, 3), rtol=1e-6)
    assert_allclose(wildness, np.abs((X - centre) / spread).max(axis=1))


def test_columns_are_winsorised_unless_that_leaves_them_flat(rng):
    X = rng.standard_cauchy((200, 40)) * (rng.random((200, 40)) < 0.7)
    X[2:, 0] = 0
    expected = np.column_stack([X[:, 0], winsorize(X[:, 1:], (0.02, 0.02), axis=0)])
    found = native.summarise_columns(X, 4)
    assert_allclose(found["mean"] * found["unit"], expected.mean(axis=0))
    assert_allclose(found["deviation"] * found["unit"], expected.std(axis=0))
    assert_allclose(found["present"], np.mean(expected != 0, axis=0))


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_only_equal_rows_have_one_fingerprint(form, rng):
    X = rng.integers(-2, 3, size=(5000, 5)) * rng.choice([-1.0, 1.0], (5000, 5))  # with zeros of both signs
    kinds, hashes = np.unique(X + 0.0, axis=0, return_inverse=True)[1].ravel(), fingerprints(form(X))
    assert len(set(hashes)) == kinds.max() + 1 == len(set(zip(hashes, kinds, strict=True)))


@pytest.mark.parametrize("width", [None, 0, 5])
@pytest.mark.parametrize("unit", [False, True])
def test_embed(width, unit, rng):
    X = rng.normal(size=(700, 9))
    transform = None if width is None else rng.normal(size=(9, width))
    expected = X - X[3] if transform is None else (X - X[3]) @ transform
    if unit:
        expected /= np.linalg.norm(expected, axis=1, keepdims=True) + 1e-30
    assert_allclose(native.embed(X, X[3], transform, unit=unit), expected, atol=1e-5)


@pytest.mark.parametrize("k", [1, 2, 7, 40])
def test_passes_over_scores(k, rng):
    scores = np.round(10 * rng.normal(size=(1203, k))).astype(np.float32)  # with ties
    clusters, margins = native.leaders(scores)
    assert_array_equal(clusters, scores.argmax(axis=1))
    assert_array_equal(margins, np.ptp(np.sort(scores)[:, -2:], axis=1))
    assert_allclose(native.softmax(scores), softmax(scores.astype(float), axis=1), rtol=2e-6, atol=1e-25)
    assert_allclose(native.weighted_sum([scores, scores**2], [2, -0.5]), 2 * scores - scores**2 / 2)
    centred = scores - scores.mean(axis=1, keepdims=True)
    assert_allclose(native.standardised_scores(scores.copy()), centred / (centred.std() + 1e-20), atol=1e-5)
    shares = np.sign(scores) * np.exp(scores / 2)
    floors = 1e-3 * shares.clip(0).mean(axis=1, keepdims=True, dtype=float) + 1e-8
    assert_allclose(native.floored_logarithm(shares.copy()), np.log(shares.clip(0) + floors), atol=3e-6)


def test_weight_inside(rng):
    graph, labels = rng.random((700, 700)) * (rng.random((700, 700)) < 0.02), rng.integers(4, size=(2, 700))
    expected = [graph[each[:, None] == each].sum() for each in labels]
    assert_allclose(native.weight_inside(sp.csr_array(graph), labels), expected, rtol=1e-6)


@pytest.mark.parametrize("count", [1, 5, 300])
def test_kernel_ridge_leaves_each_anchor_out(count, rng):
    points, targets = rng.normal(size=(600, 6)) / 3, rng.random((count, 3))
    anchors = rng.permutation(600)[:count]
    kernel = 1 + np.exp(-cdist(points, points[anchors], "sqeuclidean"))

    def fitted(kept):
        system = kernel[anchors][np.ix_(kept, kept)] + 0.1 * np.eye(kept.sum())
        return kernel[:, kept] @ np.linalg.solve(system, targets[kept])

    scores, others = native.kernel_ridge(points, anchors, targets, 0.1), np.setdiff1d(range(600), anchors)
    assert_allclose(scores[others], fitted(np.full(count, True))[others], atol=1e-3)
    for left_out in range(0, count, 50):
        expected = fitted(np.arange(count) != left_out)[anchors[left_out]]
        assert_allclose(scores[anchors[left_out]], expected, atol=1e-3)


def test_ridge_costs_are_those_of_the_regression(rng):
    """On no members, on fewer than dimensions, on more, and on more that span only a part."""
    points, labels = rng.normal(size=(900, 12)), np.repeat([1, 2, 3, -1], [5, 400, 95, 400])
    points[labels == 3, 4:] = 0
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    ridges = np.array([1, 0.3, 9, 2])
    costs = native.ridge_costs(native.ridge_factors(points, labels, ridges), points)
    for cluster, ridge in enumerate(ridges):
        members = points[labels == cluster]
        weights = np.linalg.solve(members @ members.T + ridge * np.eye(len(members)), members @ points.T).T
        expected = np.square(points - weights @ members).sum(axis=1) + ridge * np.square(weights).sum(axis=1)
        assert_allclose(costs[:, cluster], expected, atol=1e-5)
