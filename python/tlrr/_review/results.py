"""One fit after another: clusters keep their numbers, and the map stays until it is out of date."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._estimators.tensor_lrr import TensorLRR
from .._numerics.types import Array
from .._page.appearance import Appearance
from .._page.layout import lay_out
from .._page.overview import Overview, packed
from .._page.traits import Traits
from .answers import Answers

#: Takes what is known, and any number of clusters that the questions have found.
Fit = Callable[[Answers, int | None], TensorLRR]

_REDRAW_SHARE = 0.03
_SETTLING_STEPS = 20


@dataclass(frozen=True)
class Result:
    answers: Answers  # all that the fit knew
    overview: Overview
    numbers: list[int]  # of the model's clusters, lasting from fit to fit
    names: list[str]
    content: dict[str, Any]  # for the page

    @property
    def model(self) -> TensorLRR:
        return self.overview.model

    def members(self, number: int) -> list[int]:
        if number not in self.numbers:
            raise ValueError("that cluster is gone since the last fit; choose again")
        return self.overview.members[self.numbers.index(number)].tolist()


class Results:
    def __init__(self, fit: Fit, appearance: Appearance, landmarks: Mapping[int, int]) -> None:
        self._fit, self._appearance, self._traits = fit, appearance, Traits(appearance)
        self._last = np.zeros(len(appearance.ids), int)  # each sample's cluster number, or 0
        self._last[list(landmarks)] = list(landmarks.values())
        self._recent: list[tuple[int, Array]] = []  # steps taken, and the cluster numbers then
        self._history: list[int] = []  # how many samples moved in each refit
        self._mapped = np.zeros_like(self._last)
        self._places: Array | None = None

    def next(self, answers: Answers, found: int | None, steps: int) -> Result:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", UserWarning)
            overview = Overview(model := self._fit(answers, found))
        placed = model.labels_ >= 0
        numbers = lasting_numbers(model.labels_[placed], model.n_clusters_, self._last[placed])
        names = [str(name) for name in model.classes_]
        names += [made_up_name(number, answers) for number in numbers[len(names) :]]
        if model.noise:
            numbers, names = [*numbers, 0], [*names, model._words[-1]]
        now = np.array(numbers)[model.labels_]
        content = overview.content(self._appearance, self._traits, names, numbers) | self._change(now, steps)
        content["notes"] = list(dict.fromkeys(str(remark.message) for remark in remarks))
        self._last = now
        return Result(answers, overview, numbers, names, content)

    def new_map(self, result: Result) -> str | None:
        """The places, if so many samples have moved that the clusters no longer stand apart."""
        if np.mean(self._mapped != self._last) <= _REDRAW_SHARE:
            return None
        self._places = lay_out(result.overview.graph, result.model._groups, self._places)
        self._mapped = self._last
        return packed(self._places, "<f4")

    def _change(self, now: Array, steps: int) -> dict[str, Any]:
        """What the last fit moved, and how far the result has come over the last twenty or so steps."""
        moved = np.flatnonzero(now != self._last) if self._recent else np.empty(0, int)
        self._history += [len(moved)] if self._recent else []
        self._recent.append((steps, now))
        while self._recent[1:] and steps - self._recent[1][0] >= _SETTLING_STEPS:
            del self._recent[0]
        then, before = self._recent[0]
        return {
            "moved": packed(moved, "<u4"),
            "history": self._history[-40:],
            "drift": {
                "steps": steps - then,
                "needed": _SETTLING_STEPS,
                "share": float(np.mean(now != before)),
            },
        }


def lasting_numbers(labels: Array, n_clusters: int, before: Array) -> list[int]:
    """Each cluster inherits the number of the old one that it overlaps most, or takes a free one."""
    overlap = np.zeros((n_clusters, before.max() + 1))
    np.add.at(overlap, (labels, before), before > 0)
    pairs = zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
    kept = {int(cluster): int(number) for cluster, number in pairs if overlap[cluster, number]}
    free = iter(np.setdiff1d(np.arange(1, before.max() + n_clusters + 1), before).tolist())
    return [kept.get(cluster) or next(free) for cluster in range(n_clusters)]


def made_up_name(number: int, answers: Answers) -> str:
    name, taken = f"cluster {number}", {name.casefold() for name in answers.classes}
    while name in taken:
        name += " (new)"
    return name
