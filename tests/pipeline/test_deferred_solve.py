"""A large fit whose clusters do not need Z solves the tensor model only for whoever reads its results."""

import pickle
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

import tlrr
from open_data import groups
from tlrr import TensorLRR, TensorLRRClassifier
from tlrr._pipeline import steps

X, TRUTH = groups(4, 50)
X, TRUTH = np.vstack([X, X[:5]]), np.append(TRUTH, TRUTH[:5])  # with repeats, which the results must cover
Y = np.where(np.arange(len(X)) < 20, TRUTH, -1)


def fit(n=None, **parameters):
    return TensorLRR(4, random_state=0, **parameters).fit(X[:n], Y[:n])


@pytest.fixture(scope="module")
def solved_at_once():
    return fit()


@pytest.fixture
def solves(monkeypatch, solved_at_once):
    monkeypatch.setattr(steps, "LARGE", 100)
    with patch.object(steps, "solve_views", wraps=steps.solve_views) as spy:
        yield spy


def test_the_results_are_those_of_a_solve_in_the_fit(solved_at_once, solves):
    model = fit()
    model.predict(X[:9]), model.suggest_pairs(3), model.label_doubt_
    assert solves.call_count == 0
    for name in (
        "outlier_scores_",
        "representation_",
        "augmented_constraints_",
        "scale_",
        "n_iter_",
        "labels_",
    ):
        assert_array_equal(np.asarray(getattr(model, name)), np.asarray(getattr(solved_at_once, name)))
    assert solves.call_count == 1


def test_a_stored_model_is_whole(solved_at_once, solves, tmp_path):
    fit().save(tmp_path / "model")
    copies = tlrr.load(tmp_path / "model"), pickle.loads(pickle.dumps(fit()))
    assert solves.call_count == 2
    for model in copies:
        assert_array_equal(model.outlier_scores_, solved_at_once.outlier_scores_)
    assert solves.call_count == 2


def test_a_new_fit_forgets_the_old_results(solves):
    model = fit(150)
    assert len(model.outlier_scores_) == 150
    assert len(model.partial_fit(X[150:]).outlier_scores_) == len(X)
    assert len(model.fit(X[:120], Y[:120]).fit(X[:90], Y[:90]).outlier_scores_) == 90


def test_whoever_sets_the_solver_hears_of_trouble_at_once(solves):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        fit(max_iter=1)


def test_junk_and_the_classifier_wait_too(solves):
    model, classifier = fit(noise=True), TensorLRRClassifier(random_state=0).fit(X, Y)
    assert solves.call_count == 0
    assert len(model.outlier_scores_) == len(X)
    assert classifier.n_iter_ == len(classifier.clusterer_.history_["rank"])


def test_an_unfitted_model_has_none_of_them():
    assert not hasattr(TensorLRR(), "outlier_scores_")
    assert not hasattr(TensorLRRClassifier(), "n_iter_")
