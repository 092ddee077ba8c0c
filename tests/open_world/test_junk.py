import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import tlrr
from open_data import groups, with_junk
from tlrr import MultiViewTensorLRR, TensorLRR, TensorLRRClassifier
from tlrr._engine.config import CONFIG
from tlrr._engine.outliers import representatives

X, Y, TRUTH = with_junk()
NEW, _, NEW_TRUTH = with_junk(seed=1)


@pytest.fixture(scope="module")
def model():
    return TensorLRR(4, noise=True, random_state=0).fit(X, Y)


def test_strays_are_in_no_cluster_in_the_fit_and_later(model):
    assert np.mean(model.labels_ == TRUTH) > 0.97
    assert np.mean(model.predict(NEW) == NEW_TRUTH) > 0.95
    assert_array_equal(model.cluster_names_[model.labels_], model.labels_)
    assert_array_equal(model.predict(X), model.labels_)
    assert_allclose(model.predict_proba(NEW).sum(axis=1), 1)
    assert model.predict_proba(NEW)[NEW_TRUTH < 0].max() < 0.8


def test_clean_data_loses_next_to_nothing():
    assert (
        np.mean(TensorLRR(noise=True, random_state=0).fit_predict(X[TRUTH >= 0], Y[TRUTH >= 0]) < 0) <= 0.04
    )


def test_without_noise_all_get_a_cluster_and_junk_gets_a_note():
    with pytest.warns(UserWarning, match="look like junk.*noise=True") as caught:
        closed = TensorLRR(4, random_state=0).fit(X, Y)
    assert caught[0].filename == __file__
    assert min(closed.labels_.min(), closed.predict(NEW).min()) == 0
    assert len(closed.cluster_names_) == 4
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        closed.fit(X[TRUTH >= 0], Y[TRUTH >= 0]).predict(NEW[NEW_TRUTH >= 0])


@pytest.mark.parametrize("make", [lambda: TensorLRR(4), lambda: TensorLRR.paper(4), TensorLRRClassifier])
def test_scores_are_lower_for_strays_whatever_comes_with_them(make):
    model = make().set_params(random_state=0).fit(X[TRUTH >= 0], Y[TRUTH >= 0])
    scores = model.score_samples(NEW)
    assert scores[NEW_TRUTH < 0].max() < np.quantile(scores[NEW_TRUTH >= 0], 0.03)
    assert_allclose(model.score_samples(NEW[-1:]), scores[-1:], rtol=1e-3)


def test_a_group_that_was_not_fitted_is_turned_away_and_announced(model):
    later, truth = groups(5, 30, seed=2)
    with pytest.warns(UserWarning, match=r"about 3\d of 150 samples resemble each other"):
        assert np.mean(model.predict(later) == np.where(truth == 4, -1, truth)) > 0.95


def test_the_last_name_is_for_no_group_and_no_class_has_it():
    names = np.array(["no group", "b", "c", "", ""])[Y]
    model = TensorLRR(4, noise=True, random_state=0).fit(X, names)
    assert model.cluster_names_.tolist() == ["b", "c", "no group", "cluster 3", "no group (new)"]


def test_unrelated_rows_get_minus_one_with_their_must_links_and_are_never_asked_about():
    marked, linked = np.flatnonzero(Y < 0)[:2]
    model = TensorLRR(4, random_state=0).fit(X, Y, unrelated=[marked], must_link=[(marked, linked)])
    assert model.labels_[[marked, linked]].tolist() == [-1, -1]
    assert not np.isin(model.suggest_pairs(2000), [marked, linked]).any()
    assert np.isin(model.suggest_pairs(40), np.flatnonzero(TRUTH < 0)).any(axis=1).mean() < 0.3


def test_a_few_unrelated_rows_teach_that_their_kind_is_junk():
    samples, truth = groups(5, 40)
    y = np.where((truth < 4) & (np.arange(200) < 40), truth, -1)
    labels = TensorLRR(4, random_state=0).fit_predict(samples, y, unrelated=np.flatnonzero(truth == 4)[:4])
    assert np.mean(labels == np.where(truth == 4, -1, truth)) > 0.96


def test_a_labelled_or_must_linked_stray_stays_in():
    y = np.append(Y[:-1], 2)
    labels = TensorLRR(4, noise=True, random_state=0).fit_predict(X, y, must_link=[(0, len(X) - 2)])
    assert labels[-2:].tolist() == [TRUTH[0], 2]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"unrelated": [0]}, "row 0 is said to be in no group, but is labelled"),
        ({"unrelated": [170], "must_link": [(0, 170)]}, "must-linked to a sample labelled"),
        ({"unrelated": [184]}, "from 0 to 183"),
        ({"unrelated": [0.5]}, "whole number"),
        ({"unrelated": ["a"]}, "row numbers"),
        ({"unrelated": [True, False]}, "row numbers"),
        ({"unrelated": 3}, "row numbers"),
    ],
)
def test_bad_unrelated_rows_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        TensorLRR().fit(X, Y, **keywords)


@pytest.mark.parametrize("n", [2, 3, 6])
def test_the_clusters_keep_members_however_few_the_samples(n):
    assert set(TensorLRR(2, noise=True, random_state=0).fit_predict(X[-n:])) >= {0, 1}
    with pytest.raises(ValueError, match="too few"):
        TensorLRR(2).fit(X[-n:], unrelated=range(n - 1))


@pytest.mark.parametrize("kind", ["views", "regions", "sparse", "repeats", "paper", "soft"])
def test_every_kind_of_fit_sets_junk_aside_and_is_saved(kind, monkeypatch, tmp_path):
    model, samples, y, truth = TensorLRR(4), X, Y, TRUTH
    if kind == "views":
        model, samples = MultiViewTensorLRR(4), [X[:, :8], X[:, 8:]]
    elif kind == "regions":
        monkeypatch.setattr(CONFIG, "most_samples", 10)
    elif kind == "sparse":
        samples = sp.hstack([sp.csr_array(X), sp.csr_array((len(X), 50_000))], format="csr")
    elif kind == "repeats":
        samples, y, truth = (np.concatenate([each, each[::3]]) for each in (X, Y, TRUTH))
    else:
        model = TensorLRR.paper(4) if kind == "paper" else TensorLRR(4, constraints="soft")
    model.set_params(noise=True, random_state=0).fit(samples, y).save(tmp_path / "model")
    assert np.mean(model.labels_ == truth) > 0.95
    assert_array_equal(tlrr.load(tmp_path / "model").predict(samples), model.labels_)
    assert_array_equal(np.isnan(model.label_doubt_), y < 0)
    assert len(model.confidence_) == len(model.outlier_scores_) == len(truth)


def test_the_report_and_figures_show_the_strays(model, tmp_path):
    plot = pytest.importorskip("tlrr.plot")
    plot.report(model, tmp_path / "report.html")
    assert '"name":"no group","number":-1' in (tmp_path / "report.html").read_text()
    assert "no group" in [label.get_text() for label in plot.sizes(model).axes[0].get_yticklabels()]
    assert len(plot.clusters(model).axes[0].texts) == 5


@pytest.mark.parametrize("seed", [0, 1, 42])
def test_the_members_that_stand_for_all_are_not_those_of_a_users_own_draw(seed):
    is_junk = np.random.default_rng(seed).random(200_000) < 0.05
    rows = representatives(SimpleNamespace(probabilities=np.ones((200_000, 1))), np.arange(200_000))
    assert is_junk[rows].mean() == pytest.approx(0.05, abs=0.01)
