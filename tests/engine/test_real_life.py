"""The default on what real data does: repeats, baselines, typing errors, long tails and rigid motions."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from sklearn.datasets import load_breast_cancer, load_digits, load_wine, make_blobs

from draws import first_labels
from tlrr import TensorLRR
from tlrr._numerics.scores import ranks_within
from tlrr.metrics import clustering_accuracy


@pytest.mark.parametrize(("form", "jitter"), [(np.asarray, 0), (sp.csr_array, 0), (np.asarray, 1e-4)])
def test_repeated_rows_do_not_spoil_clusters(form, jitter):
    X, truth = make_blobs(60, centers=3, n_features=10, random_state=0)
    X = np.tile(X, (15, 1)) + jitter * np.random.default_rng(0).standard_normal((900, 10))
    model = TensorLRR(3, random_state=0).fit(form(X))
    assert clustering_accuracy(np.tile(truth, 15), model.labels_) == 1
    assert model.confidence_.shape == model.outlier_scores_.shape == (900,)


def test_copies_share_a_label_and_a_representation(blobs):
    X, y, _ = blobs
    once = TensorLRR(3, random_state=0).fit(X, y)
    twice = TensorLRR(3, random_state=0).fit(np.vstack([X, X]), np.append(np.full(90, -1), y))
    assert_array_equal(twice.labels_, np.tile(once.labels_, 2))
    rebuilt = np.vstack([X, X]).T @ np.asarray(twice.representation_)
    assert_allclose(rebuilt[:, 90:], X.T @ np.asarray(once.representation_), rtol=1e-3)


@pytest.mark.parametrize("width", [256, 257, 1500])
def test_faint_peaks_on_a_baseline_are_told_apart(width):
    axis, truth = np.linspace(0, 1, width), np.arange(120) % 3
    X = 2 - axis + 0.004 * np.exp(-(((axis - 0.25 * (1 + truth[:, None])) / 0.03) ** 2))
    X += 0.001 * np.random.default_rng(0).standard_normal(X.shape)
    assert np.mean(TensorLRR(3, random_state=0).fit_predict(X, first_labels(truth, 3)) == truth) > 0.97


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer])
def test_a_mistyped_cell_stands_out_and_leaves_the_other_rows(load):
    (X, truth), rng, moved = load(return_X_y=True), np.random.default_rng(0), []
    y, model = first_labels(truth, 3), TensorLRR(truth.max() + 1, random_state=0)
    before = model.fit_predict(X, y)
    for factor in 2 * [100, 1000, -1e6]:
        typed, row = X.copy(), rng.choice(np.flatnonzero(y < 0))
        typed[row, rng.integers(X.shape[1])] *= factor
        moved.append(np.count_nonzero(np.delete(model.fit_predict(typed, y) != before, row)))
        assert model.outlier_scores_.argmax() == row
    assert np.mean(moved) <= 1  # rows at a tie move with any change at all


def test_a_long_tail_keeps_its_sizes_and_an_honest_confidence():
    X, truth = load_digits(return_X_y=True)
    rows = np.random.default_rng(0).permutation(len(X))
    rows = rows[ranks_within(truth[rows], np.arange(len(X))) < np.geomspace(170, 9, 10)[truth[rows]]]
    y = first_labels(truth[rows], 3)
    model = TensorLRR(10, random_state=0).fit(X[rows], y)
    accuracy = np.mean((model.labels_ == truth[rows])[y < 0])
    assert accuracy > 0.9
    assert abs(model.confidence_[y < 0].mean() - accuracy) < 0.1


@pytest.mark.parametrize("labels", [0, 2])
def test_rigid_motions_are_told_apart_where_the_bodies_overlap(labels):
    rng, truth = np.random.default_rng(0), np.repeat([0, 1, 2], [150, 50, 30])
    points, frames = 100 * rng.standard_normal((230, 3)), np.arange(25)[:, None]
    tracks = np.empty((230, 25, 2))
    for body in range(3):
        turns = Rotation.from_rotvec(0.03 * frames * rng.standard_normal(3)).as_matrix()[:, :2]
        shifts = 300 + np.cumsum(rng.standard_normal((25, 2)), axis=0)
        tracks[truth == body] = np.einsum("fij,pj->pfi", turns, points[truth == body]) + shifts
    X = tracks.reshape(230, 50) + 0.2 * rng.standard_normal((230, 50))
    found = TensorLRR(3, random_state=0).fit_predict(X, first_labels(truth, labels))
    assert clustering_accuracy(truth, found) > 0.98


def test_a_few_outliers_do_not_take_a_clusters_place():
    X, truth = load_wine(return_X_y=True)
    assert clustering_accuracy(truth, TensorLRR(3, random_state=0).fit_predict(X)) > 0.9
