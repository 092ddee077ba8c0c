"""The base models, against scikit-learn. What they leave out in closed form is left out by a refit."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.stats import rankdata
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsClassifier

from tlrr import TensorLRR
from tlrr._engine import distances, members
from tlrr._graph.coordinates import RankFrame
from tlrr._graph.distances import Candidate, Geometry
from tlrr._supervision.encoding import encode
from tlrr.datasets import draw_labels, make_subspaces

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(60, 5)).astype(np.float32) / 2
Y = np.where(np.arange(60) < 20, np.arange(60) % 3, -1)
TARGETS = np.eye(3)[Y]


def refitted(predict):
    """Each sample's scores, from the labels of the others."""
    return np.array(
        [predict(np.flatnonzero((Y >= 0) & (np.arange(60) != row)), [row])[0] for row in range(60)]
    )


def test_kernel_ridge():
    kernel = np.exp(-cdist(POINTS, POINTS, "sqeuclidean")) + 1

    def predict(rows, query):
        model = KernelRidge(alpha=0.1, kernel="precomputed").fit(kernel[np.ix_(rows, rows)], TARGETS[rows])
        return model.predict(kernel[np.ix_(query, rows)])

    assert_allclose(members.kernel_ridge(POINTS, Y, 3, POINTS[:, 0], 0.1), refitted(predict), atol=1e-3)


def test_linear_ridge():
    design, weights = np.column_stack([POINTS, np.ones(60)]), 20 / 3 / np.bincount(Y[:20])[Y]

    def predict(rows, query):
        return (
            Ridge(fit_intercept=False).fit(design[rows], TARGETS[rows], weights[rows]).predict(design[query])
        )

    assert_allclose(members.linear_ridge(POINTS, Y, 3), refitted(predict), atol=1e-4)


def test_nearest_centre():
    def predict(rows, query):
        return -cdist(
            POINTS[query], [POINTS[rows[Y[rows] == c]].mean(axis=0) for c in range(3)], "sqeuclidean"
        )

    assert_allclose(members.nearest_centre(POINTS, Y, 3), refitted(predict), atol=1e-4)


def test_nearest_label():
    expected = refitted(
        lambda rows, query: KNeighborsClassifier(1).fit(POINTS[rows], Y[rows]).predict(POINTS[query])
    )
    assert_array_equal(members.nearest_label(POINTS, Y, 3).argmax(axis=1), expected)


def test_the_forest_does_not_recall_random_labels():
    columns, y = RNG.normal(size=(300, 4)).astype(np.float32), RNG.integers(3, size=300)
    assert np.mean(members.forest(columns, y, 3, columns[:, 0], RNG).argmax(axis=1) == y) < 0.45


@pytest.mark.parametrize("family", ["standard", "direction"])
@pytest.mark.parametrize("answer", [0, 5])
def test_a_left_out_distance_is_that_of_the_scatter_without_the_answer(family, answer):
    geometry, given = Geometry({family: POINTS}, np.empty(0)), encode(60, Y, [(30, 31)])
    candidate, moments = Candidate(family, 0.2, emphasis=0), geometry.moments[family]
    query, size = (30, np.inf) if answer == 0 else (answer - 1, np.sum(Y[answer - 1] == Y))
    fewer = (
        replace(given, must_link=given.must_link[:0])
        if answer == 0
        else encode(60, np.where(np.arange(60) == query, -1, Y), [(30, 31)])
    )
    scatter, shares = (
        moments.linked_scatter(given),
        [moments.linked_steps(each)[1] for each in (given, fewer)],
    )
    without = moments.linked_scatter(fewer) * shares[0] / shares[1] + 0.2 * np.trace(scatter) / 5 * np.eye(5)
    white = (POINTS - moments.mean) @ np.linalg.cholesky(np.linalg.inv(without))
    [metric], one = geometry.learn([candidate], given), np.atleast_1d
    found = distances._left_out_distances(
        geometry, given, candidate, metric, one(answer), one(size), one(query)
    )
    expected = cdist(white[[query]], white, "cosine" if family == "direction" else "sqeuclidean")
    assert_allclose(found, expected * (2 if family == "direction" else 1), atol=1e-4)


def test_no_distance_has_held_out_skill_on_noise():
    rng = np.random.default_rng(0)
    given = encode(300, np.where(np.arange(300) < 60, np.arange(300) % 20, -1))
    geometry = Geometry({"direction": rng.normal(size=(300, 128)).astype(np.float32)}, np.empty(0))
    candidates = [distances.CANDIDATES["direction"], distances.CANDIDATES["direction, whitened"]]
    answers = distances._held_out_answers(geometry, given)
    for candidate, metric in zip(candidates, geometry.learn(candidates, given), strict=True):
        # By chance, the nearest of 59 labels is one of the two of the same class in 3% of the cases.
        # With the answer left in the emphasis, it is in most.
        assert np.mean(distances._held_out_skills(geometry, given, answers, candidate, metric) > 0.5) < 0.15


@pytest.mark.parametrize(("offset", "opposite"), [(0, 0.5), (3, 0)])
def test_only_samples_around_the_origin_have_opposite_neighbours(offset, opposite):
    rng = np.random.default_rng(0)
    centres = offset * rng.normal(
        size=(100, 20)
    )  # groups so small that they do not fill a list of neighbours
    points = (centres[np.arange(400) % 100] + rng.normal(size=(400, 20))).astype(np.float32)
    geometry = Geometry({"direction": points, "subspace": points}, np.empty(0))
    signs, _ = distances.distance_signs(geometry, encode(400, None), ["subspace"])
    assert signs["opposite neighbours"][0] == pytest.approx(opposite, abs=0.07)


def test_ranks_are_those_of_scipy():
    X = np.column_stack([RNG.lognormal(0, 3, 65), RNG.integers(3, size=65)])
    assert_allclose(RankFrame(np.sort(X, axis=0)).coordinates(X), (rankdata(X, axis=0) - 0.5) / 65, atol=1e-6)


def test_b_is_read_along_the_labelled_rows():
    X, truth = make_subspaces(300, noise=0.1, random_state=0)
    y = draw_labels(truth, 0.1, random_state=0)
    model = TensorLRR(5, random_state=0).fit(X, y)
    B = np.asarray(model.augmented_constraints_)
    expected = np.array([B[y == label].mean(axis=0) for label in range(5)]).T
    found = members.along_labelled_rows(model.augmented_constraints_, model.affinity_matrix_, y, 5)
    assert_allclose(found[y < 0], expected[y < 0], atol=1e-5)
    assert np.mean(expected.argmax(axis=1) == truth) > 0.9


@pytest.mark.parametrize("labelled", [0.1, 0])
@pytest.mark.parametrize("parameter", [{"lam": 1e-3}, {"beta": 0.01}])
def test_lam_and_beta_act_on_the_result(parameter, labelled):
    X, truth = make_subspaces(300, noise=0.25, random_state=0)
    y = draw_labels(truth, labelled, random_state=0) if labelled else None
    usual, other = (TensorLRR(5, random_state=0, **each).fit(X, y).confidence_ for each in ({}, parameter))
    assert np.abs(usual - other).max() > 0.02
