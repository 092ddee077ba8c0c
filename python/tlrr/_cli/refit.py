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
from .problem import DISGUISES, Problem, fit, make_estimator


class Refit:
    def __init__(self, options: Namespace, problem: Problem, given: Answers, none: str) -> None:
        self._options, self._problem, self._given, self._none = options, problem, given, none
        self._warm_starts: dict[int | str, WarmStart] = {}

    def __call__(self, lesson: Answers, count: int | str) -> TensorLRR:
        options, problem, rows = self._options, self._problem, self._problem.rows
        if UNRELATED in lesson.labels.values():
            options = Namespace(**vars(options) | {"none": self._none})
        labels, stand_ins = np.full(len(problem.data.ids), None), self._stand_ins(lesson)
        labels[rows[list(lesson.labels)]] = [stand_ins[name] for name in lesson.labels.values()]
        must, cannot = (
            [(rows[first], rows[int(second)]) for first, second, same in lesson.pairs if same == side]
            for side in (True, False)
        )
        model = make_estimator(options, problem)
        model.n_clusters = count if isinstance(count, str) else self._allowed(lesson, count)
        # What a fit keeps was weighed for the count that was asked. It goes back only if the fit succeeds.
        warm_start, self._warm_starts = self._warm_starts.get(lesson.count, WarmStart()), {}
        fit(
            model,
            replace(problem, labels=labels.tolist(), must_link=must, cannot_link=cannot),
            options,
            warm_start,
        )
        self._warm_starts = {lesson.count: warm_start}
        return model

    def _stand_ins(self, lesson: Answers) -> dict[str, str]:
        """A fit sorts its classes by name. These keep the input's order, whatever they are called now."""
        keys: dict[str, tuple[bool, str, int]] = {}
        for row, name in lesson.labels.items():
            old = self._given.labels.get(row)
            key = (old is None, DISGUISES.get(old or "", old or ""), row)
            keys[name] = min(keys.get(name, key), key)
        order = sorted(lesson.classes, key=keys.__getitem__)
        if order == sorted(order):
            return {name: name for name in keys}
        return {name: f"class {place:06}" for place, name in enumerate(order)} | {UNRELATED: UNRELATED}

    def _allowed(self, lesson: Answers, count: int) -> int:
        """The nearest count that the answers allow. One that the person set may still break some pairs."""
        n = len(self._problem.rows)
        groups = {lesson.group(row) for row in range(n) if not lesson.is_unrelated(row)}
        count = max(min(count, len(groups)), len(lesson.classes))
        is_free = lesson.count == "auto" and not self._options.soft
        return fewest_clusters(lesson.constraints(n), count) if is_free else count
