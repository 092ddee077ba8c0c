"""The published method with the authors' parameters and ten draws, beside the published curves."""

from __future__ import annotations

from typing import Any

import numpy as np

from measure import print_table
from tlrr import TensorLRR, datasets
from tlrr._reproduce.published import PAPER, parameters, score
from tlrr.metrics import clustering_accuracy

rows: list[dict[str, Any]] = []
for name in (name for name in datasets.NAMES if name != "BF0502"):
    X, truth = datasets.load(name)
    rows.append({"data set": name})
    for fraction in (0.05, 0.1, 0.3):
        model = TensorLRR.paper(truth.max() + 1, **parameters(PAPER, name), random_state=0)
        fits = (model.fit_predict(X, datasets.load_draw(name, fraction, draw)) for draw in range(1, 11))
        rows[-1][f"{fraction:.0%}"] = np.mean([clustering_accuracy(truth, labels) for labels in fits])
        rows[-1][f"{fraction:.0%} published"] = score("curves", PAPER, name, fraction)
means = {column: np.mean([row[column] for row in rows]) for column in list(rows[0])[1:]}
print_table([*rows, {"data set": "mean", **means}])
