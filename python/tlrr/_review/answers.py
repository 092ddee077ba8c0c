"""What the person has said, what follows from it, and where it contradicts itself."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._io.labels import UNRELATED
from .._supervision.constraints import Constraints

#: A sample by its row, or a class by its name.
Node = int | str


class Fact(NamedTuple):
    """An answer about two samples, or a label: a sample that is the same as a class."""

    first: int
    second: Node
    same: bool = True


@dataclass(frozen=True, eq=False)
class Answers:
    pairs: tuple[Fact, ...] = ()
    labels: Mapping[int, str] = field(default_factory=dict)  # UNRELATED is the label of no group
    count: int | str = "auto"  # of clusters
    naming: frozenset[int] = frozenset()  # the rows whose labels only carry their cluster's name
    #: How an automatic count has changed: by edits, and by pairs that joined two classes or found one.
    added: int = 0
    shifts: Mapping[Fact, int] = field(default_factory=dict)

    def over(self, given: Answers) -> Answers:
        """With what the input gave. These labels replace those."""
        return replace(self, pairs=given.pairs + self.pairs, labels={**given.labels, **self.labels})

    def without(self, *facts: Fact) -> Answers:
        gone = set(facts)
        labels = {row: name for row, name in self.labels.items() if Fact(row, name) not in gone}
        return replace(
            self,
            pairs=tuple(pair for pair in self.pairs if pair not in gone),
            labels=labels,
            naming=self.naming.intersection(labels),
            shifts={fact: shift for fact, shift in self.shifts.items() if fact not in gone},
        )

    @property
    def facts(self) -> list[Fact]:
        return [*self.pairs, *map(Fact, self.labels, self.labels.values())]

    @property
    def count_change(self) -> int:
        return self.added + sum(self.shifts.values())

    @cached_property
    def mere_names(self) -> set[str]:
        """The classes of which nothing is known but what a cluster is to be called."""
        return self.classes - {name for row, name in self.labels.items() if row not in self.naming}

    def supervision(self, binding: Collection[str] = ()) -> Answers:
        """What a fit is given. A mere name would regroup the samples, so it is left out unless `binding`."""
        silent = self.mere_names.difference(binding)
        labels = {row: name for row, name in self.labels.items() if name not in silent}
        return replace(self, labels=labels) if silent else self

    @cached_property
    def meaning(self) -> tuple[object, ...]:
        """Equal for two sets of answers that differ only in their order, or in the names of their classes."""
        firsts = {UNRELATED: -1}
        labels = tuple((row, firsts.setdefault(self.labels[row], row)) for row in sorted(self.labels))
        return tuple(sorted(self.pairs)), labels

    def constraints(self, n_samples: int) -> Constraints:
        """Among the samples that may be in a group."""
        named = {row: name for row, name in self.labels.items() if name != UNRELATED}
        classes, codes = np.unique(list(named.values()), return_inverse=True)
        labels = np.full(n_samples, -1, np.int32)
        labels[list(named)] = codes
        facts = np.array(self._related_pairs, np.int64).reshape(-1, 3)
        must, cannot = (np.unique(np.sort(facts[facts[:, 2] == same, :2]), axis=0) for same in (1, 0))
        return Constraints(labels, classes, must, cannot)

    def holds(self, fact: Fact) -> bool:
        return self.labels.get(fact.first) == fact.second or fact in self._pair_set

    @cached_property
    def classes(self) -> set[str]:
        return set(self.labels.values()) - {UNRELATED}

    def is_unrelated(self, row: Node) -> bool:
        return isinstance(row, int) and self.labels.get(row) == UNRELATED

    def group(self, row: int) -> Node:
        """One node for all that must stay together: their class, if they have one."""
        return row if self.is_unrelated(row) else self._groups.get(row, self.labels.get(row, row))

    def parts(self, first: int, second: int) -> bool:
        groups = frozenset((self.group(first), self.group(second)))
        return len(groups) == 2 and (groups <= self.classes or groups in self._apart)

    def parting(self, first: int, second: int) -> list[Fact]:
        """The answers that part these samples' groups."""
        groups = {self.group(first), self.group(second)}
        return [
            each for each in self.pairs if {self.group(each.first), self.group(int(each.second))} == groups
        ]

    def settles(self, first: int, second: int) -> bool:
        if self.is_unrelated(first) or self.is_unrelated(second):
            return True
        return self.group(first) == self.group(second) or self.parts(first, second)

    def contradictions(self) -> Iterator[list[Fact]]:
        """Chains of facts that cannot all hold: from one class to another, or closed by a "different"."""
        for fact in self.pairs:
            if fact.same and len(strays := list(filter(self.is_unrelated, fact[:2]))) == 1:
                yield [Fact(int(strays[0]), UNRELATED), fact]
        for fact in self._related_pairs:
            if not fact.same and self.group(fact.first) == self.group(int(fact.second)):
                yield [*self._chain(fact.first, fact.second), fact]
        for node, group in self._groups.items():
            if isinstance(node, str) and node != group:
                yield self._chain(group, node)

    @cached_property
    def _related_pairs(self) -> list[Fact]:
        return [fact for fact in self.pairs if not any(map(self.is_unrelated, fact[:2]))]

    @cached_property
    def _pair_set(self) -> set[Fact]:
        return set(self.pairs)

    @cached_property
    def _apart(self) -> set[frozenset[Node]]:
        return {frozenset((self.group(a), self.group(int(b)))) for a, b, same in self.pairs if not same}

    @cached_property
    def _links(self) -> dict[Node, list[tuple[Node, Fact]]]:
        """Only samples in pairs are linked, so that many labels cost nothing."""
        paired = dict.fromkeys(int(row) for fact in self._related_pairs for row in fact[:2])
        labels = [Fact(row, self.labels[row]) for row in paired if row in self.labels]
        links: dict[Node, list[tuple[Node, Fact]]] = defaultdict(list)
        for fact in (fact for fact in (*self._related_pairs, *labels) if fact.same):
            links[fact.second].append((fact.first, fact))
            links[fact.first].append((fact.second, fact))
        return links

    @cached_property
    def _groups(self) -> dict[Node, Node]:
        groups: dict[Node, Node] = {}
        for node in sorted(self._links, key=lambda node: isinstance(node, int)):
            if node not in groups:
                groups |= dict.fromkeys(self._search(node), node)
        return groups

    def _search(self, start: Node) -> dict[Node, tuple[Node, Fact] | None]:
        """Breadth first: for each node, the step back toward `start`."""
        steps: dict[Node, tuple[Node, Fact] | None] = {start: None}
        queue = [start]
        for node in queue:
            for other, fact in self._links.get(node, ()):
                if other not in steps:
                    steps[other] = node, fact
                    queue.append(other)
        return steps

    def _chain(self, start: Node, end: Node) -> list[Fact]:
        steps, chain = self._search(end), []
        while step := steps[start]:
            start, fact = step
            chain.append(fact)
        return chain


def clashing(own: Answers, given: Answers) -> list[Fact]:
    """Few of one's own facts, without which the rest agree with each other and with the input."""
    found: list[Fact] = []
    while True:
        chains = own.over(given).contradictions()
        blame = Counter(fact for chain in chains for fact in chain if own.holds(fact))
        if not blame:
            return found
        # Among equals a "same" goes, since a wrong one joins two whole classes.
        found.append(max(blame, key=lambda fact: (blame[fact], fact.same, isinstance(fact.second, int))))
        own = own.without(found[-1])
