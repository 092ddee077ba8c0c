import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits

import tlrr
from draws import first_labels
from open_data import groups
from tlrr import MultiViewTensorLRR, TensorLRR
from tlrr._engine.config import CONFIG
from tlrr.metrics import clustering_accuracy

OLD, OLD_TRUTH = groups(4, 30)
NEW, NEW_TRUTH = groups(5, 25, seed=1)
TRUTH = np.append(OLD_TRUTH, NEW_TRUTH)
Y = np.array(["b", "c", "", "", ""])[first_labels(OLD_TRUTH, 4)]


def names(model):
    return model.cluster_names_[model.labels_]


@pytest.fixture(scope="module")
def fitted():
    return TensorLRR(random_state=0).fit(OLD, Y)


@pytest.fixture
def model(fitted):
    return copy.deepcopy(fitted)


def test_old_clusters_stay_and_a_new_one_follows(model, fitted):
    model.partial_fit(NEW)
    assert_array_equal(model.labels_[:120], fitted.labels_)
    assert model.cluster_names_.tolist() == ["b", "c", "cluster 2", "cluster 3", "cluster 4"]
    assert_array_equal(model.labels_ == 4, TRUTH == 4)
    assert clustering_accuracy(TRUTH, model.labels_) == 1
    assert_array_equal(model.predict(NEW + 0.01), model.labels_[120:])


def test_new_classes_name_old_and_new_clusters_in_place(model, fitted):
    model.partial_fit(NEW, np.array(["", "", "", "z", "a", ""])[first_labels(NEW_TRUTH, 3)])
    assert_array_equal(model.labels_[:120], fitted.labels_)
    assert model.classes_.tolist() == ["b", "c", "a", "z"]
    assert_array_equal(names(model), np.array(["b", "c", names(fitted)[OLD_TRUTH == 2][0], "z", "a"])[TRUTH])
    assert np.nanmax(model.label_doubt_) < 0.5


def test_made_up_numbers_stay_when_another_cluster_is_named():
    model = TensorLRR(random_state=0).fit(OLD, np.where(OLD_TRUTH < 2, first_labels(OLD_TRUTH, 4), -1))
    assert model.cluster_names_.tolist() == [0, 1, -2, -3]
    y = np.where(OLD_TRUTH[model.labels_ == 2][0] == NEW_TRUTH, 7, -1)
    assert model.partial_fit(NEW, y).cluster_names_.tolist() == [0, 1, 7, -3, -2]


def test_answers_are_kept_count_all_rows_and_can_be_replaced(model):
    one, other = np.flatnonzero(TRUTH == 2)[0], np.flatnonzero(TRUTH == 3)[-1]
    relabelled, dismissed = np.flatnonzero(Y == "b")[:2]
    model.partial_fit(NEW, must_link=[(one, other)], unrelated=[dismissed])
    model.partial_fit(NEW[:5] + 0.1, np.where(np.arange(250) == relabelled, "c", ""))
    assert model.labels_[one] == model.labels_[other]
    assert names(model)[[relabelled, dismissed]].tolist() == ["c", "no group"]
    assert set(names(model)[np.flatnonzero(Y == "c")]) == {"c"}


def test_a_given_count_holds_until_classes_outnumber_it():
    model = TensorLRR(4, random_state=0).fit(OLD, first_labels(OLD_TRUTH, 3))
    with pytest.warns(UserWarning, match="n_clusters=4 leaves them no cluster"):
        assert copy.deepcopy(model).partial_fit(NEW).n_clusters_ == 4
    assert_array_equal(model.partial_fit(NEW, first_labels(NEW_TRUTH, 3)).labels_, TRUTH)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"X": NEW[:, :5]}, "features"),
        ({"y": ["b"] * 3}, "one label for each of the 125"),
        ({"y": NEW_TRUTH}, "must be of the kind of the model's"),
        ({"must_link": [(0, 245)]}, "from 0 to 244"),
        ({"cannot_link": [np.flatnonzero(Y == "b")[:2]]}, "contradicts"),
    ],
)
def test_a_refused_update_changes_nothing(model, keywords, message):
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        model.partial_fit(**{"X": NEW} | keywords)
    assert pickle.dumps(model) == before


def test_a_loaded_model_grows_as_the_fitted_one_and_needs_no_outside_array(model, tmp_path):
    samples = OLD.copy()
    other = TensorLRR(random_state=0).partial_fit(samples, Y)
    samples[:] = 0
    other.save(tmp_path / "model")
    tlrr.load(tmp_path / "model").partial_fit(NEW).save(tmp_path / "model")
    assert_array_equal(names(tlrr.load(tmp_path / "model")), names(model.partial_fit(NEW)))
    assert len(model.fit(NEW).labels_) == len(NEW)


def test_an_old_model_scores_samples_and_says_why_it_cannot_grow():
    model = tlrr.load(Path(__file__).parents[1] / "data" / "model-v1.tlrr")
    assert np.isfinite(model.score_samples(np.eye(4))).all()
    assert model.label_doubt_.shape == model.labels_.shape
    with pytest.raises(ValueError, match="stored by an earlier tlrr, without its samples"):
        model.partial_fit(np.eye(4))


@pytest.mark.parametrize("kind", ["views", "regions", "sparse", "frame", "repeats", "paper", "noise"])
def test_every_kind_of_fit_grows(kind, monkeypatch):
    model, old, new, truth = TensorLRR(noise=kind == "noise"), OLD, NEW, TRUTH
    if kind == "views":
        model, old, new = MultiViewTensorLRR(), [OLD, OLD[:, :8]], [NEW, None]
    elif kind == "regions":
        monkeypatch.setattr(CONFIG, "most_samples", 10)
    elif kind == "sparse":  # small enough to be fitted as dense, until it grows
        old, new = (
            sp.hstack([sp.csr_array(X), sp.csr_array((len(X), 500))], format="csr") for X in (OLD, NEW)
        )
        monkeypatch.setattr("tlrr._fitted.inputs.SMALL_SPARSE_ENTRIES", 0)
    elif kind == "frame":
        old, new = (
            pd.DataFrame(X).add_prefix("x").assign(side=np.where(t % 2, "l", "r"))
            for X, t in ((OLD, OLD_TRUTH), (NEW, NEW_TRUTH))
        )
    elif kind == "repeats":
        new, truth = np.vstack([NEW, OLD[:9], NEW[:9]]), np.r_[TRUTH, OLD_TRUTH[:9], NEW_TRUTH[:9]]
    elif kind == "paper":
        model = TensorLRR.paper(lam=0.1)
    before = names(model.set_params(random_state=0).fit(old, Y))
    assert np.mean(names(model.partial_fit(new))[:120] != before) <= 0.05
    assert clustering_accuracy(truth, model.labels_) > 0.95


def test_updates_of_real_digits_move_few_rows_and_keep_up_with_one_fit():
    X, truth = (each[:900] for each in load_digits(return_X_y=True))
    y = np.where(np.arange(900) < 60, truth, -1)
    model = TensorLRR(10, random_state=0).fit(X[:300], y[:300])
    for rows in np.split(np.arange(300, 900), 4):
        before = model.labels_
        assert np.mean(model.partial_fit(X[rows]).labels_[: len(before)] != before) <= 0.05
    anew = TensorLRR(10, random_state=0).fit_predict(X, y)
    assert np.mean(model.labels_ == truth) > np.mean(anew == truth) - 0.02
