import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import tlrr
from draws import first_labels
from open_data import groups, in_batches, with_junk

NAMES = np.array(["-1", "1", "-2", "d", "e", ""])
DATA = Path(__file__).parents[1] / "data"


def write(path, X, first=0, **columns):
    table = (
        pd.DataFrame(X).add_prefix("x").assign(key=[f"t{first + row}" for row in range(len(X))], **columns)
    )
    table.to_csv(path, index=False)


@pytest.mark.parametrize("word", ["junk", "NA", "none", "-1"])
def test_junk_is_set_aside_under_its_own_word(command, word):
    X, y, truth = with_junk()
    names = np.array(["a", "b", "c", "d", word], object)
    write("t.csv", X, kind=np.where((y >= 0) | (np.arange(len(y)) > 181), names[y], ""))
    found, notes = command(f"cluster t.csv --label-column kind --none={word} --clusters 4 --save m")
    assert np.mean(found["cluster"] == names[truth]) > 0.97
    assert "in no group" in notes
    assert "is read as" not in notes
    predicted = command("predict m t.csv --keep-columns")[0]
    assert list(predicted["cluster"]) == list(found["cluster"])
    assert list(predicted)[-2:] == ["kind", "outlier_score"]
    assert predicted["outlier_score"].astype(float)[truth < 0].min() > 1


def test_junk_gets_a_note_without_the_flag_and_a_name_with_it(command):
    write("t.csv", with_junk()[0])
    found, notes = command("cluster t.csv --clusters 4")
    assert "use --noise" in notes
    assert set(found["cluster"]) == set("0123")
    assert set(command("cluster t.csv --clusters 4 --noise")[0]["cluster"]) == {*"0123", "no group"}


@pytest.fixture
def first_week(command):
    X, truth = groups(4, 30)
    write("1.csv", X, kind=NAMES[np.where(truth < 3, first_labels(truth, 4), -1)])
    write("2.csv", groups(5, 25, seed=1)[0], 120)
    return command("cluster 1.csv --label-column kind --id-column key --save m")[0]


def test_an_update_keeps_names_announces_clusters_and_adds_nothing_twice(command, first_week):
    assert "add them with tlrr update" in command("predict m 2.csv")[1]
    Path("1.csv").unlink()
    found, notes = command("update m 2.csv")
    assert "125 samples added, 245 in all; 0 earlier ones moved; new clusters: 'cluster 4' (25)" in notes
    assert list(found["id"]) == [f"t{row}" for row in range(245)]
    assert list(found["cluster"][:120]) == list(first_week["cluster"])
    again, notes = command("update m 2.csv")
    assert "125 rows are not added" in notes
    assert again.equals(found)
    assert set(command("predict m 2.csv")[0]["cluster"]) == {"-1", "1", "-2", "cluster 3", "cluster 4"}


def test_an_update_takes_answers_about_old_and_new_rows(command, first_week):
    X, truth = groups(5, 25, seed=1)
    X[7] = np.nan
    write("2.csv", X, 120, kind=NAMES[np.where(truth % 4 == 0, first_labels(truth, 3), -1)])
    unnamed = first_week["id"][first_week["cluster"] == "cluster 3"].tolist()
    Path("labels.csv").write_text(f"id,label\n{unnamed[0]},d\n{unnamed[1]},d\n{unnamed[2]},spam\n")
    Path("pairs.csv").write_text(f"{unnamed[3]},t{120 + np.flatnonzero(truth == 1)[-1]},same\n")
    before = Path("m").read_bytes()
    found = command(
        "update m 2.csv --labels labels.csv --pairs pairs.csv --none spam --save n --keep-columns"
    )[0]
    assert Path("m").read_bytes() == before
    assert tlrr.load("n").cluster_names_.tolist() == ["-2", "1", "-1", "d", "e", "no group"]
    clusters = found.set_index("id")["cluster"]
    assert clusters[[unnamed[2], "t127"]].tolist() == ["spam", ""]
    assert clusters[unnamed[3]] == clusters[f"t{120 + np.flatnonzero(truth == 1)[-1]}"]
    assert np.mean(found["cluster"][120:] == NAMES[truth]) > 0.93
    assert found["x0"][[0, 120]].astype(bool).tolist() == [False, True]


