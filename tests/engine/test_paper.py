"""The published method on the paper's data."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import model as reference
from tlrr import TensorLRR, datasets
from tlrr._reproduce.published import PAPER, parameters
from tlrr.metrics import clustering_accuracy

pytestmark = pytest.mark.usefixtures("paper_data")
SEVEN = [name for name in datasets.NAMES if name != "BF0502"]


@pytest.mark.skipif(
    "TLRR_REFERENCE" not in os.environ, reason="TLRR_REFERENCE does not name the known optima"
)
@pytest.mark.parametrize("name", SEVEN)
def test_default_settings_end_within_one_percent_of_the_optimum(name):
    known = json.loads(Path(os.environ["TLRR_REFERENCE"]).read_text())[name]
    X, truth = datasets.load(name)
    y = datasets.load_draw(name, 0.3, 1)
    if "labelled" in known:
        y = np.where(np.isin(np.arange(len(X)), known["labelled"]), truth, -1)
    model = TensorLRR.paper(
        truth.max() + 1, known["lam"], known["beta"], scale=known["scale"], random_state=0
    )
    objective = reference.fitted_objective(X, reference.constraint_signs(len(X), y), model.fit(X, y))
    assert objective == pytest.approx(known["objective"], rel=0.01)


@pytest.mark.parametrize(("fraction", "published"), [(0.05, 0.762), (0.1, 0.832), (0.3, 0.926)])
def test_published_accuracy_on_shuffled_samples(fraction, published):
    scores = []
    for name in SEVEN:
        X, truth = datasets.load(name)
        for draw in (1, 2, 3):
            order = np.random.default_rng(draw).permutation(len(X))
            model = TensorLRR.paper(truth.max() + 1, **parameters(PAPER, name), random_state=draw)
            labels = model.fit_predict(X[order], datasets.load_draw(name, fraction, draw)[order])
            scores.append(clustering_accuracy(truth[order], labels))
    assert np.mean(scores) >= published - 0.01
