"""tlrr.dask on a real cluster of two worker processes."""

import os
import pickle

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

import tlrr.dask
from open_data import groups
from tlrr._distributed.store import DaskStore
from tlrr.datasets import draw_labels, draw_pairs, make_subspaces
from tlrr.metrics import clustering_accuracy


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def data():
    return make_subspaces(6000, 24, 4, 3, noise=0.03, random_state=0)


def run(client, X, y=None, **keywords):
    return tlrr.dask.fit(
        X,
        y,
        client=client,
        **{"n_clusters": 4, "subset_size": 500, "n_jobs": 1, "random_state": 0} | keywords,
    )


def test_labels_come_back_in_chunks_and_honour_all_supervision(client, data):
    X, truth = data
    y = draw_labels(truth, 0.1, random_state=0)  # more than the subset holds
    must, cannot = draw_pairs(truth, 300, random_state=0)
    odd = np.setdiff1d(np.flatnonzero(y < 0), [must, cannot])[:2]  # a pair that the data would not join
    odd[1] = np.setdiff1d(np.flatnonzero((y < 0) & (truth != truth[odd[0]])), [must, cannot])[0]
    result = run(
        client,
        da.from_array(X, (1000, 10)),
        da.from_array(y, 700),
        must_link=[*must, odd],
        cannot_link=cannot,
    )
    assert result.labels_.chunks == ((1000,) * 6,)
    labels = result.labels_.compute()
    assert np.mean(labels == truth) > 0.99
    assert_array_equal(labels[y >= 0], y[y >= 0])
    assert labels[odd[0]] == labels[odd[1]]
    assert not np.equal(*labels[cannot].T).any()


def test_a_cluster_that_the_subset_missed_is_found(client, data):
    rare = np.random.default_rng(0).standard_normal(24) / 5 + 0.02 * np.random.default_rng(1).standard_normal(
        (20, 24)
    )
    X, truth = np.vstack([data[0], rare]), np.append(data[1], [4] * 20)
    result = run(client, da.from_array(X, (1000, -1)), n_clusters=5, subset_size=300)
    labels = result.labels_.compute()
    assert clustering_accuracy(truth, labels) > 0.99
    assert len(set(labels[-20:])) == 1
    assert np.count_nonzero(labels == labels[-1]) < 30


def test_the_labels_survive_a_dead_worker_and_other_chunks(client, data, tmp_path):
    X, truth = data
    y, reads = draw_labels(truth, 0.01, random_state=0), tmp_path / "reads"

    def read(chunk, block_id=None):
        if block_id[0] == 3:
            with reads.open("a") as log:
                log.write("x")
            if reads.stat().st_size == 4:  # the pass that feeds the regions
                os._exit(1)
        return chunk

    before = set(client.run(os.getpid).values())
    labels = run(client, da.from_array(X, (1000, -1)).map_blocks(read, meta=X[:0]), y).labels_.compute()
    assert np.mean(labels == truth) > 0.99
    assert before - set(client.run(os.getpid).values())
    assert_array_equal(run(client, da.from_array(X, (1000, -1)), y).labels_.compute(), labels)
    for chunks in ((170, 7), (2700, -1)):  # the small ones are joined into blocks
        assert np.mean(run(client, da.from_array(X, chunks), y).labels_.compute() == labels) > 0.998


def test_the_client_never_sees_the_graph_or_all_the_scores(client, data, monkeypatch):
    X, truth = data
    sizes, fetch = [], DaskStore.fetch

    def measured(store, held):
        sizes.append(len(pickle.dumps(value := fetch(store, held))))
        return value

    monkeypatch.setattr(DaskStore, "fetch", measured)
    for step in (
        "_engine.rough_graph.neighbour_graph",
        "_engine.planning.Leaves",
        "_engine.planning._parts",
    ):
        monkeypatch.setattr(f"tlrr.{step}", None)  # in this process only
    result = run(client, da.from_array(X, (1000, -1)), draw_labels(truth, 0.01, random_state=0))
    assert np.mean(result.labels_.compute() == truth) > 0.99
    assert 0 < max(sizes) < 24 * len(X)


def test_labels_outside_the_subset_teach(client):
    rng = np.random.default_rng(0)
    modes = rng.integers(300, size=6000)
    X, truth = rng.standard_normal((300, 16))[modes] + 0.1 * rng.standard_normal((6000, 16)), modes % 4
    y = np.full(6000, -1)
    named = np.unique(modes, return_index=True)[
        1
    ]  # one label in each mode, of which the subset holds a third
    y[named] = truth[named]
    result = run(client, da.from_array(X, (2000, -1)), y, subset_size=300)
    assert np.isin(named, result.subset_).mean() < 0.5
    assert np.mean(result.labels_.compute() == truth) > 0.97


