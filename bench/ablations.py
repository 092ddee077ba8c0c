"""What each base model adds to the default: python bench/ablations.py FOLDER CACHE

It reads the scores that `fit_weights.py` has cached, and fits the last round's weights without each model.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import torch

from fitting import members
from fitting.regression import Pool, cross_fit
from fitting.tasks import Workshop
from measure import print_table
from problems import Array
from tlrr._engine.stacking import MEMBERS

shop = Workshop(Path(sys.argv[1]), Path(sys.argv[2]))
tasks = shop.tasks(members.SCENARIOS)
first, *_, last = zip(*shop.measured("members", members.measure, tasks), strict=True)
signs, extracts, _ = zip(*last, strict=True)
is_real = np.array([not task.name.startswith("made-up/") for task in tasks])


def keeping(wanted: list[str], rest: bool) -> Pool:
    """These base models alone, or all the rest."""
    masks = (np.any([each[f"{name}: own"] for name in wanted], axis=0) != rest for each in signs)
    return Pool([extract * mask[:, None, None] for extract, mask in zip(extracts, masks, strict=True)])


def refitted(pool: Pool) -> Array:
    scores = cross_fit(signs, [task.fold for task in tasks], members.loss_of(pool, tasks), members.RIDGE)[1]
    return pool.accuracy(scores.exp())[is_real]


whole, rows = refitted(Pool(extracts)), []
for names in [["B", "Z"], *([name] for name in MEMBERS)]:
    gains = 100 * (whole - refitted(keeping(names, rest=True)))
    is_there = np.array([each[f"{names[0]}: own"].any() for each in signs])
    alone = keeping(names, rest=False).accuracy(torch.ones(len(tasks), max(map(len, extracts))))
    rows.append(
        {
            "base model": " and ".join(names),
            "accuracy alone": float(alone[is_real & is_there].mean()),
            "points that it adds": f"{gains.mean():+.2f} ± {gains.std() / np.sqrt(len(gains)):.2f}",
        }
    )
print_table([*rows, {"base model": "all", "accuracy alone": float(whole.mean())}])
scores = np.array([[score for *_, score in each] for each in (first, last)])[:, is_real].mean(axis=1)
print_table([{"score before self-training": scores[0], "after": scores[1]}])
