"""The fit for what is known: how many clusters it gets, and which of them a name belongs to."""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._estimators.tensor_lrr import TensorLRR
from .._estimators.warning_types import Terms, worded
from .._io.labels import UNRELATED
from .answers import Answers
from .numbering import Core, count_new_clusters

#: Takes the supervision and a number of clusters, or "auto". The classes' names must not affect it.
Fit = Callable[[Answers, int | str], TensorLRR]
_TERMS = Terms(
    count="How many",
    count_of="How many: ",
    allow_noise="put one in no group",
    give_batches="start with --batch-column",
    questions="more questions",
)


class Fitted(NamedTuple):
    model: TensorLRR
    notes: list[str]


class Fits:
    """Counted afresh, the clusters would jump about. So the count is `found` once, and answers change it."""

    def __init__(self, fit: Fit, given: Answers, found: int | None) -> None:
        self._fit, self._given, self.found = fit, given, found
        self._last: tuple[object, Fitted] | None = None

    def of(self, known: Answers) -> tuple[Fitted, dict[int, str]]:
        """The fit, and the names of its clusters that have one. A new name alone needs no new fit."""
        answers, count = known.supervision(), self._count(known)
        is_same = self._last is not None and self._last[0] == (answers.meaning, count)
        fitted = self._last[1] if self._last and is_same else self._run(answers, count)
        if count == "auto":
            self.found = fitted.model.n_clusters_ - known.count_change
        binding = set[str]()
        while lost := known.classes - set((names := _names(fitted.model, known)).values()) - binding:
            # A named group must not vanish, so its name and its rival's now count as labels.
            rows = [row for row, name in known.labels.items() if name in lost]
            binding |= lost | {names[cluster] for cluster in fitted.model.labels_[rows] if cluster in names}
            fitted = self._run(known.supervision(binding), fitted.model.n_clusters_)
        self._last = (answers.meaning, self._count(known)), fitted
        return fitted, names

    def new_groups(self, known: Answers, cores: Mapping[int, Core]) -> int:
        """How many groups a grown file has added, which a count from before leaves no room for."""
        is_commanded = known.count == self._given.count != "auto"
        if is_commanded or not cores or self._count(known) == "auto":
            return 0
        model = self._run(known.supervision(), "auto").model
        return count_new_clusters(model.labels_, model.n_clusters_, cores)

    def _count(self, known: Answers) -> int | str:
        if known.count != "auto" or self.found is None or known.supervision().meaning == self._given.meaning:
            return known.count
        return max(self.found + known.count_change, 1)

    def _run(self, answers: Answers, count: int | str) -> Fitted:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", UserWarning)
            model = self._fit(answers, count)
        return Fitted(model, list(dict.fromkeys(worded(remark.message, _TERMS) for remark in remarks)))


def _names(model: TensorLRR, known: Answers) -> dict[int, str]:
    """A class names its cluster. A mere name goes to the one with most of its carriers, if that has none."""
    given = model.result_.given_labels
    names = {int(given[row]): known.labels[row] for row in np.flatnonzero(given >= 0).tolist()}
    homes: dict[str, Counter[int]] = defaultdict(Counter)
    for row, name in known.labels.items():
        if given[row] < 0 and name != UNRELATED and model.labels_[row] >= 0:
            homes[name][int(model.labels_[row])] += 1
    for name, clusters in homes.items():
        if name not in names.values():
            names.setdefault(clusters.most_common(1)[0][0], name)
    return names
