"""Clusters that are no round groups of distinct samples."""

import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.cluster import KMeans

from draws import first_labels
from tlrr import TensorLRR
from tlrr.metrics import clustering_accuracy


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize(
    ("width", "k", "dimension"), [(2, 2, 1), (3, 2, 1), (3, 3, 1), (3, 2, 2), (40, 3, 2)]
)
def test_flats_that_cross_off_the_origin_are_parted_without_labels(width, k, dimension, noise):
    rng, truth = np.random.default_rng(width + k), np.arange(150 * k) % k
    bases = np.linalg.qr(rng.normal(size=(k, width, dimension)))[0]
    X = np.einsum("ijk,ik->ij", bases[truth], rng.uniform(-1, 1, (len(truth), dimension)))
    X += 3 * rng.normal(size=width) + noise / width * rng.normal(size=X.shape)
    assert clustering_accuracy(truth, TensorLRR(k, random_state=0).fit_predict(X)) > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_ratings_with_many_equal_rows_are_found_as_by_k_means(seed):
    rng, truth = np.random.default_rng(seed), np.arange(900) % 3
    centres = np.array([[1.5, 2, 4.5], [4.5, 4, 4], [3, 4.5, 1.5]])
    X = np.clip(np.round(centres[truth] + 0.6 * rng.normal(size=(900, 3))), 1, 5)
    plain = clustering_accuracy(truth, KMeans(3, n_init=10, random_state=0).fit_predict(X))
    assert clustering_accuracy(truth, TensorLRR(3, random_state=0).fit_predict(X)) > plain - 0.02


def test_common_words_do_not_drown_the_telling_ones():
    rng, truth = np.random.default_rng(0), np.arange(600) % 3
    counts = rng.poisson(np.where(np.arange(1500) // 100 == 1 + truth[:, None], 0.12, 0.01)).astype(float)
    counts[:, :20] = rng.poisson(rng.gamma(0.5, 20, (600, 20)))
    model = TensorLRR(3, random_state=0).fit(sp.csr_array(counts[:500]), first_labels(truth[:500], 3))
    assert np.mean(model.labels_ == truth[:500]) > 0.95
    assert np.mean(model.predict(counts[500:]) == truth[500:]) > 0.95
