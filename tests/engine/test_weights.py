"""The fitted numbers belong to the code's signs, and the manual has them all."""

import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from tlrr import TensorLRR
from tlrr._engine import weights
from tlrr.datasets import draw_labels, make_subspaces

ROOT = Path(__file__).parents[2]


def test_every_weight_is_read_and_every_sign_has_one(monkeypatch):
    read = defaultdict(set)

    class Watched(dict):
        def __getitem__(self, sign):
            read[self.model].add(sign)
            return super().__getitem__(sign)

        def get(self, sign, _):
            return self[sign]

    for model, fitted in weights.WEIGHTS.items():
        monkeypatch.setitem(weights.WEIGHTS, model, Watched(fitted))
        weights.WEIGHTS[model].model = model
    X, truth = make_subspaces(150, 30, 3, 2, random_state=0)
    TensorLRR(random_state=0).fit(X, draw_labels(truth, 0.1, random_state=0))
    TensorLRR(random_state=0).fit(np.random.default_rng(0).normal(size=(100, 5)))
    TensorLRR(3, random_state=0).fit(X)
    del read["linkage"]
    assert read == {model: set(each) for model, each in weights.WEIGHTS.items() if model != "linkage"}


@pytest.mark.parametrize("fold", range(5))
def test_the_held_out_weights_are_of_the_same_signs(fold):
    held_out = json.loads((ROOT / f"bench/held_out_weights/without-fold-{fold}.json").read_text("utf-8"))
    assert {model: list(each) for model, each in held_out.items()} == {
        model: list(each) for model, each in weights.WEIGHTS.items()
    }


def test_the_manual_has_the_weights():
    table = (ROOT / "docs/method.md").read_text("utf-8").partition("<!-- weights -->")[2]
    printed = re.findall(r"(-?\d+\.\d\d)(?:;| \|)", table.replace("−", "-"))
    fitted = [weight for each in weights.WEIGHTS.values() for weight in each.values()]
    np.testing.assert_allclose(np.sort(np.array(printed, float)), np.sort(fitted), atol=0.0051)
