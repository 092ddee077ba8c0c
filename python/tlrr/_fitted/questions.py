"""Which pairs to ask a person about next.

Scattered answers teach little. These gather into hubs: must-link groups, one for each class, that
cannot-links part from each other. Every further sample that joins a hub is then as good as a label.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest

import numpy as np
import scipy.sparse as sp

from .._numerics.scores import likeliest
from .._numerics.types import Array, Samples, Sparse
from .._supervision.constraints import Constraints

Pair = tuple[int, int]

FEW_HUBS = 12  # so few are all parted from each other, which takes a number of questions that grows as k²
_RIVALS = 4  # among more hubs, a sample that its likeliest four refuse counts as a new class
_FIRM = 3  # answers that part two classes beyond a slip
_DOUBT_OF_THE_SURE = 0.1  # two classes that the fit took for one hold only sure samples


class Questioner:
    """What one fit believes. It can follow up answers that came after that fit."""

    def __init__(self, probabilities: Samples, fitted: Constraints, junk: Array | None = None) -> None:
        """`probabilities` (n, k) may be sparse, with only each sample's likeliest clusters.

        `junk` is each sample's probability of being in no group. At 1 it is never asked about.
        """
        self._beliefs = beliefs = sp.csr_array(probabilities)
        n, k = beliefs.shape
        self.clusters, confidence = likeliest(beliefs)
        self._confusion = (
            sp.csr_array((np.ones(n, beliefs.dtype), (self.clusters, np.arange(n))), (k, n)) @ beliefs
        )
        # A weighted draw rather than a sort: the very least sure samples tend to share one doubt.
        rng = np.random.default_rng(len(fitted.must_link) + len(fitted.cannot_link))
        self._belonging = belonging = np.ones(n) if junk is None else 1 - junk
        # A stray teaches next to nothing, and its doubt is only that of being one.
        worth = ((1 - confidence + _DOUBT_OF_THE_SURE) * belonging) ** 2
        self._unsure = np.argsort(rng.exponential(size=n) / (worth + 1e-30))
        # By what the fit knew, or one sample that is moved later would take its whole cluster along.
        members = np.lexsort((-confidence, -_standing(fitted)))
        members = members[belonging[members] >= 0.5]
        self.leaders = members[np.unique(self.clusters[members], return_index=True)[1]]

    def first(self, known: Constraints, count: int) -> Array:
        """Up to `count` pairs, without repeats, whose answers do not follow from the constraints."""
        return np.array(list(islice(self.questions(known), count)), np.int64).reshape(-1, 2)

    def questions(self, known: Constraints) -> Iterator[Pair]:
        """The most useful first, and in the end every pair that is still open."""
        hubs, asked = _Hubs(self, known), set()
        # Most partings are plain to see and move nothing, so they take turns with questions that do.
        kinds = [hubs.partings(), self._newcomers(hubs)]
        if (len(known.must_link) + len(known.cannot_link)) % 2:
            kinds.reverse()
        for first, second in chain(hubs.follow_ups(), _in_turn(*kinds), self._all_pairs(hubs)):
            question = frozenset((hubs.group(first), hubs.group(second)))
            is_related = self._belonging[first] and self._belonging[second]
            if is_related and question not in asked and not hubs.settles(first, second):
                asked.add(question)
                yield first, second

    def count(self, known: Constraints) -> int:
        """The fit's clusters, less those that answers have joined, plus the classes that they have found."""
        return len(_Hubs(self, known))

    def thin_partings(self, known: Constraints) -> Iterator[Pair]:
        """Pairs that test whether two neighbouring hubs differ, where few answers say so for their size."""
        hubs, uses = _Hubs(self, known), _uses(known)
        sizes, support = (
            np.bincount(known.groups),
            Counter(map(frozenset, known.groups[known.cannot_link].tolist())),
        )
        for pair in hubs.with_nearest_rivals():
            groups = known.groups[list(pair)].tolist()
            if 0 < support[frozenset(groups)] < min(*sizes[groups], _FIRM):
                members = (np.flatnonzero(known.groups == group) for group in groups)
                first, second = (int(rows[uses[rows].argmin()]) for rows in members)
                yield first, second

    def are_members(self, rows: Array) -> Array:
        return self._belonging[rows] >= 0.5

    def likely_clusters(self, row: int) -> Iterator[int]:
        """The sample's own guesses, then the clusters that its cluster is confused with, then the rest."""
        yield from _ranked(self._beliefs, row, floor=1e-3)
        yield from _ranked(self._confusion, self.clusters[row], floor=0)
        yield from range(self._beliefs.shape[1])

    def _newcomers(self, hubs: _Hubs) -> Iterator[Pair]:
        for turn in range(hubs.rivals):
            for row in map(int, self._unsure):
                if not hubs.is_placed(row):
                    yield from ((row, hub) for hub in hubs.open_to(row)[turn : turn + 1])

    def _all_pairs(self, hubs: _Hubs) -> Iterator[Pair]:
        n, rows = len(self._unsure), hubs.one_of_each_group(self._unsure)
        for offset in range(1, n if rows else 0):
            yield from ((row, (row + offset) % n) for row in rows)


