import json
import pickle
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import tlrr
from tlrr._graph.cell_index import CellIndex
from tlrr.datasets import draw_labels, draw_pairs, make_subspaces

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("make", [tlrr.TensorLRR, tlrr.TensorLRR.paper])
@pytest.mark.parametrize("units", [1, 10.0 ** np.arange(8)], ids=["alike", "unlike"])
def test_a_loaded_model_is_the_saved_one(make, units, tmp_path):
    X, truth = make_subspaces(120, 8, 3, 2, noise=0.1, random_state=0)
    X = pd.DataFrame(X * units, columns=list("abcdefgh"))
    y = np.array(["x", "y", "z", ""])[draw_labels(truth[:100], 0.2, random_state=0)]
    model = make(3, random_state=0).fit(X[:100], y, must_link=draw_pairs(truth[:100], 5, random_state=0)[0])
    model.save(tmp_path / "model")
    loaded = tlrr.load(tmp_path / "model")
    assert loaded.get_params() == model.get_params()
    assert vars(loaded).keys() == vars(model).keys()
    assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    assert_array_equal(loaded.suggest_pairs(5), model.suggest_pairs(5))
    for name in ("labels_", "classes_", "representation_", "augmented_constraints_", "feature_names_in_"):
        assert_array_equal(np.asarray(getattr(loaded, name)), np.asarray(getattr(model, name)))
    assert (sp.csr_array(loaded.affinity_matrix_) != sp.csr_array(model.affinity_matrix_)).nnz == 0


def test_format_version_1_still_opens():
    model, expected = tlrr.load(DATA / "model-v1.tlrr"), json.loads((DATA / "model-v1.json").read_text())
    assert model.labels_.tolist() == expected["labels"]
    assert_allclose(model.predict_proba(expected["samples"]), expected["probabilities"], atol=1e-4)


@pytest.mark.parametrize("name", ["views-v2", "regions-v2", "ranks-v5", "terms-v5"])
def test_later_formats_still_open(name):
    model, expected = tlrr.load(DATA / f"{name}.tlrr"), json.loads((DATA / f"{name}.json").read_text())
    assert model.cluster_names_[model.labels_].tolist() == expected["names"]
    assert_allclose(model.predict_proba(expected["samples"]), expected["probabilities"], atol=1e-4)
    assert np.asarray(model.representation_).shape == (len(model.labels_),) * 2


def test_damaged_foreign_and_newer_files_are_refused(tmp_path):
    path, whole = tmp_path / "model", (DATA / "model-v1.tlrr").read_bytes()
    middle = whole.rindex(b"NUMPY") + 130
    for content in (b"", b"text", whole[:-100], whole[:middle] + b"flipped!" + whole[middle + 8 :]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="not a tlrr model, or is truncated"):
            tlrr.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", '{"format": "tlrr-model", "version": 99}')
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        tlrr.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    model, path = tlrr.load(DATA / "model-v1.tlrr"), tmp_path / "model"
    path.write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        model.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_one_flipped_bit_is_refused_or_harmless(tmp_path):
    path, whole = tmp_path / "model", (DATA / "model-v1.tlrr").read_bytes()
    samples = np.random.default_rng(0).standard_normal((20, 4))
    expected = tlrr.load(DATA / "model-v1.tlrr").predict_proba(samples)
    shapes = [match.end() for match in re.finditer(rb"'shape': \(", whole)]
    directory = range(whole.index(b"PK\x01\x02"), len(whole), 7)
    refused = 0
    for number, place in enumerate([*shapes, *shapes, *range(0, len(whole), 401), *directory]):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << number % 8]) + whole[place + 1 :])
        try:
            model = tlrr.load(path)
        except ValueError:
            refused += 1
        else:
            assert_array_equal(model.predict_proba(samples), expected)
    assert refused >= 2 * len(shapes)


def test_a_long_array_that_claims_to_be_short_is_refused(tmp_path):
    X, _ = make_subspaces(900, 8, 3, 2, noise=0.1, random_state=0)
    path = tmp_path / "model"
    tlrr.TensorLRR(3, random_state=0).fit(X).save(path)
    path.write_bytes(path.read_bytes().replace(b"'shape': (900,)", b"'shape': (100,)", 1))
    with pytest.raises(ValueError, match="damaged"):
        tlrr.load(path)


def test_a_pickled_index_of_another_release_is_not_used():
    X = make_subspaces(120, 8, 3, 2, noise=0.1, random_state=0)[0]
    model = tlrr.TensorLRR(3, random_state=0).fit(X[:100])
    expected, indexes = model.predict_proba(X[100:]), model._predictor._indexes
    indexes[0] = replace(indexes[0], search=CellIndex.__new__(CellIndex).search)  # without today's attributes
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(X[100:]), expected)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot unpickle the arrays of NumPy 2")
def test_estimators_pickled_in_the_days_of_format_4_still_predict_and_grow():
    script = f"""
import pickle, numpy
stored = pickle.load(open({str(DATA / "estimators-format-4.pickle")!r}, "rb"))
for model, samples, keywords, expected in stored:
    numpy.testing.assert_allclose(model.predict_proba(samples, **keywords), expected, atol=1e-4)
model, samples, keywords, expected = stored[0]
assert model.predict([[90, -90, 90, -90]], **keywords) == -1
assert model.partial_fit(samples, **keywords).labels_[-6:].tolist() == expected.argmax(axis=1).tolist()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot unpickle the arrays of NumPy 2")
def test_estimators_pickled_by_the_first_release_still_work():
    script = f"""
import pickle, numpy
stored = pickle.load(open({str(DATA / "estimators-0.1.0.pickle")!r}, "rb"))
for model, samples, expected in stored["estimators"]:
    numpy.testing.assert_allclose(model.predict_proba(samples), expected, atol=1e-4)
    assert len(model.suggest_pairs(2)) == 2 and "TensorLRR" in repr(model)
    assert model.cluster_counts_.tolist() == [model.n_clusters_] == [len(model.cluster_names_)]
    assert model.result_.groups.tolist() == model.labels_.tolist()
assert len(stored["baseline"].labels_) == 38
"""
    subprocess.run([sys.executable, "-c", script], check=True)  # with nothing imported beforehand
