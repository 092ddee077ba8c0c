"""A review's fits. The first is that of `tlrr cluster`, and each keeps what speeds up the next."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

import numpy as np

from .._assignment.enforcement import fewest_clusters
from .._estimators.internals import WarmStart
from .._estimators.tensor_lrr import TensorLRR
from .._io.labels import UNRELATED
from .._review.answers import Answers
from .problem import ESCAPES, Problem, fit, make_estimator


class Refit:
    def __init__(self, options: Namespace, problem: Problem, given: Answers, none: str) -> None:
        self._options, self._problem, self._given, self._none = options, problem, given, none
        self._warm_starts: dict[int | str, WarmStart] = {}

    def __call__(self, answers: Answers, count: int | str) -> TensorLRR:
        options, problem, rows = self._options, self._problem, self._problem.rows
        if UNRELATED in answers.labels.values():
            options = Namespace(**vars(options) | {"none": self._none})
        labels, aliases = np.full(len(problem.data.ids), None), self._aliases(answers)
        labels[rows[list(answers.labels)]] = [aliases[name] for name in answers.labels.values()]
        must, cannot = (
            [(rows[first], rows[int(second)]) for first, second, same in answers.pairs if same == side]
            for side in (True, False)
        )
        model = make_estimator(options, problem)
        model.n_clusters = count if isinstance(count, str) else self._allowed(answers, count)
        # What a fit keeps was weighed for the count that was asked. It goes back only if the fit succeeds.
        warm_start, self._warm_starts = self._warm_starts.get(answers.count, WarmStart()), {}
        fit(
            model,
            replace(problem, labels=labels.tolist(), must_link=must, cannot_link=cannot),
            options,
            warm_start,
        )
        self._warm_starts = {answers.count: warm_start}
        return model

    def _aliases(self, answers: Answers) -> dict[str, str]:
        """A fit sorts its classes by name. These keep the input's order, whatever they are called now."""
        keys: dict[str, tuple[bool, str, int]] = {}
        for row, name in answers.labels.items():
            old = self._given.labels.get(row)
            key = (old is None, ESCAPES.get(old or "", old or ""), row)
            keys[name] = min(keys.get(name, key), key)
        order = sorted(answers.classes, key=keys.__getitem__)
        if order == sorted(order):
            return {name: name for name in keys}
        return {name: f"class {rank:06}" for rank, name in enumerate(order)} | {UNRELATED: UNRELATED}

    def _allowed(self, answers: Answers, count: int) -> int:
        """The nearest count that the answers allow. One that the person set may still break some pairs."""
        n = len(self._problem.rows)
        groups = {answers.group(row) for row in range(n) if not answers.is_unrelated(row)}
        count = max(min(count, len(groups)), len(answers.classes))
        is_free = answers.count == "auto" and not self._options.soft
        return fewest_clusters(answers.constraints(n), count) if is_free else count
