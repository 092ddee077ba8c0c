import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tlrr
from open_data import groups, in_batches
from tlrr import MultiViewTensorLRR, TensorLRR, TensorLRRClassifier
from tlrr._engine.config import CONFIG
from tlrr.metrics import clustering_accuracy

X, TRUTH, BATCH = in_batches()
Y = np.where(BATCH == "a", TRUTH, -1)


@pytest.fixture(scope="module")
def model():
    return TensorLRR(3, random_state=0).fit(X, Y, batch=BATCH)


def test_labels_carry_over_to_another_batch_only_if_it_is_named(model):
    assert_array_equal(model.labels_, TRUTH)
    with pytest.warns(UserWarning, match="labelled samples are unlike the rest.*batch="):
        assert np.mean(TensorLRR(3, random_state=0).fit_predict(X, Y) == TRUTH) < 0.9


def test_new_samples_come_from_fitted_or_new_batches(model, tmp_path):
    model.save(tmp_path / "model")
    model, (new, truth, batch) = tlrr.load(tmp_path / "model"), in_batches(seed=1)
    assert_array_equal(model.predict(new, batch=pd.Series(batch, dtype="category")), truth)
    assert_array_equal(model.predict(new[1:2], batch="b"), truth[1:2])
    third = new[batch == "a"] - 0.8 * (X[TRUTH == 0].mean(axis=0) - X[TRUTH == 2].mean(axis=0))
    assert_array_equal(model.predict(third, batch="c"), truth[batch == "a"])
    with pytest.warns(UserWarning, match="taken as a new one"):
        assert_array_equal(model.predict(third), truth[batch == "a"])


@pytest.mark.parametrize("labelled", [True, False])
def test_a_batch_may_lack_classes_and_hold_its_own(labelled):
    samples, truth = groups(5, 90, spread=0.15)
    batch = np.arange(len(truth)) % 2
    kept = np.where(batch, truth != 0, truth != 4)
    samples = samples + 0.5 * batch[:, None] * np.random.default_rng(0).standard_normal(16)
    samples, truth, batch = samples[kept], truth[kept], batch[kept]
    y = np.where(batch == 0, truth, -1) if labelled else None
    assert clustering_accuracy(truth, TensorLRR(5, random_state=0).fit_predict(samples, y, batch=batch)) == 1


def test_batches_that_do_not_differ_change_nothing():
    samples, truth = groups(3, 50, spread=1)
    y, model = np.where(np.arange(150) < 20, truth, -1), TensorLRR(3, random_state=0)
    agree = model.fit_predict(samples, y, batch=np.arange(150) % 3) == model.fit_predict(samples, y)
    assert agree.mean() > 0.98


@pytest.mark.parametrize("kind", ["views", "regions", "classifier", "noise", "update"])
def test_every_kind_of_fit_takes_batches(kind, monkeypatch):
    model, samples, order = TensorLRR(3, noise=kind == "noise", random_state=0), X, np.argsort(BATCH)
    if kind == "views":
        model, samples = MultiViewTensorLRR(3, random_state=0), [X[:, :8], X[:, 8:]]
    elif kind == "regions":
        monkeypatch.setattr(CONFIG, "most_samples", 10)
    elif kind == "classifier":
        model = TensorLRRClassifier(random_state=0)
    elif kind == "update":
        model.fit(X[order[:150]], Y[order[:150]]).partial_fit(X[order[150:]], batch="b")
        assert_array_equal(model.labels_, TRUTH[order])
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.mean(model.fit(samples, Y, batch=BATCH).predict(samples, batch=BATCH) == TRUTH) > 0.96


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (BATCH[:5], "one for each of the 300"),
        ([None, *BATCH[1:]], "row 0 has no batch"),
        (np.where(BATCH == "a", 1, np.nan), "row 1 has no batch"),
        (np.arange(300), "300 batches among 300"),
    ],
)
def test_bad_batches_are_refused(batch, message):
    with pytest.raises(ValueError, match=message):
        TensorLRR().fit(X, batch=batch)


def test_a_model_without_batches_says_so():
    with pytest.raises(ValueError, match="fitted without batches"):
        TensorLRR(2).fit(X[:20]).predict(X, batch=BATCH)


def test_a_cluster_of_an_unlabelled_batch_alone_is_kept_and_questioned():
    samples, truth = groups(4, 60)
    batch = (np.arange(240) % 2) | (truth == 3)
    with pytest.warns(UserWarning, match="1 clusters lie only in batches that have no label"):
        model = TensorLRR(random_state=0).fit(
            samples + 0.3 * batch[:, None], np.where(batch, -1, truth), batch=batch
        )
    assert_array_equal(model.labels_, truth)
