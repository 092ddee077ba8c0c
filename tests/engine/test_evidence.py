"""Nothing overrules the answers without evidence, and the confidence rests on them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits, make_blobs
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.neighbors import KNeighborsClassifier

from draws import first_labels
from tlrr import TensorLRR
from tlrr._supervision.encoding import encode
from tlrr._supervision.sampling import folds
from tlrr.metrics import clustering_accuracy


def small_modes(rng):
    mode = np.arange(2500) % 500
    return rng.normal(size=(500, 16))[mode] + 0.4 * rng.normal(size=(2500, 16)), mode % 5


def thresholds_among_noise(rng):
    X = rng.uniform(size=(1200, 12))
    return X, (X[:, 0] > 0.3).astype(int) + 2 * (X[:, 1] > 0.6)


@pytest.mark.parametrize(
    ("make", "plain"),
    [(small_modes, KNeighborsClassifier(1)), (thresholds_among_noise, ExtraTreesClassifier(random_state=0))],
)
def test_plenty_of_labels_match_a_plain_classifier(make, plain):
    rng = np.random.default_rng(0)
    X, truth = make(rng)
    known = rng.random(len(X)) < 0.5
    model = TensorLRR(truth.max() + 1, random_state=0).fit(X, np.where(known, truth, -1))
    accuracy = np.mean((model.labels_ == truth)[~known])
    assert accuracy > plain.fit(X[known], truth[known]).score(X[~known], truth[~known]) - 0.02
    assert -0.15 < model.confidence_[~known].mean() - accuracy < 0.03  # held-out fits know a little less


def test_smooth_curves_are_not_taken_for_exact_subspaces():
    rng, truth, time = np.random.default_rng(0), np.arange(400) % 4, np.linspace(0, 3, 80)
    weights = rng.normal(size=(4, 8))[truth] + 0.4 * rng.normal(size=(400, 8))
    X = weights @ np.cos(np.arange(8)[:, None] * time)
    assert np.mean(TensorLRR(4, random_state=0).fit_predict(X, first_labels(truth, 3)) == truth) > 0.97


@pytest.mark.parametrize(("k", "labels"), [(2, 100), (6, 60)])
def test_pure_noise_is_not_confident(k, labels):
    rng = np.random.default_rng(0)
    y = np.where(np.arange(400) < labels, np.arange(400) % k, -1)
    model = TensorLRR(k, random_state=0).fit(rng.normal(size=(400, 10)), y)
    assert model.confidence_[labels:].mean() < 1 / k + 0.15


@pytest.mark.parametrize("offset", [2e4, -1e9])
@pytest.mark.parametrize("width", [2, 5, 30])
def test_a_columns_offset_is_harmless(offset, width):
    truth, X = np.arange(120) % 2, np.random.default_rng(0).normal(size=(120, width))
    X[:, 0] += offset + 20 * truth
    assert np.mean(TensorLRR(2, random_state=0).fit_predict(X, first_labels(truth, 10)) == truth) > 0.95


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("told", [True, False])
def test_far_groups_of_any_sizes_are_wholly_right(seed, told):
    rng = np.random.default_rng(seed)
    sizes, width = rng.choice([8, 30, 120], 4), [2, 6, 50][seed % 3]
    centres = np.arange(4)[:, None] * np.full(width, 10)  # one of them at the origin
    X, truth = make_blobs(sizes, width, centers=centres, random_state=seed)
    model = TensorLRR(4 if told else "auto", random_state=seed)
    assert_array_equal(model.fit_predict(X, first_labels(truth, 3)), truth)


@pytest.mark.parametrize("width", [1, 3, 20])
def test_a_rare_far_class_is_not_balanced_away(width):
    X, truth = make_blobs([120, 8], width, centers=np.outer([0, 15], np.ones(width)), random_state=0)
    assert_array_equal(TensorLRR(2, random_state=0).fit_predict(X, first_labels(truth, 3)), truth)


def test_a_labelled_class_keeps_its_samples_among_many_noisy_columns():
    rng, truth = np.random.default_rng(1), np.arange(300) % 3
    rates = rng.lognormal(0, 1.5, 400) * np.where(rng.random((3, 400)) < 0.08, 3, 1)
    counts = rng.poisson(rates[truth] * rng.lognormal(0, 0.5, (300, 1)))
    X = np.log1p(1e4 * counts / counts.sum(axis=1, keepdims=True))
    assert np.mean(TensorLRR(random_state=0).fit_predict(X, first_labels(truth, 5)) == truth) > 0.9


def test_another_seed_order_and_precision_move_few_samples():
    X, truth = (array[:700] for array in load_digits(return_X_y=True))
    rng = np.random.default_rng(0)
    X, y, order = (
        X + rng.uniform(size=X.shape),
        np.where(truth < 5, first_labels(truth, 10), -1),
        rng.permutation(700),
    )
    first = TensorLRR(10, random_state=0).fit_predict(X, y)
    second = TensorLRR(10, random_state=1).fit_predict(X[order].astype(np.float16), y[order])
    assert clustering_accuracy(first[order], second) > 0.95


def test_the_folds_ignore_the_order_of_the_samples():
    rng = np.random.default_rng(0)
    y, keys, order = rng.integers(-1, 4, 60), rng.random(60), rng.permutation(60)
    splits = zip(folds(encode(60, y), 3, keys), folds(encode(60, y[order]), 3, keys[order]), strict=True)
    times_held = np.zeros(60, int)
    for (kept, held), (_, shuffled) in splits:
        assert_array_equal(held.labels[order], shuffled.labels)
        assert_array_equal(np.maximum(kept.labels, held.labels), y)
        times_held[held.labelled] += 1
    assert_array_equal(times_held, y >= 0)
