"""n_clusters="auto"."""

import numpy as np
import pytest

from draws import first_labels
from tlrr import TensorLRR
from tlrr.datasets import make_subspaces
from tlrr.metrics import clustering_accuracy


def groups(sizes, width=32, noise=0.3):
    rng, truth = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    return rng.standard_normal((len(sizes), width))[truth] + noise * rng.standard_normal(
        (len(truth), width)
    ), truth


@pytest.mark.parametrize(
    "sizes",
    [[3] * 3, [3] * 40, [4] * 10, [8] * 70, [200, 60, 20, 8, 4]],
    ids=lambda sizes: f"{len(sizes)} groups",
)
def test_groups_of_any_size_and_number_are_found(sizes):
    X, truth = groups(sizes)
    model = TensorLRR(random_state=0).fit(X)
    assert model.cluster_counts_[0] == model.n_clusters_ == len(sizes)
    assert clustering_accuracy(truth, model.labels_) == 1


@pytest.mark.parametrize("shape", [(60, 2), (400, 5), (100, 100)])
@pytest.mark.parametrize("draw", ["normal", "uniform"])
def test_one_cloud_is_one_cluster(shape, draw):
    with pytest.warns(UserWarning, match="one cloud"):
        model = TensorLRR(random_state=0).fit(getattr(np.random.default_rng(0), draw)(size=shape))
    assert model.n_clusters_ == 1
    assert len(model.cluster_counts_) > 1


def test_crossing_subspaces_are_not_one_cloud():
    assert (
        TensorLRR(random_state=0)
        .fit(make_subspaces(600, 12, 8, 5, noise=0.05, random_state=0)[0])
        .n_clusters_
        > 1
    )


def test_cannot_links_raise_the_count():
    barred = [(first, second) for first in range(5) for second in range(first)]
    labels = TensorLRR(random_state=0).fit(groups([30, 30])[0], cannot_link=barred).labels_
    assert len(set(labels[:5])) == 5


def test_a_stray_label_does_not_hide_a_new_class():
    X, truth = groups([100] * 4)
    y = np.where((truth < 2) & (np.arange(400) % 4 == 0), truth, -1)
    y[[250, 350]] = 0, 1
    model = TensorLRR(random_state=0).fit(X, y)
    assert model.n_clusters_ == 4
    assert clustering_accuracy(truth, model.labels_) > 0.98


def test_a_shifted_batch_joins_the_known_classes():
    X, truth = groups([80] * 4)
    is_new = np.arange(320) % 2 == 1
    X[is_new] += 0.4 * np.random.default_rng(1).standard_normal(32)
    assert np.mean(TensorLRR(random_state=0).fit(X, np.where(is_new, -1, truth)).labels_ == truth) > 0.98


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sizes", [(12, 120), (120, 120)])
def test_labelled_classes_keep_their_samples_along_one_column(sizes, seed):
    rng, truth = np.random.default_rng(seed), np.repeat([0, 1], sizes)
    X = np.array([-20, 2])[truth, None] + rng.standard_normal((len(truth), 1))
    assert np.array_equal(TensorLRR(random_state=0).fit_predict(X, first_labels(truth, 3)), truth)


def test_one_labelled_class_is_warned_of():
    X, truth = groups([100, 100])
    with pytest.warns(UserWarning, match="only one class is labelled"):
        TensorLRR(2, random_state=0).fit(X, np.where(np.arange(200) < 10, truth, -1))
