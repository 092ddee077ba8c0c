"""One result after another: clusters keep their numbers, and the map stays until it is out of date."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from .._estimators.tensor_lrr import TensorLRR
from .._numerics.types import Array
from .._page.appearance import Appearance
from .._page.layout import lay_out
from .._page.legend import NONE, Legend
from .._page.overview import Overview, packed
from .._page.traits import Traits
from .answers import Answers
from .fits import Fits
from .numbering import Core, lasting_numbers

_REDRAW_SHARE = 0.03
_SETTLING_STEPS = 20


@dataclass(frozen=True)
class Wording:
    """For the groups that nobody has named. It is that of `tlrr cluster` on the data as it first came."""

    prefix: str
    none: str

    def name(self, number: int) -> str:
        return self.none if number == NONE else f"{self.prefix}{number}"


@dataclass(frozen=True)
class Result:
    answers: Answers  # all that was known
    overview: Overview
    legend: Legend
    content: dict[str, Any]  # for the page
    cores: dict[int, Core]  # of every number so far
    titles: dict[int, str]  # likewise, where one was made up

    @property
    def model(self) -> TensorLRR:
        return self.overview.model

    @cached_property
    def numbers(self) -> Array:
        """Of each sample's cluster."""
        return np.array(self.legend.numbers)[self.model.labels_]

    def members(self, number: int) -> list[int]:
        if number not in self.legend.numbers:
            raise ValueError("that cluster is gone since the last fit; choose again")
        return self.overview.members[self.legend.numbers.index(number)].tolist()


class Results:
    def __init__(
        self,
        fits: Fits,
        appearance: Appearance,
        wording: Wording,
        cores: dict[int, Core],
        titles: dict[int, str],
    ) -> None:
        self._fits, self._traits, self._wording, self._cores = fits, Traits(appearance), wording, cores
        self._titles = titles
        self._last: Result | None = None
        self._recent: list[tuple[int, Array]] = []  # steps taken, and the cluster numbers then
        self._history: list[int] = []  # how many samples moved in each refit
        self._mapped: Array | None = None
        self._places: Array | None = None

    def next(self, known: Answers, steps: int) -> Result:
        (model, notes), names = self._fits.of(known)
        last, self._cores = self._last, dict(self._cores)
        overview = last.overview if last and last.model is model else Overview(model, self._traits)
        legend = self._legend(model, names)
        change = self._change(np.array(legend.numbers)[model.labels_], steps)
        content = overview.content(legend) | change | {"notes": notes}
        titles = zip(legend.numbers, overview.titles(legend), legend.are_given, strict=True)
        self._titles = self._titles | {number: title for number, title, is_given in titles if not is_given}
        self._last = Result(known, overview, legend, content, self._cores, self._titles)
        return self._last

    def new_map(self, result: Result) -> str | None:
        """The places, if so many samples have moved that the clusters no longer stand apart."""
        if self._mapped is not None and np.mean(self._mapped != result.numbers) <= _REDRAW_SHARE:
            return None
        self._places = lay_out(result.overview.graph, result.model.result_.groups, self._places)
        self._mapped = result.numbers
        return packed(self._places, "<f4")

    def _legend(self, model: TensorLRR, names: dict[int, str]) -> Legend:
        # A made-up name becomes a label when samples are put there, and its number goes with it.
        clusters = {name.casefold(): cluster for cluster, name in names.items()}
        numbers = range(max(self._cores, default=0) + model.n_clusters_ + len(names) + 1)
        taken = {n: clusters[name] for n in numbers if (name := self._wording.name(n)) in clusters}
        claimed = {cluster: number for number, cluster in taken.items()}
        lasting = lasting_numbers(model.labels_, model.n_clusters_, self._cores, claimed, taken)
        lasting = [*lasting, NONE][: len(model.result_.names)]
        return Legend(
            [names.get(cluster, self._wording.name(number)) for cluster, number in enumerate(lasting)],
            lasting,
            [
                number == NONE or (cluster in names and cluster not in claimed)
                for cluster, number in enumerate(lasting)
            ],
            self._titles,
        )

    def _change(self, now: Array, steps: int) -> dict[str, Any]:
        """What the last fit moved, and how far the result has come over the last twenty or so steps."""
        moved = np.flatnonzero(now != self._recent[-1][1]) if self._recent else np.empty(0, int)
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


def unused_name(result: Result, known: Answers, wording: Wording) -> str:
    """For a new cluster."""
    taken = {name.casefold() for name in known.classes}
    return next(name for name in map(wording.name, count(max(result.cores) + 1)) if name not in taken)
