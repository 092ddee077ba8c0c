"""The core's building blocks against NumPy and SciPy."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.ensemble import ExtraTreesClassifier

import model as reference
from tlrr._graph.euclidean import euclidean_graph
from tlrr._numerics import native
from tlrr._numerics.graphs import leading_eigenpairs
from tlrr._numerics.linalg import principal_axes, unit_rows
from tlrr._numerics.threads import threads
from tlrr.metrics import clustering_accuracy

pytestmark = pytest.mark.usefixtures("two_threads")


@pytest.mark.parametrize("shape", [(1, 1, 1), (700, 9, 3), (3, 9, 700), (5, 3000, 4), (4, 0, 3)])
@pytest.mark.parametrize("orders", ["CC", "CF", "FC", "FF"])
def test_matmul(shape, orders, rng):
    a = np.asarray(rng.standard_normal(shape[:2]), order=orders[0])
    b = np.asarray(rng.standard_normal(shape[1:]), order=orders[1])
    assert_allclose(native.matmul(a, b), a @ b, atol=1e-10)
    assert_allclose(native.matmul(sp.csr_array(a), b), a @ b, atol=1e-10)


@pytest.mark.parametrize("orders", ["CC", "CF", "FC", "FF"])
def test_matmul_in_single_precision_at_every_edge_of_a_tile(orders, rng):
    for shape in [*rng.integers(1, 140, (40, 3)), (1700, 9, 17), (7, 1000, 65), (4, 0, 3)]:
        a = np.asarray(rng.standard_normal(shape[:2]), np.float32, orders[0])
        b = np.asarray(rng.standard_normal(shape[1:]), np.float32, orders[1])
        assert_allclose(native.matmul(a, b), a.astype(float) @ b, atol=2e-4)
        assert_allclose(native.matmul(a.T, a), a.T.astype(float) @ a, rtol=1e-5, atol=2e-4)


@pytest.mark.parametrize("unsigned", [False, True])
def test_nearest(unsigned, rng):
    queries, points = rng.standard_normal((300, 7)), rng.standard_normal((1100, 7))
    squares = cdist(queries, points, "sqeuclidean")
    if unsigned:
        squares = np.minimum(squares, cdist(queries, -points, "sqeuclidean"))
    indices, distances = native.nearest(queries, points, 5, unsigned)
    assert_allclose(distances, np.sort(squares, axis=1)[:, :5], rtol=1e-4)
    assert_allclose(np.take_along_axis(squares, indices, axis=1), distances, rtol=1e-4)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_the_graph_is_the_papers(form, rng):
    X = rng.standard_normal((200, 10))
    expected = reference.knn_weights(reference.unit_columns(X))
    assert_allclose(euclidean_graph(unit_rows(form(X))).toarray(), expected, atol=1e-5)


@pytest.mark.parametrize("width", [1, 11, 50, 70, 98])
def test_smoothing_solves_the_linear_system(width, rng):
    weights = reference.knn_weights(rng.standard_normal((3, 80)))
    anchor, pull = rng.standard_normal((80, width)), rng.uniform(0.1, 1, 80)
    expected = np.linalg.solve(np.diag(weights.sum(axis=1) + pull) - weights, pull[:, None] * anchor)
    assert_allclose(native.smooth(sp.csr_array(weights), anchor, pull, 1e-10), expected, atol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_every_copy_of_a_repeated_eigenvalue_is_found(form, rng):
    parts = [reference.knn_weights(rng.standard_normal((4, 60))) for _ in range(8)]
    values, vectors = leading_eigenpairs(form(scipy.linalg.block_diag(*parts).astype(np.float32)), 8, rng)
    assert_allclose(values, 1, atol=1e-4)
    assert_allclose(vectors.T @ vectors, np.eye(8), atol=1e-4)


@pytest.mark.parametrize("shape", [(300, 20), (300, 200), (15, 200), (4100, 70)])
def test_principal_axes(shape, rng):
    X = rng.standard_normal(shape) * 0.8 ** np.arange(shape[1])
    values, axes = principal_axes(X, 10, rng)
    assert_allclose(values, np.linalg.svd(X, compute_uv=False)[:10], rtol=1e-4)
    assert_allclose(np.linalg.norm(X @ axes, axis=0), values, rtol=1e-4)


def test_kmeans_finds_separated_centres(rng):
    centres = 20 * np.eye(12)
    found = native.kmeans(np.repeat(centres, 30, axis=0) + rng.standard_normal((360, 12)), 12, 10, rng)
    assert_array_equal(np.sort(cdist(found, centres).argmin(axis=1)), np.arange(12))


def test_accuracy_uses_a_one_to_one_matching():
    assert clustering_accuracy(["a", "a", "b", "b"], [1, 1, 0, 0]) == 1
    assert clustering_accuracy([0, 0, 0, 0, 1, 1], [0, 0, 1, 1, 2, 2]) == pytest.approx(4 / 6)
    with pytest.raises(ValueError, match="one length"):
        clustering_accuracy([0, 1], [0])


@pytest.mark.parametrize("shape", [(40, 7), (600, 130), (5000, 33), (30, 30)])
def test_gram_matrices_in_either_layout(shape):
    A = np.random.default_rng(0).standard_normal(shape)
    for matrix in (A, np.asfortranarray(A)):
        assert_allclose(native.matmul(matrix.T, matrix), A.T @ A, atol=1e-9)


@pytest.mark.parametrize("n", [2, 64, 201])
def test_the_affinity_across_tiles(n):
    Z, B = np.random.default_rng(n).standard_normal((2, n, n))
    assert_allclose(native.affinity(Z.T, B.T, 1.5), reference.affinity(Z, B, 1.5), atol=1e-5)
    assert_allclose(native.affinity(Z.T, None, 1.5), reference.affinity(Z, 0 * B, 1), atol=1e-5)


@pytest.mark.parametrize(("n", "count"), [(70, 5), (900, 13), (2500, 40), (700, 150)])
def test_tied_neighbours_fill_the_list(n, count):
    points = np.random.default_rng(0).integers(3, size=(n, 4)).astype(np.float32)
    indices, distances = native.nearest(points[:50], points, count)
    assert_allclose(distances, np.sort(np.square(points[:50, None] - points).sum(axis=2))[:, :count])
    assert all(len(set(row)) == count for row in indices.tolist())


@pytest.mark.parametrize("unsigned", [False, True])
def test_a_search_in_cells_is_exact_among_their_points(unsigned, rng):
    starts = np.cumsum([0, 2100, 0, 1, 40, 9, 130])  # one cell is taller than a tile
    points, queries = rng.standard_normal((starts[-1], 7)), rng.standard_normal((1300, 7))
    probes = rng.random((1300, 6)).argsort(axis=1)[:, :4].astype(np.int32)
    indices, distances = native.nearest_in_cells(queries, points, 12, unsigned, starts, probes)
    apart = cdist(queries, points, "sqeuclidean")
    apart = np.minimum(apart, cdist(queries, -points, "sqeuclidean")) if unsigned else apart
    apart[~(np.repeat(np.arange(6), np.diff(starts)) == probes[:, :, None]).any(axis=1)] = np.inf
    assert_allclose(distances, np.sort(apart)[:, :12], rtol=1e-4)
    assert_allclose(np.take_along_axis(apart, indices, 1), distances, rtol=1e-4)


def test_the_forest_votes_as_that_of_scikit_learn_does():
    X, truth = load_digits(return_X_y=True)
    votes = native.forest_votes(X[:300], truth[:300], 10, X, 400, np.random.default_rng(0))
    expected = ExtraTreesClassifier(400, random_state=0).fit(X[:300], truth[:300]).predict_proba(X)
    assert_array_equal(votes[:300], 400 * np.eye(10)[truth[:300]])
    assert np.abs(votes / 400 - expected).mean() < 0.015  # two draws of 400 trees differ by about 0.009
    with threads(1):
        assert_array_equal(
            native.forest_votes(X[:300], truth[:300], 10, X, 400, np.random.default_rng(0)), votes
        )


def test_the_forest_parts_the_closest_values_and_shares_out_equal_ones(rng):
    X = np.array([[1, 5], [np.nextafter(np.float32(1), 2, dtype=np.float32), 5], [3, 5], [3, 5]], np.float32)
    votes = native.forest_votes(X, np.arange(4), 4, X, 200, rng)
    assert_array_equal(votes[:2], 200 * np.eye(4)[:2])
    assert_allclose(votes[2:], [[0, 0, 100, 100]] * 2, atol=25)
    assert_array_equal(native.forest_votes(X, np.ones(4), 2, X, 3, rng), [[0, 3]] * 4)
