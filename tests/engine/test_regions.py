"""The fit by regions: for very many clusters, and forced on where the whole fit can be compared."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import tlrr
from tlrr import TensorLRR
from tlrr._assignment.enforcement import enforce
from tlrr._engine.config import CONFIG
from tlrr._engine.outliers import learn_scorer
from tlrr._engine.overlapping_cells import merged, nearest_cells, overlapping_centres, search_cell
from tlrr._engine.planning import Budget, make_plan
from tlrr._engine.records import Options
from tlrr._engine.rough_graph import WholeGraph
from tlrr._numerics.graphs import symmetric_graph
from tlrr._numerics.scores import best_few, likeliest, ranks_within
from tlrr._supervision.encoding import encode
from tlrr._supervision.sampling import reordered
from tlrr.datasets import draw_labels, draw_pairs, make_subspaces
from tlrr.metrics import clustering_accuracy


@pytest.fixture(scope="module")
def library():
    """300 long-tailed clusters."""
    rng = np.random.default_rng(0)
    truth = rng.permutation(np.repeat(np.arange(300), np.geomspace(70, 5, 300).astype(int)))
    X = rng.standard_normal((300, 32))[truth] + 0.35 * rng.standard_normal((len(truth), 32))
    return X, np.where(ranks_within(truth, np.arange(len(truth))) < 2, truth, -1), truth


@pytest.fixture(scope="module")
def fitted(library):
    return TensorLRR(300, n_jobs=2, random_state=0).fit(*library[:2])


def test_many_clusters_keep_few_scores_each(library, fitted):
    assert np.mean(fitted.labels_ == library[2]) > 0.995
    assert fitted._predictor.probabilities.nnz <= 8 * len(fitted.labels_)
    assert fitted.confidence_.mean() > 0.9
    assert fitted.suggest_pairs(4).shape == (4, 2)


def test_the_affinity_is_in_the_samples_order(library, fitted):
    edges, truth = fitted.affinity_matrix_.tocoo(), library[2]
    assert edges.data[truth[edges.row] == truth[edges.col]].sum() > 0.9 * edges.data.sum()


def test_hundreds_of_small_clean_groups_are_not_taken_for_junk(fitted, library):
    assert learn_scorer(fitted._predictor, fitted._scorer.rows).stray_share(library[1]) < 0.03


def test_mingled_clusters_are_not_spread_over_all_regions():
    rng, guess = np.random.default_rng(0), np.arange(6000) % 600
    graph = symmetric_graph(rng.integers(6000, size=(6000, 8)), np.ones((6000, 8), np.float32))
    given = encode(6000, np.where(np.arange(6000) < 600, guess, -1), None, None)
    whole = WholeGraph(np.arange(6000), graph, rng.standard_normal((6000, 4), np.float32))
    regions = make_plan(whole, given, None, Options(600), None, Budget(200_000, 10_000)).regions
    assert_array_equal(np.sort(np.concatenate([each.rows[each.is_own] for each in regions])), range(6000))
    assert max(len(set(each.seeds)) for each in regions) < 100


def test_reordered_answers_say_the_same():
    truth, order = np.arange(40) % 4, np.random.default_rng(0).permutation(40)
    given = encode(40, draw_labels(truth, 0.2, random_state=0), *draw_pairs(truth, 15, random_state=0))
    moved = reordered(given, order)
    assert_array_equal(moved.signs(), given.signs()[np.ix_(order, order)])
    assert (np.diff(moved.must_link) > 0).all()


def test_the_model_predicts_and_is_saved(library, fitted, tmp_path):
    X, _, truth = (array[:200] for array in library)
    fitted.save(tmp_path / "model")
    model = tlrr.load(tmp_path / "model")
    assert np.mean(model.predict(X + 0.2) == truth) > 0.98
    probabilities = model.predict_proba(X)
    assert_allclose(probabilities.sum(axis=1), 1)
    assert_allclose(probabilities.max(axis=1), fitted.confidence_[:200], atol=1e-3)


def test_the_thread_count_changes_nothing(library, fitted):
    assert_array_equal(TensorLRR(300, n_jobs=1, random_state=0).fit(*library[:2]).labels_, fitted.labels_)


def test_many_clusters_are_counted_and_pairs_honoured(library):
    X, y, truth = library
    must, cannot = draw_pairs(truth, 200, random_state=0)
    odd = np.flatnonzero(truth == 299)[0], np.flatnonzero(truth == 0)[-1]
    model = TensorLRR(random_state=0).fit(
        X, np.where(y < 100, y, -1), must_link=[*must, odd], cannot_link=cannot
    )
    assert abs(model.n_clusters_ - 300) <= 15
    assert clustering_accuracy(truth, model.labels_) > 0.97
    assert np.equal(*model.labels_[[*must, odd]].T).all()


def test_regions_match_the_whole_fit_and_extend_the_tensor_model(monkeypatch):
    X, truth = make_subspaces(4200, 160, 6, 5, noise=0.09, random_state=0)
    y = draw_labels(truth, 0.01, random_state=0)
    whole = TensorLRR(6, random_state=0).fit(X, y)
    monkeypatch.setattr(CONFIG, "most_samples", 0)
    monkeypatch.setattr(CONFIG, "sample_size", 1500)
    parted = TensorLRR(6, random_state=0).fit(X, y)
    assert sp.issparse(parted.representation_.left)
    assert np.mean(parted.labels_ == truth) > np.mean(whole.labels_ == truth) - 0.01
    unit = X / np.linalg.norm(X, axis=1, keepdims=True)
    errors = np.linalg.norm(
        unit.T @ parted.representation_.block(slice(None), slice(50)) - unit[:50].T, axis=0
    )
    assert_allclose(parted.outlier_scores_[:50], errors, atol=0.03)


def test_cells_lists_merge_into_the_nearest_without_repeats():
    rng = np.random.default_rng(0)
    points = rng.standard_normal((60, 3), np.float32)
    members = [np.sort(rng.permutation(60)[:size]).astype(np.int32) for size in (60, 25, 4, 1)]
    found = merged((search_cell(points[rows], rows, False) for rows in members[::-1]), 60)
    assert_array_equal(found.indices, cdist(points, points).argsort(axis=1)[:, 1:9])


@pytest.mark.parametrize("unsigned", [False, True])
def test_no_cell_draws_in_the_samples_of_many_tight_clusters(unsigned):
    rng = np.random.default_rng(0)
    truth = np.arange(8000) % 800
    points = (rng.standard_normal((800, 128))[truth] + 0.5 * rng.standard_normal((8000, 128))).astype("f4")
    points *= rng.choice([-1, 1], (8000, 1)) if unsigned else 1
    cells = nearest_cells(points[4000:], overlapping_centres(points[:4000], 10**6, unsigned), unsigned)
    sizes = np.bincount(cells.ravel())
    assert sizes[cells].mean() < 2 * sizes.mean()
    assert np.mean((cells[:800, :, None] == cells[800:1600, None]).any(axis=(1, 2))) > 0.95


def test_copies_of_one_sample_get_a_cell():
    points = np.ones((2000, 5), np.float32)
    assert_array_equal(overlapping_centres(points, 10**6, False), points[:1])


def test_sparse_scores_agree_with_dense_ones():
    probabilities = np.random.default_rng(0).dirichlet(np.ones(30), 50).astype(np.float32)
    few = best_few(probabilities)
    assert_array_equal(np.sort(few.data.reshape(50, -1)), np.sort(probabilities)[:, -8:])
    assert_array_equal(likeliest(few), likeliest(probabilities))


@pytest.mark.parametrize("seed", range(5))
def test_sparse_enforcement_honours_every_answer(seed):
    rng, truth = np.random.default_rng(seed), np.arange(120) % 12
    given = encode(120, draw_labels(truth, 0.1, random_state=seed), *draw_pairs(truth, 80, random_state=seed))
    labels = enforce(best_few(rng.dirichlet(np.ones(12), 120)), given)
    assert not np.concatenate(given.violated(labels)).any()


@pytest.mark.parametrize("k", [5, "auto"])
def test_regions_keep_thin_subspaces_whole(monkeypatch, k):
    monkeypatch.setattr(CONFIG, "most_samples", 0)
    X, truth = make_subspaces(1500, 12, 5, 2, random_state=0)
    assert clustering_accuracy(truth, TensorLRR(k, random_state=0).fit_predict(X)) > 0.99


def test_regions_see_faint_peaks_on_a_baseline(monkeypatch):
    monkeypatch.setattr(CONFIG, "most_samples", 0)
    truth = np.arange(150) % 3
    X = (
        1
        + 0.004 * (np.arange(300) // 100 == truth[:, None])
        + 0.001 * np.random.default_rng(0).normal(size=(150, 300))
    )
    assert clustering_accuracy(truth, TensorLRR(3, random_state=0).fit_predict(X)) == 1
