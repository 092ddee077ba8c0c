"""Which of today's samples an earlier answer was about, after rows were sorted or photos were moved."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._io.pairs import can_name


class Mention(NamedTuple):
    key: str  # an id or a row number
    content: str | None  # the sample's fingerprint, if one was kept


@dataclass(frozen=True)
class Roster:
    """Today's samples."""

    ids: list[str]  # of every row of the input
    has_ids: bool  # or else those are row numbers
    rows: Sequence[int]  # that became samples
    fingerprint: Callable[[int], str]

    @cached_property
    def by_id(self) -> bool:
        """Whether files name the samples by id, or else by row number."""
        return can_name(self.ids)

    @property
    def has_lasting_keys(self) -> bool:
        return self.has_ids and self.by_id

    def key(self, sample: int) -> str:
        return self.ids[self.rows[sample]] if self.by_id else str(self.rows[sample])

    def mention(self, sample: int) -> Mention:
        return Mention(self.key(sample), self.fingerprint(sample))

    def match(self, mentions: Iterable[Mention], *, by_row: bool, were_ids: bool) -> dict[Mention, int]:
        """By key and content together; else by content; else, for an edited sample, by its id."""
        uses, mentions = Counter(self.ids), list(dict.fromkeys(mentions))
        at_key = {
            str(row) if by_row else self.ids[row]: sample
            for sample, row in enumerate(self.rows)
            if by_row or uses[self.ids[row]] == 1
        }
        found = {
            each: at_key[each.key]
            for each in mentions
            if each.key in at_key and each.content in (None, self.fingerprint(at_key[each.key]))
        }
        lost, are_ids = [each for each in mentions if each not in found], were_ids and self.has_lasting_keys
        free = self._by_content(set(found.values())) if any(each.content for each in lost) else {}
        for each in lost:
            # Twins stand for each other, unless ids tell them apart.
            if (twins := free.get(each.content or "")) and not (are_ids and len(twins) > 1):
                found[each] = twins.pop(0)
        # Where content has moved from one id to another, the ids only count the rows.
        if are_ids and not any(each in found and each.key in at_key for each in lost):
            taken = set(found.values())
            for each in lost:
                if each not in found and each.key in at_key and at_key[each.key] not in taken:
                    found[each] = at_key[each.key]
                    taken.add(found[each])
        return found

    def _by_content(self, taken: set[int]) -> dict[str, list[int]]:
        samples = defaultdict(list)
        for sample in range(len(self.rows)):
            if sample not in taken:
                samples[self.fingerprint(sample)].append(sample)
        return samples
