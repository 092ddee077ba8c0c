"""The answers on disk: the files that `--pairs` and `--labels` read, and review.json for all the rest."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from .._assignment.naming import NO_GROUP, unused
from .._atomic import write_text
from .._io.dataset import Request, errors_in
from .._io.label_file import ROW_NUMBERS, label_rows
from .._io.labels import UNRELATED
from .._io.output import write_table
from .._io.pairs import answer_rows, pair_columns
from .._notes import listed, note
from .answers import Answers, Fact, clashing
from .matching import Mention, Roster
from .numbering import Core

FILES = ("pairs.csv", "labels.csv", "review.json")
_VERSION = 2


class Entry(NamedTuple):
    """A fact about samples that may have moved or gone."""

    first: Mention
    second: Mention | str
    same: bool = True
    only_names: bool = False
    shift: int = 0

    @property
    def mentions(self) -> list[Mention]:
        return [each for each in (self.first, self.second) if isinstance(each, Mention)]

    def in_words(self, none: str) -> str:
        if isinstance(self.second, str):
            return f"{self.first.key} is labelled {none if self.second == UNRELATED else self.second}"
        return f"{self.first.key} is {'the same as' if self.same else 'different from'} {self.second.key}"


class Folder:
    def __init__(self, path: Path, roster: Roster) -> None:
        self._pairs, self._labels, self._notes = (path / name for name in FILES)
        self.roster, self._written = roster, Answers()
        self.remembered: dict[str, Any] = {}
        self.cores: dict[int, Core] = {}
        self.aside: list[Entry] = []
        if self._notes.exists():
            with errors_in(self._notes):
                self.remembered = json.loads(self._notes.read_text(encoding="utf-8"))
                if not isinstance(self.remembered, dict) or self.remembered.get("version") not in (
                    1,
                    _VERSION,
                ):
                    raise ValueError("it is damaged, or from a later tlrr")
        self.has_grown = len(roster.ids) > self.remembered.get("rows", len(roster.ids))

    @property
    def none(self) -> str:
        """The label of no group."""
        return self.remembered["none"]

    @property
    def titles(self) -> dict[int, str]:
        return {int(number): title for number, title in self.remembered.get("titles", {}).items()}

    def open(self, given: Answers, none: str | None, *, soft: bool) -> Answers:
        """The answers that fit today's samples, with the files brought up to date. The rest is set aside."""
        entries, by_row = self._stored_entries({none, self.remembered.get("none")})
        cores = self._stored_cores()
        mentions = [each for entry in entries for each in entry.mentions]
        mentions += [each for members, _ in cores.values() for each in members]
        were_ids = not by_row and self.remembered.get("has_ids", True)
        found = self.roster.match(mentions, by_row=by_row, were_ids=were_ids)
        own = self._followed(entries, found, given, soft=soft)
        self.cores = {
            number: Core([found[each] for each in members if each in found], share)
            for number, (members, share) in cores.items()
        }
        self._remark(entries, found)

        remembered = self.remembered
        if remembered.get("asked") != given.count:  # a count from the page holds until the command's changes
            remembered |= {"asked": given.count, "clusters": given.count}
        own = replace(own, count=remembered["clusters"], added=remembered.get("added", 0))
        if landmarks := remembered.pop("landmarks", None):  # of format 1
            remembered |= {"prefix": "cluster ", "found": len(set(landmarks.values()))}
        remembered.setdefault("prefix", "cluster " if own.over(given).classes else "")
        remembered["none"] = none or remembered.get("none") or unused(NO_GROUP, own.over(given).classes)
        self._rewrite(own)
        return own

    def write(self, answers: Answers) -> None:
        """Each file is replaced whole. A withdrawal goes first, so a stop between them leaves no clash."""
        self._write_notes(answers)
        steps = [self._write_labels, self._write_pairs]
        for step in steps if set(self._written.pairs) <= set(answers.pairs) else steps[::-1]:
            step(answers, self._written)
        self._written = answers

    def remember(self, **entries: Any) -> None:
        self._write_notes(self._written, **entries)
        self.remembered |= entries

    def keep_fit(self, cores: dict[int, Core], titles: dict[int, str], found: int | None) -> None:
        """`found` is the automatic count, before the answers' changes."""
        self.cores = cores
        self.remember(titles=titles, found=found, rows=len(self.roster.ids))

    # Reading

    def _stored_entries(self, none_words: set[str | None]) -> tuple[list[Entry], bool]:
        """Those in the files and then those set aside, and whether their keys are row numbers."""
        remembered, ids = self.remembered, self.roster.ids
        aside = [
            Entry(Mention(*first), second if isinstance(second, str) else Mention(*second), *rest)
            for first, second, *rest in remembered.get("aside", ())
        ]
        by_row, entries = remembered.get("by_row", not self.roster.by_id), []
        if remembered.get("is_rewriting"):
            return aside, by_row
        if self._pairs.exists():
            pairs, are_rows = answer_rows(self._pairs, [*ids, *remembered.get("contents", ())], None)
            shifts = {tuple(keys): shift for *keys, shift in remembered.get("shifts", ())}
            by_row = are_rows if pairs else by_row
            entries += [
                Entry(
                    self._mention(first),
                    self._mention(second),
                    same,
                    shift=shifts.get((first, second, same), 0),
                )
                for _, first, second, same in pairs
                if same is not None
            ]
        if self._labels.exists():
            with errors_in(self._labels):
                labels, are_rows = label_rows(self._labels, ids, Request())
            by_row, naming = are_rows if labels else by_row, set(remembered.get("naming", ()))
            entries += [
                Entry(
                    self._mention(key), UNRELATED if label in none_words else label, only_names=key in naming
                )
                for _, key, label in labels
            ]
        return entries + aside, by_row

    def _stored_cores(self) -> dict[int, tuple[list[Mention], float | None]]:
        cores = {int(number): tuple(core) for number, core in self.remembered.get("cores", {}).items()}
        for key, number in self.remembered.get("landmarks", {}).items():
            cores.setdefault(number, ([], None))[0].append(key)
        return {number: (list(map(self._mention, keys)), share) for number, (keys, share) in cores.items()}

    def _mention(self, key: str) -> Mention:
        return Mention(key, self.remembered.get("contents", {}).get(key))

    def _followed(
        self, entries: list[Entry], found: Mapping[Mention, int], given: Answers, *, soft: bool
    ) -> Answers:
        """As facts about today's samples. Those that cannot be, or that clash, go to `aside`."""
        facts: dict[Fact, Entry] = {}
        labels: dict[int, str] = {}
        for entry in entries:
            if all(each in found for each in entry.mentions):
                row, second = found[entry.first], entry.second
                if isinstance(second, Mention) or labels.setdefault(row, second) == second:
                    other = found[second] if isinstance(second, Mention) else second
                    facts.setdefault(Fact(row, other, entry.same), entry)
                    continue
            self._set_aside(entry, found)
        own = Answers(
            tuple(fact for fact in facts if isinstance(fact.second, int)),
            labels,
            naming=frozenset(fact.first for fact, entry in facts.items() if entry.only_names),
            shifts={fact: entry.shift for fact, entry in facts.items() if entry.shift},
        )
        if clashes := [] if soft else clashing(own, given):
            names = list(dict.fromkeys(repr(self.roster.key(fact.first)) for fact in clashes))
            note(
                f"{len(clashes)} answers are set aside, as they contradict the input or other answers: "
                f"{listed(names, 4)}"
            )
        for fact in clashes:
            self._set_aside(facts[fact], found)
        return own.without(*clashes)

    def _set_aside(self, entry: Entry, found: Mapping[Mention, int]) -> None:
        def renewed(each: Any) -> Any:
            if isinstance(each, str) or each in found:
                return each if isinstance(each, str) else self.roster.mention(found[each])
            # A row number alone would one day meet another sample.
            return each if each.content or self.roster.has_lasting_keys else Mention(each.key, "")

        self.aside.append(entry._replace(first=renewed(entry.first), second=renewed(entry.second)))

    def _remark(self, entries: list[Entry], found: Mapping[Mention, int]) -> None:
        roster, mentions = self.roster, dict.fromkeys(each for entry in entries for each in entry.mentions)
        if lost := [repr(each.key) for each in mentions if each not in found]:
            count = sum(any(each not in found for each in entry.mentions) for entry in entries)
            note(
                f"{count} answers are set aside in {self._notes}, and come back if their samples do: "
                f"{listed(lost, 4)}"
            )
        now = {each: roster.mention(found[each]) for each in mentions if each in found}
        if moved := sum(each.key != now[each].key for each in now):
            note(f"{moved} answered samples have moved, and their answers have followed them")
        if edited := sum(each.content not in (None, now[each].content) for each in now):
            note(f"{edited} answered samples have changed; their answers stay with their ids")
        rows = self.remembered.get("rows", len(roster.ids))
        if rows != len(roster.ids) and not roster.has_lasting_keys and any(not each.content for each in now):
            note(f"the answers in {self._notes.parent} were given when the data had {rows} rows")

    # Writing

    def _rewrite(self, answers: Answers) -> None:
        """Keys may have changed, so review.json holds everything until both other files are written."""
        self.remembered["contents"] = {}
        self._write_notes(answers, is_rewriting=True, aside=[*self._entries(answers), *self.aside])
        self._write_pairs(answers, None)
        self._write_labels(answers, None)
        self.remembered.pop("is_rewriting", None)
        self._write_notes(answers)
        self._written = answers

    def _entries(self, answers: Answers) -> Iterable[Entry]:
        for fact in answers.facts:
            first, second, mention = fact.first, fact.second, self.roster.mention
            if isinstance(second, str):
                yield Entry(mention(first), second, only_names=first in answers.naming)
            else:
                yield Entry(mention(first), mention(second), fact.same, shift=answers.shifts.get(fact, 0))

    def _write_notes(self, answers: Answers, **entries: Any) -> None:
        """Before the other files, so that every key in them has its content here."""
        roster, key = self.roster, self.roster.key
        samples = {row for fact in answers.facts for row in fact[:2] if isinstance(row, int)}
        samples.update(*(core.rows for core in self.cores.values()))
        self.remembered["contents"].update(map(roster.mention, samples))
        notes = {
            "version": _VERSION,
            "has_ids": roster.has_ids,
            "by_row": not roster.by_id,
            "clusters": answers.count,
            "added": answers.added,
            "shifts": [[key(a), key(int(b)), same, shift] for (a, b, same), shift in answers.shifts.items()],
            "naming": list(map(key, sorted(answers.naming))),
            "cores": {number: [list(map(key, core.rows)), core.share] for number, core in self.cores.items()},
            "aside": self.aside,
        }
        write_text(self._notes, json.dumps(self.remembered | notes | entries))

    def _write_pairs(self, answers: Answers, before: Answers | None) -> None:
        if before is None or answers.pairs != before.pairs:
            roster, words = self.roster, ["same" if fact.same else "different" for fact in answers.pairs]
            rows = [(roster.rows[first], roster.rows[int(second)]) for first, second, _ in answers.pairs]
            write_table(
                self._pairs, pair_columns(rows, roster.ids if roster.by_id else None) | {"answer": words}
            )

    def _write_labels(self, answers: Answers, before: Answers | None) -> None:
        if before is None or answers.labels != before.labels:
            keys = {"id" if self.roster.by_id else ROW_NUMBERS: list(map(self.roster.key, answers.labels))}
            words = [self.none if label == UNRELATED else label for label in answers.labels.values()]
            write_table(self._labels, keys | {"label": words})
