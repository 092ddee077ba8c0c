"""Every answer, with the probability that it is wrong."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from .._numerics.scores import membership
from .._numerics.types import Array
from .answers import Answers, Fact
from .results import Result

_ERROR_RATE = 0.05  # of a person's answers, before the data is seen
_SURPRISE = 0.01  # the chance that a sample's neighbours say nothing about it


def doubted_answers(own: Answers, result: Result) -> list[dict[str, Any]]:
    """The most doubtful first, and then the latest. The labels that carry one name are one answer."""
    names, labels = defaultdict[str, list[Fact]](list), list[Fact]()
    for row, name in own.labels.items():
        (names[name] if row in own.naming else labels).append(Fact(row, name))
    of_labels = np.nan_to_num(result.model.label_doubt_) if labels else np.empty(0)
    doubts = [*pair_doubts(own.pairs, result).tolist(), *(float(of_labels[fact.first]) for fact in labels)]
    entries: list[dict[str, Any]] = [{"facts": facts, "doubt": 0, "isName": True} for facts in names.values()]
    entries += [
        {"facts": [fact], "doubt": doubt} for fact, doubt in zip([*own.pairs, *labels], doubts, strict=True)
    ]
    return sorted(entries, key=lambda entry: round(entry["doubt"], 2))[::-1]


def pair_doubts(pairs: tuple[Fact, ...], result: Result) -> Array:
    """By the clusters of the two samples' neighbours, since the samples' own have obeyed the answer."""
    model, facts = result.model, np.array(pairs, int).reshape(-1, 3)
    clusters = membership(model.labels_, model.n_clusters_).T
    first, second = (result.overview.graph[ends] @ clusters for ends in facts[:, :2].T)
    is_blind = first.sum(axis=1) * second.sum(axis=1) == 0
    alike = np.where(is_blind, 0.5, first.multiply(second).sum(axis=1).clip(0, 1))
    against = _SURPRISE + (1 - 2 * _SURPRISE) * np.where(facts[:, 2], 1 - alike, alike)
    return _ERROR_RATE * against / (_ERROR_RATE * against + (1 - _ERROR_RATE) * (1 - against))
