"""Several files, a cell of matrices, or unlike columns, as views of the same samples."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from PIL import Image

import tlrr
from tlrr._cli.parser import review_defaults
from tlrr._cli.problem import read_problem
from tlrr._io import Request, read

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
RNG = np.random.default_rng(0)
TRUTH = RNG.permutation(80) % 4
# Each view tells only half of the truth.
A, B = (
    RNG.normal(size=(2, d))[half] + 0.1 * RNG.normal(size=(80, d))
    for half, d in ((TRUTH // 2, 9), (TRUTH % 2, 12))
)
IDS = [f"s{row}" for row in range(80)]
NAMES = np.array(list("wxyz"))[TRUTH]
KNOWN = np.where(np.arange(80) < 24, NAMES, "")


@pytest.fixture(autouse=True)
def _files(command):
    pd.DataFrame(A, IDS).add_prefix("a").assign(kind=KNOWN).to_csv("a.csv", index_label="id")
    pd.DataFrame(B, IDS).add_prefix("b")[::-1].to_csv("b.csv", index_label="id")
    np.save("b.npy", B)


def cell(*matrices):
    cells = np.empty((1, len(matrices)), object)
    for place, matrix in enumerate(matrices):
        cells[0, place] = matrix
    return cells


def test_files_are_matched_by_id_and_a_saved_model_reads_them_alike(command):
    result, err = command("cluster a.csv --view b.csv --label-column kind --clusters 4 --save m")
    assert list(result["cluster"]) == list(NAMES)
    weights = tlrr.load("m").view_weights_
    assert f"view weights: a.csv {weights[0]:.2f}, b.csv {weights[1]:.2f}" in err
    pd.read_csv("b.csv").iloc[:, ::-1].to_csv("turned.csv", index=False)
    assert list(command("predict m a.csv --view turned.csv")[0]["cluster"]) == list(NAMES)
    assert "fitted with 1 --view files, but 0" in command("predict m a.csv", 2)[1]


def test_a_sample_that_a_view_lacks_is_a_row_of_nan(command):
    table = pd.read_csv("b.csv", index_col="id").drop(["s30", "s31"])
    table.loc["stranger"], table.loc["s32"] = 1.0, np.nan
    table.to_csv("b.csv")
    table = pd.read_csv("a.csv", index_col="id")
    table.loc[["s31", "s33"]] = np.nan
    table.to_csv("a.csv")
    result, err = command("cluster a.csv --view b.csv --label-column kind --clusters 4")
    assert "it lacks 2 of the samples; 1 of its rows are left out" in err
    assert list(result.index[result["cluster"] == ""]) == [31]
    first, second = (view.X for view in read(Path("a.csv"), Request(views=[Path("b.csv")])).views)
    rows = np.arange(80)[:, None]
    assert np.allclose(first, np.where(np.isin(rows, [31, 33]), np.nan, A), equal_nan=True)
    assert np.allclose(second, np.where(np.isin(rows, [30, 31, 32]), np.nan, B), equal_nan=True)


def test_a_file_without_ids_goes_by_order_and_takes_ids_and_labels_from_the_next(command):
    result, err = command("cluster b.npy --view a.csv --label-column kind --clusters 4")
    assert (list(result["id"]), list(result["cluster"])) == (IDS, list(NAMES))
    assert "a.csv is matched by the order of its rows" in err


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (lambda t: t.drop(columns="id")[:70], "", "b.csv: it has 70 samples, but the first file has 80"),
        (lambda t: t.assign(id="t" + t["id"]), "", "'ts79', match none"),
        (lambda t: t.replace("s3", "s4"), "", "2 samples have the id 's4'"),
        (lambda t: t, "--ignore-column nowhere", "no column 'nowhere'"),
        (lambda t: t, "--output b.csv", "b.csv"),
        (lambda t: t, "--embed", "--embed needs"),
    ],
)
def test_refusals(command, change, flags, cause):
    change(pd.read_csv("b.csv")).to_csv("b.csv", index=False)
    assert cause in command(f"cluster a.csv --view b.csv {flags}", 2)[1]


def test_labels_in_a_view_are_not_features():
    for name in ("a.csv", "b.csv"):
        pd.read_csv(name).assign(kind=TRUTH).to_csv(name, index=False)
    data = read(Path("a.csv"), Request(views=[Path("b.csv")], label_column="kind", ignore=["b3"]))
    assert [view.X.shape[1] for view in data.views] == [9, 11]


def test_photos_are_matched_by_name_and_shown(command):
    Path("photos").mkdir()
    for name, kind in list(zip(IDS, TRUTH % 2, strict=True))[:-1]:
        pixels = np.kron(np.roll(np.eye(2), kind, 0), np.full((4, 4), 200)) + RNG.integers(40, size=(8, 8))
        Image.fromarray(pixels.astype(np.uint8)).save(f"photos/{name}.png")
    result, _ = command("cluster a.csv --view photos --label-column kind --clusters 4 --report r.html")
    assert list(result["cluster"][:-1]) == list(NAMES[:-1])
    report = json.loads(re.search('id="report">(.*?)</script>', Path("r.html").read_text())[1])
    assert all(sample["picture"].startswith("data:image") for sample in report["samples"].values())


@pytest.mark.parametrize(
    "variables",
    [
        {"X": cell(A, B), "y": np.where(KNOWN == "", -1, TRUTH)},
        {"data": cell(A.T, sp.csc_array(B.T)).T, "y": cell(*[np.where(KNOWN == "", -1, TRUTH)] * 2)},
        {"views": cell(A.T, B[:, :9].T), "y": np.where(KNOWN == "", -1, TRUTH)},
    ],
)
def test_a_cell_of_matrices(command, variables):
    scipy.io.savemat("v.mat", variables)
    result, err = command("cluster v.mat --label-column y --clusters 4 --save m")
    assert_array_equal(result["cluster"].astype(int), TRUTH)
    assert "{2} 0." in err
    scipy.io.savemat("new.mat", dict([next(iter(variables.items()))]))
    assert command("predict m new.mat")[0]["cluster"].equals(result["cluster"])


def test_a_cell_of_unlike_lengths_is_refused(command):
    scipy.io.savemat("v.mat", {"X": cell(A, B[:70])})
    assert "80×9, 70×12" in command("cluster v.mat", 2)[1]


def test_vectors_and_plain_columns_are_two_views(command):
    table = pd.read_csv("a.csv").assign(vector=[*B[:-1].tolist(), None])
    table.to_parquet("t.parquet")
    flags = "--label-column kind --clusters 4 --save m --columns vector " + " ".join(table.columns[1:10])
    result, err = command(f"cluster t.parquet {flags}")
    assert list(result["cluster"][:-1]) == list(NAMES[:-1])
    assert re.search(r"column 'vector' 0\.\d+, the other 9 columns 0\.", err)
    assert "gaps are filled" not in err
    assert command("predict m t.parquet")[0]["cluster"].equals(result["cluster"])


def test_a_model_from_python_takes_a_file_for_each_view(command):
    tlrr.MultiViewTensorLRR(4, random_state=0).fit([A, B], KNOWN).save("m")
    assert list(command("predict m a.csv --view b.npy")[0]["cluster"]) == list(NAMES)
    assert "12 columns, not the fitted 9" in command("predict m b.npy --view a.csv", 2)[1]


def test_the_review_refits_all_views():
    from tlrr._cli.review import open_session

    options = review_defaults("a.csv")
    options.views, options.answers, options.clusters = [Path("b.csv")], Path(), 4
    session = open_session(options, read_problem(options))
    session.act("label", rows=[0], text="first")
    session.refit()
    assert_array_equal(session.result.model.labels_ == 0, TRUTH[0] == TRUTH)
