"""The questions of one review: those of the last fit, and a second look at the answers that weigh most.

One slip can join two classes, or make two of one. Such an answer is put to the test with other samples.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, islice

from .._fitted.questions import FEW_HUBS, Pair, Questioner
from .._supervision.constraints import Constraints
from .answers import Answers, Fact, Node

_REFUSALS = 3  # that are asked again; among many clusters, where a false one costs little, only the first is
_SENT = 3  # so that the page has the next before it asks


class Asking:
    def __init__(self, n_samples: int) -> None:
        self._n_samples = n_samples
        self._skipped: set[frozenset[int]] = set()
        self._second_looks: dict[Pair, list[Fact]] = {}  # and the answers that each puts to the test
        self._questions: list[Pair] = []
        self._asked_under: tuple[object, ...] = ()

    def questions(self, known: Answers, questioner: Questioner) -> list[Pair]:
        """The next few. They follow up every answer so far, without waiting for a fit."""

        def is_open(pair: Pair) -> bool:
            is_skipped = frozenset(pair) in self._skipped
            return not is_skipped and (bool(self.tested_by(pair, known)) or not known.settles(*pair))

        if (situation := (known, questioner, len(self._skipped))) != self._asked_under:
            constraints = self._constraints(known)
            if not any(self.tested_by(pair, known) for pair in filter(is_open, self._second_looks)):
                thin = (
                    pair
                    for pair in questioner.thin_partings(constraints)
                    if frozenset(pair) not in self._skipped
                )
                self._second_looks = {pair: known.parting(*pair) for pair in islice(thin, 1)}
            on_screen = islice(filter(is_open, self._questions), 1)
            found: dict[frozenset[Node], Pair] = {}
            for pair in chain(
                on_screen, filter(is_open, chain(self._second_looks, questioner.questions(constraints)))
            ):
                found.setdefault(frozenset(map(known.group, pair)), pair)
                if len(found) == _SENT:
                    break
            self._questions, self._asked_under = list(found.values()), situation
        return self._questions

    def tested_by(self, pair: Pair, known: Answers) -> list[Fact]:
        """The earlier answers that this question is a second look at."""
        facts = [] if any(map(known.is_unrelated, pair)) else self._second_looks.get(pair, [])
        return list(filter(known.holds, facts))

    def shift(self, fact: Fact, before: Answers, after: Answers, questioner: Questioner) -> int:
        """-1 if the answer joins two classes, 1 if it finds a new one, and else 0."""
        old, new = (questioner.count(self._constraints(each)) for each in (before, after))
        return -(new < old) if fact.same else int(new > old)

    def look_again(self, fact: Fact, before: Answers, after: Answers, n_clusters: int) -> None:
        """At an answer with a shift. A new class rests on the first refusals of its sample, the likeliest."""
        refusals = [each for each in after.pairs if not each.same and each.first == fact.first]
        for each in [fact] if fact.same else refusals[: _REFUSALS if n_clusters <= FEW_HUBS else 1]:
            pair = _companion(each.first, before), _companion(int(each.second), before)
            self._second_looks[pair] = [fact] if fact.same else after.parting(*pair)

    def done(self, pair: Pair, *, found_slip: bool) -> None:
        self._second_looks = (
            {} if found_slip else {key: facts for key, facts in self._second_looks.items() if key != pair}
        )
        self._questions, self._asked_under = [each for each in self._questions if each != pair], ()

    def skip(self, pair: Pair) -> None:
        self._skipped.add(frozenset(pair))

    def bring_back(self, pair: Pair, tested: list[Fact]) -> None:
        self._skipped.discard(frozenset(pair))
        self._second_looks |= {pair: tested} if tested else {}
        self._questions, self._asked_under = [pair], ()

    def showing(self, rows: Iterable[int]) -> Pair | None:
        """The question on screen, if it shows one of these samples."""
        return next((pair for pair in self._questions[:1] if set(pair).intersection(rows)), None)

    def _constraints(self, known: Answers) -> Constraints:
        return known.supervision().constraints(self._n_samples)


def _companion(row: int, known: Answers) -> int:
    """Another sample that is known to be the same, so that the person sees the matter afresh."""
    others = (each[each[0] == row] for each in known.pairs if each.same and row in each[:2])
    return int(next(others, row))
