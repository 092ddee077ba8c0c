"""Names, moves and merges, each put as labels, so that a plain file holds them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .._io.labels import usable_label
from .answers import Answers
from .results import Result, made_up_name

_NAMED = 3  # typical members that carry a cluster's name; its card shows them
_MERGED = 40  # from each side of a merge: enough that the fit cannot just peel them off


@dataclass(frozen=True)
class Editor:
    """Each edit returns the labels to add. The result may be older than what is known."""

    result: Result
    known: Answers
    moved: Collection[int]  # by hand since that fit, so they no longer speak for their cluster
    unknown_words: Sequence[str]

    def name_of(self, number: int) -> str:
        if not number:
            return self.result.names[-1]
        members, fitted = self._members(number), self.result.answers.labels
        witnesses = [row for place, row in enumerate(members) if place < _NAMED or row in fitted]
        votes = Counter(self.known.labels[row] for row in witnesses if row in self.known.labels)
        return votes.most_common(1)[0][0] if votes else made_up_name(number, self.known)

    def rename(self, number: int, text: str) -> dict[int, str]:
        old = self.name_of(number)
        others = {self.name_of(other) for other in self.result.numbers} | self.known.classes
        name = usable_label(text, others - {old}, self.unknown_words)
        if name != old and name in others:
            raise ValueError(f"another cluster is called {name!r}; to join the two, use Merge")
        return self._claim(number, name)

    def label(self, row: int, text: str) -> dict[int, str]:
        """Into the cluster of that name, or a new one."""
        numbers = {self.name_of(number): number for number in self.result.numbers}
        name, labels = usable_label(text, numbers.keys() | self.known.classes, self.unknown_words), {}
        if name not in self.known.classes and name in numbers:
            labels = self._claim(numbers[name], name)
        old = self.known.labels.get(row)
        if old in numbers and old != name and list(self.known.labels.values()).count(old) <= _NAMED:
            others = [other for other in self._members(numbers[old]) if other not in self.known.labels]
            labels |= dict.fromkeys(others[:1], old)  # another member carries the name in its place
        return labels | {row: name}

    def merge(self, number: int, into: int) -> dict[int, str]:
        if number == into:
            raise ValueError("choose two different clusters")
        name = self.name_of(into)
        labels = self._claim(number, name)
        for members in map(self._members, (number, into)):
            surer = members[: (len(members) + 1) // 2]
            spread = surer[:: len(surer) // _MERGED + 1]
            labels |= {row: name for row in spread if row not in self.known.labels}
        return labels

    def _claim(self, number: int, name: str) -> dict[int, str]:
        if not number:
            raise ValueError("the samples in no group are no cluster")
        old = self.name_of(number)
        rows = [row for row, label in self.known.labels.items() if label == old]
        for row in [] if rows else self._members(number)[:_NAMED]:
            if not any(self.known.parts(row, other) for other in rows):
                rows.append(row)
        return dict.fromkeys(rows, name)

    def _members(self, number: int) -> list[int]:
        return [row for row in self.result.members(number) if row not in self.moved]
