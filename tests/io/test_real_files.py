"""Gaps, vectors, categories, odd labels and the formats of other fields."""

import gzip
import warnings

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tlrr._io import Request, read
from tlrr._io.formats import delimited as text_rows
from tlrr._io.labels import as_labels
from tlrr._numerics import memory

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
VECTORS = [[0.1, 0.9], [0.1, 0.8], [0.9, 0.1], [0.8, 0.1]]


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Reads a file, which it first writes if given its lines, and returns the data and the notes."""
    monkeypatch.chdir(tmp_path)

    def opened(name, lines=None, **request):
        if lines:
            (tmp_path / name).write_text(lines.replace(" / ", "\n"))
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            data = read(tmp_path / name, Request(**request))
        return data, "\n".join(str(note.message) for note in notes)

    return opened


def test_gaps_get_the_median_and_an_empty_row_is_marked(opened):
    data, notes = opened("t.csv", "id,a,b / p,1.0,0.2 / q,1.2,NA / r,, / s,5.1,1.9 / t,4.8,2.1")
    assert data.X[1].tolist() == [1.2, 1.9]
    assert data.empty == [2]
    assert "1 in column 'b'" in notes


def test_vectors_are_the_features_in_every_format(opened, tmp_path):
    table = pd.DataFrame({"id": list("abcd"), "n": [10, 50, 51, 11], "embedding": VECTORS})
    table.to_csv("t.csv", index=False)
    table.assign(embedding=list(np.array(VECTORS))).to_csv("numpy.csv.gz", index=False)
    table.to_csv("t.csv.zip", index=False)
    table.to_json("t.jsonl", orient="records", lines=True)
    table.to_json("t.json", orient="records", indent=1)
    table.to_parquet("t.parquet")
    (tmp_path / "parts").mkdir()
    table[:2].to_parquet("parts/part-9.parquet", index=False)
    table[2:].to_parquet("parts/part-10.parquet", index=False)
    for name in ("t.csv", "numpy.csv.gz", "t.csv.zip", "t.jsonl", "t.json", "t.parquet", "parts"):
        data, notes = opened(name)
        assert (data.X.tolist(), data.ids) == (VECTORS, list("abcd"))
        assert "'n' (--columns" in notes


@pytest.mark.parametrize(
    "form",
    [
        "{} {} {}",
        "{};{};{}",
        "[[{}, {}, {}]]",
        "array([{}, {}, {}], dtype=float32)",
        "[np.float32({}), {}, {}]",
    ],
)
def test_vectors_as_programs_print_them(opened, form):
    vectors = [[*vector, -1e-05] for vector in VECTORS]
    pd.DataFrame({"n": 1.5, "v": [form.format(*vector) for vector in vectors]}).to_csv("t.csv", index=False)
    assert opened("t.csv")[0].X.tolist() == vectors


def test_nested_and_bare_records(opened):
    assert opened("t.jsonl", " / ".join(map(str, VECTORS)))[0].X.tolist() == VECTORS
    lines = "// a comment / " + "\r".join(f'{{"v": ["{a}", "{b}"]}}' for a, b in VECTORS)
    assert opened("t.jsonl", lines)[0].X.tolist() == VECTORS
    assert opened("t.json", str(VECTORS))[0].X.tolist() == VECTORS
    table = pd.DataFrame({"size": [{"w": w, "h": h} for w, h in VECTORS]})
    table.to_json("t.jsonl", orient="records", lines=True)
    table.to_parquet("t.parquet")
    for name in ("t.jsonl", "t.parquet"):
        data, _ = opened(name)
        assert dict(zip(data.features, data.X[0], strict=True)) == {"size.w": 0.1, "size.h": 0.9}


def test_numbers_and_categories_weigh_the_same_and_vectors_are_another_view(opened):
    pd.DataFrame({"n": [1e6, 5e6, 2e6, 0], "isle": list("xyxy"), "v": VECTORS}).to_parquet("t.parquet")
    data, _ = opened("t.parquet", columns=["n", "isle", "v"])
    assert [block.kind for block in data.blocks] == ["vectors", "numbers", "categories"]
    assert_allclose([data.X[:, block.features].var(axis=0).sum() for block in data.blocks[1:]], [0.5, 0.5])
    assert_allclose(data.views[0].X, np.array(list(VECTORS)))
    assert_allclose(data.views[1].X, data.X[:, -3:])


@pytest.mark.parametrize(
    ("lines", "features", "remark"),
    [
        (",a,b / 0,1.0,0.2 / 1,1.2,0.3 / 0,5.1,1.9 / 1,4.8,2.1", ["a", "b"], "1 (identifies"),
        ("specimen,a / 7,1.0 / 7,1.2 / 9,5.1", ["a"], "'specimen' (identifies"),
        ("CO,NO,O3 / 1.5,12,30 / 1.2,40,31 / 0.3,12,8", ["CO", "NO", "O3"], "left out: none"),
        ("co,no / 1.5,12 / 1.2,40 / 0.3,52", ["co", "no"], "left out: none"),
        ("a,b / 1.5,-999 / 1.2,None / 0.3,4.5", ["a", "b"], "-999 in column 'b'"),
        ("```csv / a,b / ３９．１,2 / 1.2,4 / ```", ["a", "b"], "left out: none"),
        ("island,a / x,1.0 / x,1.2 / y,5.1", ["a"], "--columns makes it a category"),
        ("spectrum,400,410,420 / s1,0.11,0.12,0.15 / s2,0.2,0.1,0.3", ["400", "410", "420"], "header"),
        ("1800,1798,1796 / 0.11,0.12,0.15 / 0.2,0.1,0.3", ["1800", "1798", "1796"], "header"),
    ],
)
def test_which_columns_are_features(opened, lines, features, remark):
    data, notes = opened("t.csv", lines)
    assert data.features == features
    assert remark in notes


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["a", "unknown", "#REF!"], ["a", None, None]),
        (["1", "-1", ""], ["1", "-1", None]),
        (["+", "-", ""], ["+", "-", None]),
        (["0", "1", "-1"], ["0", "1", None]),
        (["a", "-", "-1"], ["a", None, None]),
    ],
)
def test_unknown_labels(cells, expected):
    assert as_labels(cells) == expected


@pytest.mark.parametrize("cells", [["None", "a", ""], ["0"] * 19 + ["1"]])
def test_a_likely_placeholder_names_the_flag(cells):
    with pytest.warns(UserWarning, match=f"--unknown {cells[0]}"):
        assert as_labels(cells)[0] == cells[0]
    assert as_labels(cells, [cells[0]])[0] is None


def test_a_formula_without_a_value(opened):
    book = openpyxl.Workbook()
    for row in (["a", "twice"], [1.5, "=2*A2"], [2.5, "=2*A3"]):
        book.active.append(row)
    book.save("t.xlsx")
    with pytest.raises(ValueError, match="column 'twice' is a formula with no stored value"):
        opened("t.xlsx")
    assert opened("t.xlsx", ignore=["twice"])[0].features == ["a"]


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"encoding": "utf-16", "na_rep": "NA"}])
def test_arrow_and_python_read_alike(opened, monkeypatch, style):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=list("abc"))
    table.loc[250, "b"] = np.nan
    table.assign(id=[f'{row:03}\n"x"' for row in range(300)], kind="1.0").to_csv(
        "t.csv", index=False, **style
    )
    slow = opened("t.csv", label_column="kind")[0]
    monkeypatch.setattr(text_rows, "_BULK_BYTES", 0)
    monkeypatch.setattr("tlrr._io.source._fitted_to", None)
    quick = opened("t.csv", label_column="kind")[0]
    assert_array_equal(quick.X, table.fillna(table.median()))
    assert (quick.X.tolist(), quick.ids, quick.labels) == (slow.X.tolist(), slow.ids, slow.labels)


def test_a_file_that_unpacks_past_memory_is_refused(opened, tmp_path, monkeypatch):
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 2**22) * 1000)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**30)
    with pytest.raises(MemoryError, match="GiB"):
        opened("t.csv.gz")


def test_split_folders_are_not_labels_and_damage_stops_nothing(opened, tmp_path):
    for name in ("p/test/dog/2.jpg", "p/train/cat/1.jpg"):
        (tmp_path / name).parent.mkdir(parents=True)
        exif = Image.Exif()
        exif[0x0112] = 6
        Image.new("RGB", (8, 4), "red").save(name, exif=exif)
    (tmp_path / "p/train/cat/3.jpg").write_text("not a photo")
    data, notes = opened("p")
    assert (data.labels, data.empty) == (["dog", "cat", "cat"], [2])
    assert data.thumbnail(0).shape == (8, 4, 3)
    assert "rotated" in notes
    assert "3.jpg: damaged" in notes


def test_hopkins_tracks_beside_things_that_are_not_data(opened):
    x = np.random.default_rng(0).random((3, 7, 5))
    x[2] = 1
    junk = {"notes": np.array([[{"a": 1}, {"b": 2}]] * 2), "none": sp.csc_matrix((4, 4))}
    scipy.io.savemat("cars_truth.mat", {"x": x, "y": x, "s": np.arange(7)[:, None], **junk})
    data, _ = opened("cars_truth.mat", label_column="s")
    assert data.X.shape == (7, 10)
    assert_array_equal(data.X[3], x[:2, 3].T.ravel())


def test_matlab_73_texts_and_leftovers(opened):
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        file["fea"] = np.arange(6.0).reshape(2, 3)
        file["gnd"] = np.array([[ord(letter) for letter in text] for text in ("xx", "  ", "y ")], "u2").T
        file["gnd"].attrs["MATLAB_class"] = np.bytes_("char")
        file["structs"] = np.array([[file.create_group("#refs#/a").ref]], h5py.ref_dtype)
        file.create_group("none").attrs["MATLAB_sparse"] = 3
    with open("t.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert opened("t.mat", label_column="gnd")[0].labels == ["xx", None, "y"]


def test_cells_with_labels_from_obs(opened):
    X = sp.csr_array(np.eye(3, 2))
    with h5py.File("t.h5ad", "w") as file:
        file.create_group("X").attrs.update({"encoding-type": "csr_matrix", "shape": X.shape})
        file["X/data"], file["X/indices"], file["X/indptr"] = X.data, X.indices, X.indptr
        file["obs/_index"], file["var/_index"] = ["c1", "c2", "c3"], ["g1", "g2"]
        file["obs/type/categories"], file["obs/type/codes"] = ["B", "T"], [1, -1, 0]
        file["obs"].attrs.update({"_index": "_index", "column-order": ["type"]})
        file["var"].attrs["_index"] = "_index"
    data, _ = opened("t.h5ad", label_column="type")
    assert (data.ids, data.labels) == (["c1", "c2", "c3"], ["T", None, "B"])
    assert_array_equal(data.X.toarray(), np.eye(3, 2))
    assert_array_equal(
        opened("t.h5ad", reading={"genes": ["g2", "g1"]})[0].X.toarray(), np.eye(3, 2)[:, ::-1]
    )


def test_one_column_of_texts_is_not_split_at_its_spaces(tmp_path, monkeypatch):
    texts = [
        "I lost my card",
        "Hello, what is the rate?",
        "Top up 20 pounds please",
        "Where is it?",
        "No PIN",
    ]
    pd.DataFrame({"text": texts}).to_csv(tmp_path / "t.csv", index=False)
    monkeypatch.setattr("tlrr._io.table.embed_texts", lambda cells, _: (np.ones((len(cells), 8)), {}))
    with pytest.warns(UserWarning, match="columns used: 'text'"):
        assert read(tmp_path / "t.csv", Request(text_column="text")).texts == texts
