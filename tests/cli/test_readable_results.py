"""Names from keywords, the workbook, and folders of photos."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from tlrr._cli import main
from tlrr._page.legend import Legend


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_workbook_has_texts_keyword_names_filters_and_a_summary(blobs):
    X, _, truth = blobs
    texts = [
        f"=my {['card lost', 'fee unfair', 'cash machine'][kind]} today {row}"
        for row, kind in enumerate(truth)
    ]
    labels = np.where(np.arange(90) == np.argmax(truth == 2), "atm", "")
    pd.DataFrame({"id": range(90), "message": texts, "vector": X.tolist(), "intent": labels}).to_csv(
        "t.csv", index=False
    )
    line = ["cluster", "t.csv", "--clusters=3", "--label-column=intent", "--id-column=id", "--output"]
    assert main([*line, "o.xlsx"]) == main([*line, "o.csv", "--keep-columns"]) == 0
    assert list(pd.read_csv("o.csv"))[3:] == ["outlier_score", "message", "vector", "intent", "cluster_name"]
    table, summary = pd.read_excel("o.xlsx", None).values()
    assert list(table["cluster_name"]) == list(np.array(["card lost", "fee unfair", "atm"])[truth])
    assert list(table["text"]) == texts
    sheet = openpyxl.load_workbook("o.xlsx").active
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet["F2"].data_type) == ("A2", "A1:F91", "s")
    for _, group in summary.iterrows():
        members = table[table["cluster"] == group["cluster"]]
        assert (group["size"], group["confidence"]) == (
            30,
            pytest.approx(members["confidence"].mean(), abs=1e-4),
        )
        assert set(group[["typical 1", "typical 2", "typical 3"]]) <= set(members["text"])


def test_a_workbook_with_a_summary_larger_than_its_table_is_read_back_as_labels(capsys):
    Path("t.csv").write_text("id,x,y\na,0,1\nb,9,1\nc,1,9\n")
    assert main(["cluster", "t.csv", "--clusters", "3", "--output", "o.xlsx"]) == 0
    assert main(["cluster", "t.csv", "--labels", "o.xlsx"]) == 0
    assert [row.split(",")[1] for row in capsys.readouterr().out.splitlines()[1:]] == list(
        map(str, pd.read_excel("o.xlsx")["cluster"])
    )


def test_names_from_keywords_are_distinct():
    legend = Legend(["a", *(f"cluster {n}" for n in range(1, 5))], list(range(5)), [True, *[False] * 4])
    words = [["x"], ["a"], list("bcde"), list("bcdf"), []]
    assert legend.titles(words) == ["a", "a (1)", "b c d", "b c d f", "cluster 4"]
    later = replace(legend, earlier_titles={2: "x y b", 3: "b c d"})
    words[1] = ["cards", "card", "fee"]
    assert later.titles(words)[1:] == ["cards fee", "b c d e", "b c d", "cluster 4"]


def test_a_gap_is_shown_as_a_gap():
    rows = "".join(f"r{row},{'' if row % 2 else row + 0.5},0,{'u' if row % 2 else ''}\n" for row in range(4))
    Path("t.csv").write_text(f"id,x,y,kind\n{rows}r4,7,3,v\n")
    assert main(["cluster", "t.csv", "--clusters", "2", "--suggest", "q.csv"]) == 0
    questions = pd.read_csv("q.csv")
    shown = {
        name: text
        for side in ("first", "second")
        for name, text in questions[[side, f"{side}_sample"]].values
    }
    assert (shown["r1"], shown["r2"]) == ("kind: u | x: (gap) | y: 0", "kind: (gap) | x: 2.5 | y: 0")


@pytest.fixture
def photos():
    """Three kinds, in two folders with the same file names."""
    rng = np.random.default_rng(0)
    looks, paths = (
        rng.integers(240, size=(3, 8, 8)),
        [Path(f"photos/{split}/{row}.png") for split in ("train", "test") for row in range(6)],
    )
    for row, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray((looks[row % 3] + rng.integers(9, size=(8, 8))).astype(np.uint8)).save(path)
    Path("l.csv").write_text("id,label\ntrain/0.png,../up\ntrain/1.png,a:b\ntrain/2.png,A?b\n")
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize("flags", [[], ["--link"]])
def test_photos_are_sorted_into_folders_and_nothing_is_replaced(photos, flags, capsys):
    Path("sorted/_up").mkdir(parents=True)
    Path("sorted/_up/0.png").write_text("mine")
    for _ in range(2):
        assert (
            main(
                [
                    "cluster",
                    "photos",
                    "--clusters=3",
                    "--labels=l.csv",
                    "--output=sorted/",
                    "--save=m.tlrr",
                    *flags,
                ]
            )
            == 0
        )
        assert "also holds 1 files" in capsys.readouterr().err
    assert Path("sorted/_up/0.png").read_text() == "mine"
    for kind, name in enumerate(["_up", "a_b (2)", "A_b"]):
        files = [path for path in Path("sorted", name).iterdir() if path != Path("sorted/_up/0.png")]
        assert sorted(path.read_bytes() for path in files) == sorted(list(photos.values())[kind::3])
        assert {path.is_symlink() for path in files} == {bool(flags)}
    assert {path: path.read_bytes() for path in Path("photos").glob("*/*")} == photos
    assert main(["predict", "m.tlrr", "photos/test", "--output", "new/"]) == 0
    assert sorted(path.name for path in Path("new/_up").iterdir()) == ["0.png", "3.png"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("photos --output photos/sorted/", "lies in the input"),
        ("photos --output l.csv/", "is a file"),
        ("photos --output no/such/", "does not exist"),
        ("photos --link", "needs a folder"),
    ],
)
def test_a_folder_that_cannot_be_filled_is_refused(photos, line, cause, capsys):
    assert main(["cluster", *line.split()]) == 2
    assert cause in capsys.readouterr().err


def test_only_photos_are_sorted_into_a_folder(capsys):
    Path("t.csv").write_text("x,y\n0,1\n9,1\n1,9\n")
    assert main(["cluster", "t.csv", "--output", "sorted/"]) == 2
    assert "sorted/ names a folder" in capsys.readouterr().err
    assert not Path("sorted").exists()