class _Hubs:
    """A hub goes by one of its samples, so that a person sees the same few again and again."""

    def __init__(self, fit: Questioner, known: Constraints) -> None:
        self._fit, self._groups, self._is_labelled = fit, known.groups, known.implied_labels >= 0
        self._apart: dict[int, set[int]] = defaultdict(set)
        for first, second in known.groups[known.cannot_link].tolist():
            self._apart[first].add(second)
            self._apart[second].add(first)
        standing = _standing(known)

        self._hubs: dict[int, int] = {}  # from a group to its sample
        self._living_in: dict[int, list[int]] = defaultdict(list)
        of_classes = known.labelled[np.unique(known.labels[known.labelled], return_index=True)[1]]
        for row in [*_by(standing, fit.leaders), *of_classes.tolist()]:
            self._add(row)
        # A sample that some hubs refused goes on to the next. If all its rivals refuse it, it is a hub.
        refused = set().union(*(self._apart.get(group, ()) for group in self._hubs)) - self._hubs.keys()
        self._homeless = []
        paired = known.paired[fit.are_members(known.paired)]
        for row in _by(standing, paired[np.isin(known.groups[paired], list(refused))]):
            if self.group(row) in refused:
                refused.remove(self.group(row))
                if self.open_to(row):
                    self._homeless.append(row)
                else:
                    self._add(row)
        self._busy = {*self._hubs, *map(self.group, self._homeless)}

    def __len__(self) -> int:
        return len(self._hubs)

    @property
    def rivals(self) -> int:
        return len(self._hubs) if len(self._hubs) <= FEW_HUBS else _RIVALS

    def group(self, row: int) -> int:
        return int(self._groups[row])

    def is_placed(self, row: int) -> bool:
        return self.group(row) in self._busy

    def settles(self, first: int, second: int) -> bool:
        one, other = self.group(first), self.group(second)
        both_labelled = self._is_labelled[first] and self._is_labelled[second]
        return one == other or bool(both_labelled) or other in self._apart.get(one, ())

    def open_to(self, row: int) -> list[int]:
        """Of the few hubs that the sample likeliest belongs to, those that have not refused it."""
        return [hub for hub in self._likeliest(row, self.rivals) if not self.settles(row, hub)]

    def with_nearest_rivals(self) -> Iterator[Pair]:
        return ((row, hub) for row in self._unnamed() for hub in self._likeliest(row, 1))

    def _likeliest(self, row: int, most: int) -> list[int]:
        most = min(most, len(self._hubs) - (self.group(row) in self._hubs))
        rivals: dict[int, None] = {}
        for cluster in self._fit.likely_clusters(row):
            rivals |= {
                hub: None for hub in self._living_in.get(cluster, ()) if self.group(hub) != self.group(row)
            }
            if len(rivals) >= most:
                break
        return list(islice(rivals, most))

    def follow_ups(self) -> Iterator[Pair]:
        """A home for each refused sample; then whether a hub and its nearest rival are one."""
        yield from ((row, hub) for row in self._homeless for hub in self.open_to(row)[:1])
        yield from self.with_nearest_rivals()

    def partings(self) -> Iterator[Pair]:
        """The remaining pairs of hubs, if those are few, the likeliest to be one first."""
        if len(self._hubs) <= FEW_HUBS:
            doubts = ([(row, hub) for hub in self.open_to(row)] for row in self._unnamed())
            yield from _in_turn(*doubts)

    def _unnamed(self) -> list[int]:
        return [row for row in self._hubs.values() if not self._is_labelled[row]]

    def one_of_each_group(self, rows: Array) -> list[int]:
        """Without the labelled, since two of those are never a question."""
        rows = rows[~self._is_labelled[rows]]
        return rows[np.sort(np.unique(self._groups[rows], return_index=True)[1])].tolist()

    def _add(self, row: int) -> None:
        hub, neighbours = (
            self._hubs.setdefault(self.group(row), row),
            self._living_in[int(self._fit.clusters[row])],
        )
        if hub not in neighbours:
            neighbours.append(hub)


def _uses(known: Constraints) -> Array:
    return np.bincount(
        np.concatenate([known.must_link, known.cannot_link]).ravel(), minlength=known.n_samples
    )


def _standing(known: Constraints) -> Array:
    """Highest for the labelled, then by the size of a sample's group, then by how often it was shown."""
    uses, sizes = _uses(known), np.bincount(known.groups)[known.groups]
    return (known.implied_labels >= 0) + (sizes + uses / (uses.max() + 1)) / (known.n_samples + 1)


def _in_turn(*sources: Iterable[Pair]) -> Iterator[Pair]:
    return filter(None, chain.from_iterable(zip_longest(*sources)))


def _by(standing: Array, rows: Array) -> list[int]:
    return rows[np.argsort(-standing[rows], kind="stable")].tolist()


def _ranked(matrix: Sparse, row: int, floor: float) -> list[int]:
    entries = slice(*matrix.indptr[row : row + 2])
    values = matrix.data[entries]
    return matrix.indices[entries][
        np.argsort(-values, kind="stable")[: np.count_nonzero(values > floor)]
    ].tolist()
