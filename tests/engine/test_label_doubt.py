"""The doubt finds wrong labels, and is as high as their share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_digits, make_blobs
from sklearn.metrics import roc_auc_score

import tlrr
from draws import first_labels
from tlrr import TensorLRR
from tlrr._engine import label_doubt as module
from tlrr._engine.label_doubt import label_doubt
from tlrr._supervision.encoding import encode
from tlrr._supervision.sampling import restricted
from tlrr.datasets import make_subspaces


def doubt_of(X, y, model):
    model.set_params(random_state=0).fit(X, y)
    return model.label_doubt_


def spoiled(y, rate):
    rng, k = np.random.default_rng(0), y.max() + 1
    is_wrong = (y >= 0) & (rng.random(len(y)) < rate)
    return np.where(is_wrong, (y + rng.integers(1, k, len(y))) % k, y)


def groups(k, n=240):
    return make_blobs(n, 10, centers=k, random_state=0)


@pytest.fixture(scope="module")
def digits():
    X, truth = (each[:900] for each in load_digits(return_X_y=True))
    y = first_labels(truth, 40)
    return TensorLRR(10, random_state=0).fit(X, spoiled(y, 0.15))._predictor, y


@pytest.mark.parametrize("rate", [0, 0.05, 0.15, 0.3])
def test_the_mean_doubt_is_the_share_of_wrong_labels(digits, rate):
    predictor, clean = digits
    y = spoiled(clean, rate)
    doubt = label_doubt(predictor, encode(len(y), y), np.arange(10))
    assert doubt.dtype == np.float64
    assert_array_equal(np.isnan(doubt), y < 0)
    assert np.nanmean(doubt) == pytest.approx((y != clean)[y >= 0].mean(), abs=0.025)
    assert np.mean((doubt > 0.5) != (y != clean), where=y >= 0) < 0.03


def test_slips_to_a_similar_class_are_counted():
    truth = np.arange(600) % 12
    rng = np.random.default_rng(0)
    X = (
        5 * rng.normal(size=(6, 10))[truth // 2]
        + 2 * rng.normal(size=(12, 10))[truth]
        + rng.normal(size=(600, 10))
    )
    y = np.where(rng.random(600) < 0.15, truth ^ 1, truth)
    doubt = doubt_of(X, y, TensorLRR(12))
    assert doubt[y != truth].mean() > 0.8
    assert doubt[y == truth].mean() < 0.03


def test_wrong_labels_of_two_classes_are_not_taken_for_overlap():
    X, truth = groups(2)
    y = spoiled(truth, 0.2)
    assert_array_equal(doubt_of(X, y, TensorLRR(2)) > 0.5, y != truth)


@pytest.mark.parametrize("model", [TensorLRR(4), TensorLRR(4, constraints="soft"), TensorLRR.paper(4)])
def test_wrong_labels_are_found_on_subspaces(model):
    X, truth = make_subspaces(240, 30, 4, 3, noise=0.02, random_state=0)
    y = spoiled(first_labels(truth, 20), 0.1)
    assert roc_auc_score((y != truth)[y >= 0], doubt_of(X, y, model)[y >= 0]) > 0.97


@pytest.mark.filterwarnings("ignore:only one class")
@pytest.mark.parametrize("named", [1, 2])
def test_a_label_on_a_member_of_an_unnamed_cluster_is_doubted(named):
    X, truth = groups(4)
    y = np.where(truth < named, first_labels(truth, 15), -1)
    y[stray := np.flatnonzero(truth == 3)[0]] = 0
    doubt = doubt_of(X, y, TensorLRR(4))
    assert doubt[stray] > 0.8
    assert np.nanmax(np.delete(doubt, stray)) < 0.1


def test_a_class_s_only_label_gets_the_rate_of_the_others():
    X, truth = groups(3)
    y = np.where(truth < 2, first_labels(truth, 30), first_labels(truth, 1))
    assert doubt_of(X, y, TensorLRR(3))[y == 2] == pytest.approx(1 / 70, abs=0.005)


@pytest.mark.parametrize(("k", "each", "expected"), [(3, 0, np.nan), (3, 1, 0.1), (1, 5, 0.1)])
def test_labels_that_nothing_can_check_get_the_usual_rate(k, each, expected):
    X, truth = groups(k, 60)
    y = first_labels(truth, each)
    assert_allclose(doubt_of(X, y, TensorLRR(k)), np.where(y >= 0, expected, np.nan))


def test_the_order_of_the_samples_does_not_matter(digits, monkeypatch):
    monkeypatch.setattr(module, "_MOST_UNLABELLED", 200)
    predictor, clean = digits
    y, order = spoiled(clean, 0.15), np.random.default_rng(0).permutation(len(clean))
    shuffled = replace(
        predictor,
        coordinates={family: points[order] for family, points in predictor.coordinates.items()},
        probabilities=predictor.probabilities[order],
    )
    expected = label_doubt(predictor, encode(len(y), y), np.arange(10))[order]
    assert_allclose(label_doubt(shuffled, encode(len(y), y[order]), np.arange(10)), expected, atol=0.01)


def test_the_way_for_many_classes_finds_the_same_labels(digits, monkeypatch):
    monkeypatch.setattr(module, "_LARGEST_TABLE", 0)
    monkeypatch.setattr(module, "_BLOCK", 700)
    monkeypatch.delattr(module, "diffusion_scores")
    predictor, clean = digits
    y = spoiled(clean, 0.15)
    doubt = label_doubt(predictor, encode(len(y), y), np.arange(10))
    assert np.mean((doubt > 0.5) != (y != clean), where=y >= 0) < 0.03


@pytest.mark.parametrize("name", ["model-v1", "regions-v2", "table-v2", "views-v2"])
def test_old_models_have_a_doubt(name):
    model = tlrr.load(Path(__file__).parents[1] / "data" / f"{name}.tlrr")
    rows = np.arange(len(model.labels_)) if model._sources is None else model._sources
    given = restricted(model._given, np.unique(rows, return_index=True)[1])  # repeats are fitted once
    doubt = label_doubt(model._predictor, given, np.arange(len(given.classes)))[given.labelled]
    assert 0 <= doubt.min() <= doubt.max() < 0.5
