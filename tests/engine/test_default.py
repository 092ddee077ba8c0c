"""The untuned default, on each kind of data and supervision."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_digits, load_wine, make_blobs, make_moons

from tlrr import TensorLRR, datasets
from tlrr.datasets import draw_labels, draw_pairs, make_subspaces
from tlrr.metrics import clustering_accuracy


@pytest.fixture(scope="module")
def digits():
    X, truth = load_digits(return_X_y=True)
    rows = np.random.default_rng(0).permutation(len(X))[:800]
    return X[rows], truth[rows]


def fit(X, k, **given):
    options = {name: given.pop(name) for name in ("constraints", "graph", "assign") if name in given}
    return TensorLRR(k, random_state=0, **options).fit(X, **given)


@pytest.mark.parametrize(
    "data",
    [
        load_wine(return_X_y=True),
        make_moons(300, noise=0.07, random_state=0),
        make_subspaces(200, 20, 4, 1, noise=0.02, random_state=0),
        make_subspaces(400, 30, 5, 6, noise=0.05, random_state=0),
    ],
    ids=["unlike units", "curved", "lines through the origin", "subspaces"],
)
def test_one_default_suits_unlike_data(data):
    X, truth = data
    model = fit(X, truth.max() + 1, y=draw_labels(truth, 0.05, random_state=0))
    assert np.mean(model.labels_ == truth) > 0.94


def test_opposite_samples_of_a_subspace_belong_together():
    X, truth = make_subspaces(120, 20, 3, 1, noise=0.01, random_state=0)
    model = fit(X, 3)
    assert clustering_accuracy(truth, model.labels_) == 1
    assert_array_equal(model.predict(-X), model.labels_)


def test_pairs_help_and_are_all_honoured(digits):
    X, truth = digits
    must, cannot = draw_pairs(truth, 300, random_state=0)
    labels = fit(X, 10, must_link=must, cannot_link=cannot).labels_
    assert np.equal(*labels[must].T).all()
    assert not np.equal(*labels[cannot].T).any()
    assert clustering_accuracy(truth, labels) > max(0.94, clustering_accuracy(truth, fit(X, 10).labels_))


@pytest.mark.parametrize("k", [5, "auto"])
def test_classes_without_labels_are_discovered(k):
    X, truth = make_blobs(300, 8, centers=5, random_state=0)
    y = np.where(np.isin(truth, [1, 4]), draw_labels(truth, 0.1, random_state=0), -1)
    model = fit(X, k, y=y)
    assert_array_equal(model.classes_, [1, 4])
    assert_array_equal(model.labels_[y >= 0], y[y >= 0] == 4)
    assert clustering_accuracy(truth, model.labels_) == 1


def test_equal_label_counts_do_not_force_equal_sizes():
    def accuracy(draw):
        X, truth = load_digits(return_X_y=True)
        rows = np.random.default_rng(draw).permutation(len(X))[:800]
        X, truth = X[rows], truth[rows]
        place = (np.cumsum(truth[:, None] == np.arange(10), axis=0) - 1)[np.arange(len(X)), truth]
        keep = (truth % 2 == 0) | (place < 12)
        return np.mean(fit(X[keep], 10, y=np.where(place < 5, truth, -1)[keep]).labels_ == truth[keep])

    assert np.mean([accuracy(draw) for draw in range(6)]) > 0.93


def test_soft_constraints_expose_flipped_pairs(digits):
    X, truth = digits
    must, cannot = draw_pairs(truth, 400, random_state=0)
    flipped = {*map(tuple, must[:40].tolist()), *map(tuple, cannot[:40].tolist())}
    must, cannot = np.vstack([cannot[:40], must[40:]]), np.vstack([must[:40], cannot[40:]])
    model = fit(X, 10, must_link=must, cannot_link=cannot, constraints="soft")
    assert clustering_accuracy(truth, model.labels_) > 0.92
    assert np.mean([tuple(pair) in flipped for pair in model.suspect_constraints_[:50].tolist()]) > 0.9


def test_soft_constraints_overrule_a_wrong_label(blobs):
    X, _, truth = blobs
    y = draw_labels(truth, 0.3, random_state=0)
    wrong = np.flatnonzero(y == 0)[0]
    y[wrong] = 1
    assert fit(X, 3, y=y).labels_[wrong] == 1
    model = fit(X, 3, y=y, constraints="soft")
    assert_array_equal(model.labels_, truth)
    assert_array_equal(model.suspect_constraints_, [[wrong, wrong]])


def test_cannot_links_that_need_a_search_are_honoured():
    rng = np.random.default_rng(0)
    _, cannot = draw_pairs(np.arange(40) % 3, 110, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        labels = fit(rng.standard_normal((40, 5)), 3, cannot_link=cannot).labels_
    assert not np.equal(*labels[cannot].T).any()


def test_impossible_cannot_links_are_listed(blobs):
    with pytest.warns(UserWarning, match=r"1 cannot-link constraints with 2 clusters: \(\d, \d\)"):
        model = fit(blobs[0], 2, cannot_link=[(0, 1), (1, 2), (0, 2)])
    [(first, second)] = model.suspect_constraints_
    assert model.labels_[first] == model.labels_[second]


@pytest.mark.parametrize(
    ("n", "features", "k", "dimension"),
    [
        (200, 30, 2, 3),
        (300, 50, 7, 4),
        (900, 10, 6, 2),
        (90, 20, 3, 1),
        (120, 100, 4, 10),
        (600, 15, 12, 3),
        (150, 20, 5, 2),
    ],
)
def test_the_number_of_clean_subspaces_is_exact(n, features, k, dimension):
    X, truth = make_subspaces(n, features, k, dimension, random_state=k)
    model = fit(X, "auto")
    assert model.n_clusters_ == k
    assert clustering_accuracy(truth, model.labels_) > 0.99


def test_outliers_get_the_highest_scores():
    X, _ = make_subspaces(300, 40, 3, 3, noise=0.01, random_state=0)
    X[:10] = np.random.default_rng(0).standard_normal((10, 40))
    assert set(np.argsort(-fit(X, 3).outlier_scores_)[:10]) == set(range(10))


@pytest.mark.parametrize("options", [{}, {"graph": "euclidean", "assign": "spectral"}])
def test_predictions_are_as_good_as_the_fit(digits, options):
    X, truth = digits
    y = draw_labels(truth[:600], 0.2, random_state=0)
    model = fit(X[:600], 10, y=y, **options)
    right = model.labels_ == truth[:600]
    assert np.mean(model.predict(X[600:]) == truth[600:]) > right[y < 0].mean() - 0.03
    assert model.confidence_[right].mean() > model.confidence_[~right].mean() + 0.1
    assert_array_equal(model.predict(X[:600]), model.labels_)
    assert_allclose(model.predict_proba(X[:600]).max(axis=1), model.confidence_, atol=1e-5)


def test_a_far_sample_gets_flat_probabilities(blobs):
    X, y, _ = blobs
    probabilities = fit(X, 3, y=y).predict_proba([1e4 * X[0], -X[0], 1e300 * np.eye(12)[0], 0 * X[0]])
    assert_allclose(probabilities.sum(axis=1), 1)
    assert probabilities.max() < 0.5


def test_suggested_pairs_are_open_questions_about_doubtful_samples(digits):
    (X, truth), asked, overall = digits, [], []
    for draw in range(4):  # the questions are a random draw, and fifty alone are too few to judge it
        y = draw_labels(truth, 0.02, random_state=draw)
        model = fit(X, 10, y=y)
        pairs = model.suggest_pairs(50)
        assert len(np.unique(np.sort(pairs), axis=0)) == 50
        assert (y[pairs[:, 0]] < 0).all()
        assert_array_equal(model.suggest_pairs(5), pairs[:5])
        wrong = model.labels_ != truth
        asked.append(wrong[pairs[:, 0]].mean())
        overall.append(wrong.mean())
    assert np.mean(asked) > 2 * np.mean(overall)


def test_suggestions_run_out_when_all_is_known():
    model = fit(np.eye(4), 2, must_link=[(0, 1)], cannot_link=[(1, 2)])
    assert len(model.suggest_pairs(100)) == 2


@pytest.mark.usefixtures("paper_data")
def test_the_default_beats_the_tuned_paper_at_five_percent():
    scores = []
    for name in set(datasets.NAMES) - {"BF0502"}:
        X, truth = datasets.load(name)
        order = np.random.default_rng(0).permutation(len(X))
        labels = fit(X[order], truth.max() + 1, y=datasets.load_draw(name, 0.05, 2)[order]).labels_
        scores.append(clustering_accuracy(truth[order], labels))
    assert np.mean(scores) >= 0.85