def test_a_failed_update_leaves_the_model(command, first_week, monkeypatch):
    before = Path("m").read_bytes()
    write("narrow.csv", np.ones((5, 3)), 500)
    assert "x3" in command("update m narrow.csv", 2)[1]
    assert "would overwrite" in command("update m 2.csv --output m", 2)[1]
    assert "would overwrite" in command("update m 2.csv --save 2.csv", 2)[1]
    assert "earlier tlrr" in command(f"update {DATA / 'table-v2.tlrr'} 2.csv --save n", 2)[1]
    monkeypatch.setattr(np.lib.format, "write_array", lambda *_, **__: open("/"))  # noqa: SIM115
    command("update m 2.csv", 2)
    assert Path("m").read_bytes() == before


def test_a_model_from_python_and_a_file_without_ids(command):
    (old, truth), (new, later) = groups(4, 30), groups(5, 25, seed=1)
    tlrr.TensorLRR(random_state=0).fit(old, first_labels(truth, 3)).save("m")
    np.savez("new.npz", X=new, y=first_labels(later, 3))
    found, notes = command("update m new.npz --label-column y")
    assert "every row counts as new" in notes
    assert list(found["id"]) == list(map(str, range(245)))
    assert tlrr.load("m").cluster_names_[tlrr.load("m").labels_].tolist() == [*truth, *later]


def test_a_grown_folder_of_photos_adds_its_new_ones_with_their_labels(command):
    def paint(folder, colour, count):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for number in range(count):
            Image.new("RGB", (8, 8), tuple(np.add(colour, number))).save(f"{folder}/{number}.png")

    paint("p/red", (200, 0, 0), 4)
    paint("p/blue", (0, 0, 200), 4)
    command("cluster p --save m")
    paint("p/green", (0, 200, 0), 3)
    assert (
        "3 samples added, 11 in all; 0 earlier ones moved; new clusters: 'green' (3)"
        in command("update m p")[1]
    )


def test_the_batch_column_is_no_feature_and_is_remembered(command):
    X, truth, batch = in_batches()
    write("t.csv", X, kind=np.where(batch == "a", NAMES[truth], ""), lab=(batch == "b") * 100.5)
    found = command("cluster t.csv --label-column kind --batch-column lab --clusters 3 --save m")[0]
    assert list(found["cluster"]) == list(command("predict m t.csv")[0]["cluster"]) == list(NAMES[truth])
    assert tlrr.load("m").n_features_in_ == 16
    X, truth, batch = in_batches(10, seed=1)
    write("new.csv", X, 300, lab=(batch == "b") * 100.5)
    assert list(command("update m new.csv")[0]["cluster"][300:]) == list(NAMES[truth])
    write("gap.csv", X, lab=["", *batch[1:]])
    assert "sample 't0' has no batch" in command("cluster gap.csv --batch-column lab", 2)[1]
    assert "no column 'site'" in command("predict m t.csv --batch-column site", 2)[1]


def test_a_given_count_grows_only_by_groups_that_are_new(command):
    X, truth = groups(4, 30)
    write("1.csv", X, kind=np.where(first_labels(truth, 4) < 0, "", NAMES[truth // 2]))
    write("2.csv", groups(5, 25, seed=1)[0], 120)
    command("cluster 1.csv --label-column kind --id-column key --clusters 2 --save m")
    assert "no new cluster" in command("update m 2.csv --clusters 2 --save n")[1]
    assert "new clusters: 'cluster 2' (25)\n" in command("update m 2.csv")[1]


def test_format_version_4_still_predicts_and_grows(command):
    expected, model = json.loads((DATA / "open-v4.json").read_text()), DATA / "open-v4.tlrr"
    pd.DataFrame(expected["columns"]).to_csv("new.csv", index=False)
    names = [name.replace("no group", "spam") for name in expected["names"]]
    predicted = command(f"predict {model} new.csv")[0]
    assert list(predicted["cluster"]) == names
    assert_allclose(-predicted["outlier_score"].astype(float), expected["scores"], atol=0.01)
    grown = command(f"update {model} new.csv --save m")[0].set_index("id")["cluster"]
    assert len(grown) == 38
    assert list(grown[predicted["id"]]) == names
