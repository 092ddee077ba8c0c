"""--scheduler, against a scheduler and worker processes that the test starts on loopback."""

import os
import socket
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from tlrr._cli import distributed as on_cluster
from tlrr._io import table
from tlrr._io.formats import remote_arrays

LocalCluster = pytest.importorskip("distributed").LocalCluster
zarr = pytest.importorskip("zarr")
RNG = np.random.default_rng(0)
TRUTH = RNG.permutation(300) % 3
X = RNG.normal(size=(3, 10))[TRUTH] + 0.1 * RNG.normal(size=(300, 10))
NAMES = np.array(["-1", "1", "-2"])[TRUTH]
KNOWN = np.where(np.arange(300) % 10 == 0, NAMES, "")


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def cluster(command, address, monkeypatch):
    monkeypatch.setattr(remote_arrays, "_BLOCK_NUMBERS", 1100)
    return lambda line, status=0: command(f"cluster {line} --clusters 3 --scheduler {address}", status)


@pytest.fixture
def _nothing_is_sent(monkeypatch):
    """The workers are other processes, where these still work."""
    monkeypatch.setattr(on_cluster, "sent", None)
    monkeypatch.setattr(table, "_features", None)
    monkeypatch.setattr(
        "tlrr._io.formats.arrays.in_memory", lambda value: value[...] if value.ndim == 1 else None
    )


def frame():
    return pd.DataFrame(X).add_prefix("x").assign(id=[f"s{row}" for row in range(300)], kind=KNOWN)


@pytest.mark.usefixtures("_nothing_is_sent")
def test_workers_read_arrays(cluster):
    np.save("x.npy", X)
    pd.DataFrame({"label": KNOWN}).to_csv("labels.csv", index_label="id")
    assert list(cluster("x.npy --labels labels.csv")[0]["cluster"]) == list(NAMES)
    zarr.save_group("x.zarr", X=X.astype(np.float32), y=np.where(KNOWN == "", -1, TRUTH))
    assert list(cluster("x.zarr --label-column y")[0]["cluster"]) == list(map(str, TRUTH))


def test_zarr_needs_no_scheduler(command):
    zarr.save_array("x.zarr", X)
    assert pd.crosstab(command("cluster x.zarr --clusters 3")[0]["cluster"], TRUTH).max().sum() == 300


def test_workers_read_parquet_and_its_model_predicts(cluster, command, monkeypatch):
    data = frame()
    data.loc[151, "x2"] = data.loc[252, data.columns[:10]] = np.nan
    data.to_parquet("t.parquet")
    Path("pairs.csv").write_text("s1,s299,same\n" if TRUTH[1] != TRUTH[299] else "s1,s299,different\n")
    with monkeypatch.context() as patch:
        patch.setattr(table, "_features", None)
        result, err = cluster("t.parquet --label-column kind --pairs pairs.csv --save m")
    assert "1 in column 'x2'" in err
    assert list(result["id"]) == list(data["id"])
    assert (result["cluster"][1] == result["cluster"][299]) == (TRUTH[1] != TRUTH[299])
    expected = list(np.where(data.index == 252, "", NAMES)[2:299])
    assert list(result["cluster"][2:299]) == expected
    assert list(command("predict m t.parquet")[0]["cluster"][2:299]) == expected


@pytest.mark.usefixtures("_nothing_is_sent")
def test_workers_read_a_folder_of_vectors_and_name_a_bad_row(cluster):
    data = frame()[["id", "kind"]].assign(vector=list(X.astype(np.float32)))
    os.mkdir("parts")
    data[:170].to_parquet("parts/2.parquet", index=False)
    data[170:].to_parquet("parts/10.parquet", index=False)
    assert list(cluster("parts --label-column kind")[0]["cluster"]) == list(NAMES)
    data[170:].assign(vector=list(X[170:, :4])).to_parquet("parts/10.parquet", index=False)
    assert "column 'vector' holds 4 numbers, but needs 10" in cluster("parts", 2)[1]


def test_other_files_are_sent(cluster):
    frame().to_csv("t.csv", index=False)
    assert list(cluster("t.csv --label-column kind")[0]["cluster"]) == list(NAMES)
    sp.save_npz("x.npz", sp.csr_array(X))
    assert pd.crosstab(cluster("x.npz")[0]["cluster"], TRUTH).max().sum() == 300


def test_refusals(cluster, command, monkeypatch):
    frame().to_csv("t.csv", index=False)
    assert "--suggest needs all the samples" in cluster("t.csv --suggest q.csv", 2)[1]
    Path("pairs.csv").write_text("s1,s2,same\ns2,s1,different\n")
    assert "s2" in cluster("t.csv --pairs pairs.csv", 2)[1]
    monkeypatch.setattr(on_cluster, "_CONNECTING_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        line = f"cluster t.csv --scheduler 127.0.0.1:{closed.getsockname()[1]}"
        assert "no Dask scheduler answers" in command(line, 2)[1]


def test_a_lost_worker_is_awaited_aloud_and_a_lost_scheduler_is_named(capsys, monkeypatch):
    monkeypatch.setattr(on_cluster, "_WATCHING_SECONDS", 0.02)
    monkeypatch.setattr(on_cluster, "_CONNECTING_SECONDS", 2)
    settings = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
    }

    def lose_both(own):
        with on_cluster._connected(own.scheduler_address) as client:
            own.scale(0)
            said = (time.sleep(0.02) or capsys.readouterr().err for _ in range(3000))
            assert any("waiting for a worker; start one with: dask worker" in text for text in said)
            task = client.submit(abs, -1)
            own.close()
            task.result()

    with (
        LocalCluster(n_workers=1, **settings) as own,
        pytest.raises(OSError, match=r"scheduler at .* was lost"),
    ):
        lose_both(own)


def test_batches_and_junk_go_through_the_workers_and_the_model_grows(cluster, command):
    table = frame().assign(lab=np.arange(300) % 2)
    table.loc[1, "kind"] = "spam"
    table[:250].to_parquet("t.parquet")
    found = cluster("t.parquet --label-column kind --batch-column lab --none spam --save m")[0]
    assert found["cluster"][1] == "spam"
    assert np.mean(found["cluster"] == NAMES[:250]) > 0.95
    table.to_parquet("all.parquet")
    grown = command("update m all.parquet")[0].set_index("id")["cluster"]
    assert np.mean(grown[table["id"][250:]] == NAMES[250:]) > 0.9
