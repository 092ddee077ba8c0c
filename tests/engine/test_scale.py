"""The paths for many samples, forced on at small sizes, against the exact ones."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_classification

import model as reference
from tlrr import TensorLRR
from tlrr._affinity import landmarks
from tlrr._engine import published
from tlrr._estimators import validation
from tlrr._graph.cell_index import CellIndex
from tlrr._numerics import memory, native
from tlrr._numerics.threads import threads
from tlrr.datasets import draw_labels, draw_pairs, make_subspaces
from tlrr.metrics import clustering_accuracy

both = pytest.mark.parametrize("make", [TensorLRR, TensorLRR.paper], ids=["default", "paper"])


@pytest.mark.parametrize("unsigned", [False, True])
def test_the_cell_index_finds_nearly_all_neighbours(unsigned):
    points = make_subspaces(24_000, 32, 6, 5, noise=0.03, random_state=0)[0].astype(np.float32)
    with threads(2):
        found = CellIndex(points, unsigned).search(points[:500], 10)[1]
        exact = native.nearest(points[:500], points, 10, unsigned)[1]
    assert np.mean(found <= exact[:, -1:]) > 0.97


def test_the_cell_index_copes_with_duplicates():
    points = np.vstack([np.ones((9000, 3)), 100 * np.random.default_rng(0).standard_normal((40, 3))]).astype(
        np.float32
    )
    indices, distances = CellIndex(points, False).search(points[-60:], 30)
    assert all(len(set(row)) == 30 for row in indices.tolist())
    assert_allclose(distances[:20], 0)


def test_the_thread_count_changes_no_large_fit():
    X, truth = make_classification(4300, 12, n_informative=8, n_classes=4, random_state=0)
    y = np.where(
        (np.arange(4300) < 300) & (truth < 3), truth, -1
    )  # a count, seeds and a forest all take part
    one, two = (TensorLRR(n_jobs=jobs, random_state=0).fit(X, y) for jobs in (1, 2))
    for name in ("labels_", "confidence_", "cluster_counts_", "outlier_scores_"):
        assert_array_equal(getattr(one, name), getattr(two, name))


def test_landmarks_agree_with_the_dense_affinity(monkeypatch):
    X, truth = make_subspaces(1200, noise=0.15, random_state=0)
    y = draw_labels(truth, 0.05, random_state=0)
    exact = TensorLRR.paper(5, random_state=0).fit(X, y)
    monkeypatch.setattr(published, "LARGE", 100)
    monkeypatch.setattr(landmarks, "_LANDMARKS", 400)
    approximate = TensorLRR.paper(5, random_state=0).fit(X, y)
    assert sp.issparse(approximate.affinity_matrix_)  # or the exact path would agree with itself
    assert np.mean(approximate.labels_ == exact.labels_) > 0.97


@both
def test_sparse_input_is_never_made_dense(make, monkeypatch):
    rng = np.random.default_rng(0)
    truth = np.arange(600) % 3
    words = np.hstack(
        [rng.integers(60, size=(600, 12)) + 50 * truth[:, None], rng.integers(40_000, size=(600, 4))]
    )
    X = sp.csr_array((np.ones(words.size), (np.repeat(np.arange(600), 16), words.ravel())), (600, 40_000))
    assert X.shape[0] * X.shape[1] > validation.SMALL_SPARSE_ENTRIES
    toarray = sp.csr_array.toarray
    monkeypatch.setattr(
        sp.csr_array, "toarray", lambda self: toarray(self) if 40_000 not in self.shape else 1 / 0
    )
    model = make(3, random_state=0).fit(X, draw_labels(truth, 0.1, random_state=0))
    assert np.mean(model.labels_ == truth) > 0.97
    assert np.mean(model.predict(X[:50] + X[3:53]) == truth[:50]) > 0.95


def test_many_scattered_pairs_are_approximated_but_kept():
    X, truth = make_subspaces(500, noise=0.1, random_state=0)
    must, cannot = draw_pairs(truth, 250, random_state=0)
    model = TensorLRR(5, random_state=0).fit(X, must_link=must, cannot_link=cannot)
    signs = reference.constraint_signs(500, None, must, cannot)
    assert model.representation_.right.shape[1] <= 30 + 5  # each cluster's stand-ins add one
    assert_allclose(
        np.asarray(model.augmented_constraints_)[signs != 0], model.scale_ * signs[signs != 0], rtol=1e-4
    )
    assert clustering_accuracy(truth, model.labels_) > 0.98


def test_warm_started_thresholding_matches_a_full_svd():
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((400, 12)) @ rng.standard_normal((12, 300)) / 30
    thresholder = native.kernels(np.float32).Thresholder(300, 400)
    for step in range(8):
        matrix += 0.003 * rng.standard_normal(matrix.shape)
        if step in (3, 6):  # new directions appear: first a few, then more than the basis holds
            matrix += (
                rng.standard_normal((400, step**2 // 2)) @ rng.standard_normal((step**2 // 2, 300)) / 100
            )
        U, values, Vh = np.linalg.svd(matrix, full_matrices=False)
        expected = (U * np.maximum(values - 1, 0)) @ Vh
        found = thresholder.apply(matrix.astype(np.float32), 1)[0]
        assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


def test_a_fit_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match=r"needs about \d+\.\d GiB.*solver='auto'"):
        TensorLRR(2, solver="dense").fit(np.ones((1_000_000, 2)))


@pytest.mark.parametrize(
    ("line", "folder", "limit", "usage"),
    [
        ("0::/job/step", "job", "memory.max", "memory.current"),
        ("4:memory:/job", "memory/job", "memory.limit_in_bytes", "memory.usage_in_bytes"),
    ],
)
def test_container_limits_count(tmp_path, monkeypatch, line, folder, limit, usage):
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "own").write_text(line)
    for name, text in ((limit, "90000000"), (usage, "50000000"), ("memory.stat", "inactive_file 1000")):
        (tmp_path / folder / name).write_text(text)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.available_bytes() == 40_001_000
    with pytest.raises(MemoryError, match=r"tlrr\.dask"):
        TensorLRR(2).fit(np.ones((100_000, 2)))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize(
    ("make", "n", "linear"),
    [
        ("TensorLRR(3)", 16_000, True),
        ("TensorLRR.paper(3)", 16_000, True),
        ("TensorLRR(3, solver='dense', max_iter=1)", 1200, False),
    ],
)
def test_a_large_fit_holds_no_square_array(make, n, linear):
    """The dense solver's squares live in C++, and show that the measure sees them."""
    script = f"""
import re, numpy as np
from tlrr import TensorLRR
from tlrr.datasets import draw_labels, make_subspaces
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
X, truth = make_subspaces({n}, 16, 3, 3, noise=0.02, random_state=0)
y, before = draw_labels(truth, 0.5, random_state=0), peak()  # millions of pairs, if they were expanded
model = {make}.set_params(n_jobs=2, random_state=0).fit(X, y)
print(peak() - before, np.mean(model.labels_ == truth))
"""
    grown, accuracy = map(float, subprocess.check_output([sys.executable, "-c", script]).split())
    assert grown < n**2 if linear else grown > 30 * n**2  # bytes for each pair
    assert accuracy > 0.99