@pytest.mark.parametrize("options", [{"assign": "spectral"}, {"subset_size": 2000}], ids=["paper", "small"])
def test_a_subset_may_be_fitted_whole(client, data, options):
    X, truth = (array[:1500] for array in data)
    result = run(client, da.from_array(X, (400, -1)), draw_labels(truth, 0.1, random_state=0), **options)
    assert np.mean(result.labels_.compute() == truth) > 0.97
    assert_array_equal(result.labels_.compute()[result.subset_], result.model_.labels_)


def test_errors_name_the_row_in_the_whole_array(client, data):
    X = data[0].copy()
    X[4321, 2] = np.nan
    with pytest.raises(ValueError, match="NaN at row 4321, column 2"):
        run(client, da.from_array(X, (1000, -1)))
    with pytest.raises(ValueError, match="Dask array"):
        run(client, X)


def test_confidence_belongs_to_the_cluster_that_is_returned(client, data):
    X, truth = data
    y = draw_labels(truth, 0.02, random_state=0)
    cannot = np.flatnonzero((y < 0) & (truth == 0))[:40].reshape(-1, 2)  # each must overrule the data
    result = run(client, da.from_array(X, (1000, -1)), y, cannot_link=cannot)
    labels, confidence = result.labels_.compute(), result.confidence_.compute()
    overruled = cannot[labels[cannot] != 0]
    assert len(overruled) >= 20
    assert confidence[overruled].mean() < 0.7 < np.median(confidence)
    probabilities = result.model_.predict_proba(X[result.subset_])
    assert_array_equal(probabilities.argmax(axis=1), labels[result.subset_])
    assert_allclose(probabilities.max(axis=1), confidence[result.subset_], atol=1e-3)


def test_soft_suspects_are_rows_of_the_whole_array(client, data):
    X, truth = data
    y = draw_labels(truth, 0.02, random_state=0)
    wrong = np.flatnonzero(y >= 0)[-1]
    y[wrong] = (y[wrong] + 1) % 4
    result = run(client, da.from_array(X, (1000, -1)), y, constraints="soft")
    assert [wrong, wrong] in result.suspect_constraints_.tolist()


def test_the_solvers_warning_reaches_the_caller(client, data):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        run(client, da.from_array(data[0], (1000, -1)), max_iter=1)


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csr_array])
def test_sparse_chunks_work(client, data, form):
    X, truth = data
    chunked = da.from_array(X, (1000, -1)).map_blocks(form, meta=form((0, 0)))
    assert (
        np.mean(run(client, chunked, draw_labels(truth, 0.01, random_state=0)).labels_.compute() == truth)
        > 0.99
    )


def test_junk_batches_updates_and_doubt_reach_the_rows_beyond_the_subset(client):
    X, truth = groups(5, 240, spread=0.15)
    batch, junk = np.arange(1200) % 2, np.arange(1200) % 25 == 24
    X[junk], truth[junk] = np.random.default_rng(0).standard_normal((48, 16)), -1
    X += 0.6 * batch[:, None] * (X[truth == 1].mean(axis=0) - X[truth == 0].mean(axis=0))
    old, new = np.flatnonzero(truth != 4), np.flatnonzero(truth == 4)
    y = np.where((batch == 0) & (np.arange(1200) < 400), truth, -1)[old]
    y[0], y[3] = (y[0] + 1) % 4, -1
    found = run(client, da.from_array(X[old], 300), y, batch=batch[old], unrelated=[3], subset_size=300)
    labels = found.labels_.compute()
    assert labels[3] == -1
    assert np.mean(labels == truth[old]) > 0.96
    assert np.nanargmax(found.label_doubt_) == 0
    assert_array_equal(found.result_.groups, np.where(labels < 0, 4, labels))
    assert_array_equal(found.result_.given_labels, y)
    assert np.mean(found.model_.predict(X[old], batch=batch[old]) == truth[old]) > 0.96

    grown = found.partial_fit(da.from_array(X[new], 100), np.where(new < 100, 4, -1), batch=batch[new])
    assert np.mean(grown.labels_.compute() == truth[[*old, *new]]) > 0.96
    assert found.model_.n_clusters_ == 4
    assert_array_equal(pickle.loads(pickle.dumps(grown)).labels_.compute(), grown.labels_.compute())
