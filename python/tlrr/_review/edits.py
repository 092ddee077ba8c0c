"""Names, moves, merges and splits, each put as labels, so that a plain file holds them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from .._io.labels import UNRELATED, usable_label
from .._page.legend import NONE
from .answers import Answers
from .results import Result, Wording, unused_name

_NAMED = 3  # typical members that carry a cluster's name; its card shows them
_SPREAD = 40  # from each side of a merge or a split: enough that the fit cannot just peel them off


@dataclass(frozen=True)
class Editor:
    """Each edit returns the person's answers after it. The result may be older than what is known."""

    result: Result
    own: Answers
    known: Answers  # with the input's
    moved: Collection[int]  # by hand since that fit, so they no longer speak for their cluster
    wording: Wording
    unknown_words: Sequence[str]

    def name_of(self, number: int) -> str:
        if number == NONE:
            return self.wording.none
        labels, fitted = self.known.labels, self.result.answers.labels
        name = self.result.legend.names[self.result.legend.numbers.index(number)]
        members = enumerate(self._members(number))
        voters = [
            row for rank, row in members if fitted.get(row) == name or (rank < _NAMED and row not in fitted)
        ]
        votes = Counter(labels[row] for row in voters if labels.get(row, UNRELATED) != UNRELATED)
        return votes.most_common(1)[0][0] if votes else self.wording.name(number)

    def rename(self, number: int, text: str) -> Answers:
        old, others = self._name(number), {*self._numbers(), *self.known.classes, self.wording.none}
        name = usable_label(text, others - {old}, self.unknown_words)
        if name != old and name in others:
            raise ValueError(f"another cluster is called {name!r}; to join the two, use Merge")
        rows = self._carriers(number)
        is_new = old not in self.known.classes
        return self._with(dict.fromkeys(rows, name), naming=rows if is_new else self.own.naming)

    def label(self, rows: Sequence[int], text: str) -> Answers:
        """Into the cluster of that name or title, or a new one."""
        numbers = self._numbers()
        names = {
            cluster["title"]: self.name_of(cluster["number"]) for cluster in self.result.content["clusters"]
        }
        names |= {name: name for name in (*numbers, *self.known.classes, self.wording.none)}
        name = usable_label(text, names, self.unknown_words)
        name = names.get(name, name)
        if name == self.wording.none:
            return self.dismiss(rows)
        carriers = self._carriers(numbers[name]) if name in numbers and name not in self.known.classes else []
        return self._moving(rows, name, carriers)

    def dismiss(self, rows: Sequence[int]) -> Answers:
        return self._moving(rows, UNRELATED, [])

    def merge(self, number: int, into: int) -> Answers:
        old, name = self._name(number), self._name(into)
        if old == name:
            raise ValueError("choose two different clusters")
        spread = [row for each in (number, into) for row in self._spread(self._members(each))]
        rows = [*self._carriers(number), *(row for row in spread if row not in self.known.labels)]
        return self._with(dict.fromkeys([*rows, *self._carriers(into)[:_NAMED]], name), added=-1)

    def split(self, number: int, rows: Sequence[int]) -> Answers:
        """These members become a new cluster. What pairs or the input say of a sample stands."""
        old, new, chosen = self._name(number), unused_name(self.result, self.known, self.wording), set(rows)
        paired = {row for fact in self.known.pairs for row in fact[:2]}
        free = [
            row
            for row in self._members(number)
            if row not in paired and (row in self.own.labels or row not in self.known.labels)
        ]
        leaving, staying = ([row for row in free if (row in chosen) == side] for side in (True, False))
        if not leaving or not (
            staying or old in map(self.known.labels.get, set(self._members(number)) - chosen)
        ):
            raise ValueError("your labels and answers hold this cluster together; withdraw some first")
        leavers = [*self._spread(leaving), *(row for row in leaving if row in self.own.labels)]
        return self._with(dict.fromkeys(self._spread(staying), old) | dict.fromkeys(leavers, new), added=1)

    def _moving(self, rows: Sequence[int], name: str, carriers: list[int]) -> Answers:
        """A cluster that loses most of its members is gone, and a new name is a new cluster or names one."""
        chosen, numbers = set(rows), self._numbers()
        labels, naming = dict.fromkeys(carriers, name), set(self.own.naming) - chosen
        sources = Counter(self.result.numbers[[row for row in chosen if row not in self.moved]].tolist())
        emptied, are_named = 0, []
        for number, count in sources.most_common():
            if number == NONE or (old := self.name_of(number)) == name:
                are_named.append(True)
                continue
            rest = [row for row in self._members(number) if row not in chosen]
            is_carried = old in map(self.known.labels.get, rest)
            are_named.append(old in self.known.classes)
            emptied += count > len(rest) and not is_carried
            if are_named[-1] and not is_carried and count <= len(rest):  # others carry the name instead
                new_carriers = self._together([row for row in rest if row not in self.known.labels][:_NAMED])
                labels, naming = labels | dict.fromkeys(new_carriers, old), naming.union(new_carriers)
        is_new = name != UNRELATED and name not in numbers and name not in self.known.classes
        takes_over = is_new and not emptied and not all(are_named[:1])
        return self._with(labels | dict.fromkeys(rows, name), naming, is_new - takes_over - emptied)

    def _with(
        self, labels: Mapping[int, str], naming: Collection[int] | None = None, added: int = 0
    ) -> Answers:
        """Unless `naming` says otherwise, these labels teach the fit."""
        own = self.own
        kept = own.naming.difference(labels).union(naming or ())
        count = own.count if isinstance(own.count, str) else max(own.count + added, 1)
        return replace(
            own, labels={**own.labels, **labels}, naming=kept, count=count, added=own.added + added
        )

    def _name(self, number: int) -> str:
        self.result.members(number)  # which says if it is gone
        if number == NONE:
            raise ValueError("the samples in no group are no cluster; select some to give them one")
        return self.name_of(number)

    def _numbers(self) -> dict[str, int]:
        return {self.name_of(number): number for number in self.result.legend.numbers if number != NONE}

    def _carriers(self, number: int) -> list[int]:
        """The samples that have the cluster's name as their label, or else a few that can take it."""
        name, labels = self.name_of(number), self.known.labels
        rows = [row for row, label in labels.items() if label == name]
        rows = rows or self._together([row for row in self._members(number) if row not in labels][:_NAMED])
        if not rows:
            raise ValueError("that cluster has lost its members since the last fit; choose again")
        return rows

    def _together(self, rows: list[int]) -> list[int]:
        """Those that may share a label."""
        kept: list[int] = []
        for row in rows:
            if isinstance(self.known.group(row), int) and not any(
                self.known.parts(row, other) for other in kept
            ):
                kept.append(row)
        return kept

    def _spread(self, members: list[int]) -> list[int]:
        surer = members[: (len(members) + 1) // 2]
        return surer[:: len(surer) // _SPREAD + 1]

    def _members(self, number: int) -> list[int]:
        return [row for row in self.result.members(number) if row not in self.moved]
