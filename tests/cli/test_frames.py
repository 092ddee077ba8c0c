"""Data frames with categories, dates and gaps, and their agreement with files."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tlrr

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
DATA = Path(__file__).parents[1] / "data"
TRUTH = np.arange(48) % 3
NAMES = np.array(["elm", "fir", "oak"])[TRUTH]
KNOWN = np.where(np.arange(48) < 12, NAMES, "")


@pytest.fixture
def trees():
    rng = np.random.default_rng(0)
    planted = pd.Timestamp("2001-01-01") + pd.to_timedelta(900 * TRUTH + rng.integers(0, 99, 48), "D")
    frame = pd.DataFrame(
        {
            "girth": (TRUTH + rng.normal(0, 0.2, 48)).round(2),
            "rings": pd.array(20 * TRUTH + rng.integers(0, 5, 48), "Int64"),
            "bark": np.array(["rough", "smooth", None])[TRUTH],
            "plot": pd.Categorical(np.array([7, 3, 7])[TRUTH]),
            "felled": pd.array(TRUTH == 1, "boolean"),
            "planted": planted.tz_localize("UTC"),
            "soaked": pd.to_timedelta(TRUTH + rng.integers(0, 2, 48), "h"),
        }
    )
    for row, name in enumerate(frame, 20):
        frame.loc[row, name] = None
    return frame


def test_a_model_from_a_frame_predicts_from_frames_and_files(trees, command):
    before = trees.copy()
    model = tlrr.TensorLRR(3, random_state=0).fit(trees, KNOWN)
    assert trees.equals(before)
    assert_array_equal(model.labels_, TRUTH)
    assert (model.n_features_in_, list(model.feature_names_in_)) == (7, list(trees))
    expected = model.predict_proba(trees)
    model.save("m")
    for copy in (tlrr.load("m"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict_proba(trees.assign(more="x").iloc[:, ::-1]), expected)
    assert_allclose(model.predict_proba(trees[20:21]), expected[20:21], atol=1e-5)
    trees.to_csv("t.csv")
    trees.to_parquet("t.parquet")
    for name in ("t.csv", "t.parquet"):
        result, err = command(f"predict m {name}")
        assert_allclose(result["confidence"].astype(float), expected.max(axis=1), atol=1e-4)
        assert list(result["cluster"]) == list(NAMES)
        assert "never saw" not in err
    with pytest.raises(ValueError, match="no column 'bark'"):
        model.predict(trees.drop(columns="bark"))
    with pytest.raises(ValueError, match="pass a data frame"):
        model.predict(np.ones((2, 7)))


def test_a_file_and_its_frame_give_one_model(trees, command):
    trees = trees.drop(columns="plot")
    trees.assign(kind=KNOWN).to_csv("t.csv", index=False)
    command(f"cluster t.csv --label-column kind --clusters 3 --seed 0 --save m --columns {' '.join(trees)}")
    expected = tlrr.TensorLRR(3, random_state=0).fit(trees, KNOWN).predict_proba(trees)
    for frame in (trees, pd.read_csv("t.csv")):
        assert_allclose(tlrr.load("m").predict_proba(frame), expected, atol=1e-4)


def test_polars_gives_what_pandas_does(trees):
    pl = pytest.importorskip("polars")
    trees["plot"] = trees["plot"].cat.rename_categories(str)
    other = pl.from_pandas(trees)
    ours, theirs = (tlrr.TensorLRRClassifier(random_state=0).fit(X, KNOWN) for X in (trees, other))
    assert_array_equal(theirs.transduction_, NAMES)
    assert_array_equal(theirs.predict_proba(other), ours.predict_proba(trees))
    numbers = other.select("girth", "rings", "felled")
    assert_array_equal(
        tlrr.TensorLRR(3).fit(numbers.fill_null(strategy="backward"), KNOWN).predict(numbers)[:20], TRUTH[:20]
    )


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ([f"T-{row}" for row in range(48)], "identifies samples"),
        (range(48), "identifies samples"),
        ([f"seen on the walk of day {row % 40}" for row in range(48)], "free text"),
        ("same", "has one value"),
        (pd.Timestamp("1990-05-05"), "has one value"),
        (None, "empty"),
    ],
)
def test_useless_columns_are_named_and_left_out(trees, cells, reason):
    with pytest.warns(UserWarning, match=rf"'other' \({reason}"):
        model = tlrr.TensorLRR(3, random_state=0).fit(trees.assign(other=cells), KNOWN)
    assert_array_equal(model.predict(trees), TRUTH)


def test_a_frame_of_numbers_is_its_array_and_fills_later_gaps(blobs):
    X, y, truth = blobs
    frame = pd.DataFrame(X).add_prefix("c")
    model = tlrr.TensorLRR(3, random_state=0).fit(frame, y)
    assert_array_equal(model.confidence_, tlrr.TensorLRR(3, random_state=0).fit(X, y).confidence_)
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame.iloc[:, ::-1])
    frame.loc[4, "c2"] = np.nan
    with pytest.warns(UserWarning, match="1 in column 'c2'"):
        assert_array_equal(model.predict(frame), truth)


def test_a_frame_as_a_view(trees, command):
    leaves = np.eye(3)[TRUTH] + np.random.default_rng(1).normal(0, 0.1, (48, 3))
    trees = trees.drop(index=30).reindex(range(48))
    model = tlrr.MultiViewTensorLRR(3, random_state=0).fit([leaves, trees], KNOWN)
    assert_array_equal(model.predict([leaves, trees]), TRUTH)
    assert_array_equal(model.predict([leaves, None]), TRUTH)
    model.save("m")
    np.save("leaves.npy", leaves)
    trees.to_csv("t.csv")
    assert list(command("predict m leaves.npy --view t.csv")[0]["cluster"]) == list(NAMES)


@pytest.mark.parametrize("version", [2, 3])
def test_stored_models_of_tables_predict_what_they_did(version, command):
    path = DATA / f"table-v{version}.tlrr"
    expected = json.loads(path.with_suffix(".json").read_text())
    frame = pd.DataFrame(expected["columns"])
    frame.to_csv("t.csv", index=False)
    assert_allclose(
        command(f"predict {path} t.csv")[0]["confidence"].astype(float), expected["confidence"], atol=2e-4
    )
    assert_allclose(tlrr.load(path).predict_proba(frame).max(axis=1), expected["confidence"], atol=2e-4)


def test_a_label_column_with_no_label_gets_a_note(trees, command):
    trees.assign(kind="").to_csv("t.csv")
    assert "'kind' holds no label" in command("cluster t.csv --label-column kind --clusters 3")[1]
