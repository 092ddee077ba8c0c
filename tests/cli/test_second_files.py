"""Labels and pairs from other files, the formats of the result, and what a saved model remembers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from PIL import Image

import tlrr
from tlrr._cli import main

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def run(command):
    Path("t.csv").write_text(
        "id,a,b,isle,kind\n=p,1.0,0.2,x,-1\nq,1.2,NA,x,\nr,,,,\ns,5.1,1.9,y,1\nt,4.8,2.1,y,\nu,1.1,0.3,x,\n"
    )
    return lambda line: command(line)[0]


def test_a_saved_model_reads_new_rows_as_it_read_the_old(run):
    fitted = run("cluster t.csv --label-column kind --columns a b isle --clusters 2 --save m --output -")
    assert list(fitted["cluster"]) == ["-1", "-1", "", "1", "1", "-1"]
    Path("new.csv").write_text("isle,b,a\nx,,1.2\n")
    assert run("predict m new.csv").iloc[0, 1:3].tolist() == fitted.iloc[1, 1:3].tolist()
    model = tlrr.load("m")
    assert model.classes_.tolist() == ["1", "-1"]
    model.fit(np.eye(4)).save("again")
    assert not hasattr(tlrr.load("again"), "_reading")


def test_stored_models_predict(run):
    assert list(run(f"predict {DATA / 'model-with-reading.tlrr'} t.csv")["cluster"]) == [
        "-1",
        "-1",
        "",
        "1",
        "1",
        "-1",
    ]
    old = tlrr.load(DATA / "model-v1.tlrr")
    X = np.random.default_rng(0).random((5, old.n_features_in_))
    table = pd.DataFrame(X, columns=getattr(old, "feature_names_in_", None))
    table.to_csv("new.csv")
    confidence = run(f"predict {DATA / 'model-v1.tlrr'} new.csv")["confidence"].astype(float)
    assert np.allclose(confidence, old.predict_proba(table).max(axis=1), atol=1e-4)


def test_labels_and_several_files_of_pairs(run):
    Path("labels.csv").write_text("id,label\ns,big\n'=p,'=small\n")
    Path("none.csv").write_text("id,label\n")
    Path("a.csv").write_text("first,second,text,answer\n'=p,t,hello,same\nq,u,bye,\n")
    Path("b.csv").write_text("first,second,answer\ns,u,same\nr,s,same\n")
    Path("c.csv").write_text("first,second,answer\n")
    result = run("cluster t.csv --clusters 2 --labels labels.csv --pairs a.csv --pairs b.csv --pairs c.csv")
    assert list(result["cluster"][[0, 3, 4, 5]]) == ["'=small", "big", "'=small", "big"]
    assert set(run("cluster t.csv --clusters 2 --labels none.csv")["cluster"]) == {"0", "1", ""}


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("o.xlsx", pd.read_excel),
        ("o.parquet", pd.read_parquet),
        ("o.json", pd.read_json),
        ("o.tsv", pd.read_table),
        ("o.csv.gz", pd.read_csv),
    ],
)
def test_the_output_follows_its_extension(run, name, reader):
    run(f"cluster t.csv --clusters 2 --keep-columns --output {name}")
    table = reader(name)
    assert list(table) == ["id", "cluster", "confidence", "outlier_score", "a", "b", "isle", "kind"]
    assert table["id"][0].lstrip("'") == "=p"
    assert table["confidence"].dtype == float
    assert list(table["confidence"].isna()) == [False, False, True, False, False, False]


def test_a_cube_takes_a_map_and_gives_one(run):
    rng = np.random.default_rng(0)
    truth = np.where(np.arange(12) < 5, 3, 7) * np.ones((10, 1), int)
    cube = rng.random((8, 20))[truth] + 0.01 * rng.random((10, 12, 20))
    known = np.where(rng.random(truth.shape) < 0.1, truth, 0)
    np.save("cube.npy", cube)
    np.save("map.npy", known)
    scipy.io.savemat("both.mat", {"scene": cube, "gt": known})
    run("cluster cube.npy --labels map.npy --clusters 2 --output out.npy --save m")
    run("cluster both.mat --label-column gt --clusters 2 --output out.mat")
    run("predict m cube.npy --output new.npy")
    Image.fromarray(known.astype(np.uint8)).save("map.png")
    assert list(run("cluster cube.npy --labels map.png --clusters 2")["cluster"]) == list(
        map(str, truth.flat)
    )
    np.savetxt("map.csv", known, "%d", ",")
    assert main(["cluster", "cube.npy", "--labels=map.csv"]) == 2
    for result in (np.load("out.npy"), np.load("new.npy"), scipy.io.loadmat("out.mat")["clusters"]):
        assert_array_equal(result, truth)
    assert len(run("cluster cube.npy --clusters 2")) == 10
    assert len(run("cluster cube.npy --cube --clusters 2")) == 120


@pytest.mark.parametrize("word", ["tbd", "unclassified", "-99"])
def test_a_placeholder_label_is_remarked_once(command, word):
    Path("t.csv").write_text(f"a,b,kind\n1,0.2,{word}\n1.2,0.1,\n5.1,1.9,big\n4.8,2.1,\n")
    remarks = [line for line in command("cluster t.csv --label-column kind")[1].splitlines() if word in line]
    assert len(remarks) == 1
    assert "--unknown" in remarks[0]
