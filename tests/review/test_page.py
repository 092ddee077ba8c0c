"""What the page is told: the map, what sets clusters apart, and the samples."""

import io
import json
import re

import numpy as np
import pytest
import scipy.sparse as sp
from PIL import Image
from sklearn.neighbors import NearestNeighbors, kneighbors_graph

import tlrr.plot
from tlrr import TensorLRR
from tlrr._page import layout
from tlrr._page.appearance import Appearance
from tlrr._page.traits import Traits

LABELS = np.arange(60) % 3
IDS = list(map(str, range(60)))


@pytest.mark.parametrize("landmarks", [200, 1500])
def test_the_map_parts_clusters_and_keeps_neighbours(monkeypatch, landmarks):
    monkeypatch.setattr(layout, "_LANDMARKS", landmarks)
    X = np.random.default_rng(0).random((600, 2))
    labels = 2 * (X[:, 0] > 0.5) + (X[:, 1] > 0.5)
    places = layout.lay_out(layout.neighbour_graph(kneighbors_graph(X, 10)), labels)
    nearest = NearestNeighbors(n_neighbors=1).fit(places).kneighbors(return_distance=False)[:, 0]
    assert np.mean(labels[nearest] == labels) > 0.98
    assert np.median(np.linalg.norm(X[nearest] - X, axis=1)) < 0.1  # 0.26 for any two of a cluster


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_planted_words_and_columns_are_found(form):
    values = np.random.default_rng(0).normal(size=(60, 4)) * [1000, 1, 1, 0] + [0, 0, 0, 0.1]
    values[LABELS == 1, 2] -= 9
    texts = [f"my card {['lost', 'fee', 'café'][label]}" for label in LABELS]
    words = {"isle": ["Dream" if label == 1 else "Biscoe" for label in LABELS]}
    found = Traits(Appearance(IDS, None, texts, words, form(values), list("abcd"))).of(LABELS, 3)
    assert [cluster["words"] for cluster in found] == [["lost"], ["fee"], ["café"]]
    assert found[1]["columns"][0] == ["isle", "Dream 100% vs 33%"]
    assert found[1]["columns"][1] == ["c", f"↓ {values[1::3, 2].mean():.3g} vs {values[:, 2].mean():.3g}"]


def test_a_planted_band_is_found():
    bands = np.arange(400, 900)
    values = np.random.default_rng(0).normal(size=(60, 500))
    values[LABELS == 2, 250] += 9
    appearance = Appearance(IDS, values=values, names=list(map(str, bands)), wavelengths=bands)
    assert Traits(appearance).of(LABELS, 3)[2]["columns"][0][0] == "650"
    assert np.argmax(appearance.describe(2)["curve"]) == 120


def test_a_photo_keeps_its_colours():
    appearance = Appearance(["a"], lambda _: np.full((900, 300, 3), [90, 120, 150], np.uint8))
    image = Image.open(io.BytesIO(appearance.encoded_picture(0, 600)[0]))
    assert image.size == (200, 600)
    assert np.allclose(image.getpixel((9, 9)), [90, 120, 150], atol=2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "n"), [(TensorLRR(3), 90), (TensorLRR.paper(3), 90), (TensorLRR(2), 2), (TensorLRR(1), 5)]
)
def test_a_report_from_python(blobs, tmp_path, model, n):
    X = blobs[0][:n]
    tlrr.plot.report(model.fit(X), tmp_path / "r.html", ids=range(7, 7 + n), images=X.reshape(n, 3, 4))
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    content = json.loads(re.search('id="report">(.*?)</script>', page)[1])
    assert [cluster["size"] for cluster in content["clusters"]] == np.bincount(model.labels_).tolist()
    assert content["samples"]["1"]["id"] == "8"
    assert len(tlrr.plot.clusters(model).axes[0].collections[0].get_offsets()) == n


def test_gaps_count_in_no_mean_and_break_a_curve():
    values = np.random.default_rng(0).normal(size=(60, 20))
    values[LABELS == 1, 2] += 9
    values[:30, 2] = values[LABELS == 0, 5] = np.nan
    appearance = Appearance(IDS, values=values)
    found = Traits(appearance).of(LABELS, 3)
    assert found[1]["columns"][0] == [
        "feature 3",
        f"↑ {values[31::3, 2].mean():.3g} vs {values[30:, 2].mean():.3g}",
    ]
    assert (appearance.describe(0)["curve"][2], found[0]["curve"][5]) == (None, None)
    assert None not in appearance.axes["mean"]
