"""The answers on disk, as the files that `--pairs` and `--labels` read."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._atomic import write_text
from .._io.dataset import errors_in
from .._io.label_file import ROW_NUMBERS, label_cells
from .._io.output import write_table
from .._io.pairs import can_name, pair_columns, read_pairs
from .._notes import note
from .._numerics.types import Array
from .answers import Answers, Fact

FILES = ("pairs.csv", "labels.csv", "review.json")


class Folder:
    """`ids` name every row of the input, and `rows` are those that became samples."""

    def __init__(self, path: Path, ids: list[str], rows: Array) -> None:
        self.pairs, self.labels, self._notes = (path / name for name in FILES)
        self._ids, self._rows, self._by_id = ids, rows.tolist(), can_name(ids)
        self._samples = {row: sample for sample, row in enumerate(self._rows)}
        self._written = Answers()
        self._remembered: dict = {"version": 1}
        if self._notes.exists():
            with errors_in(self._notes):
                self._remembered = json.loads(self._notes.read_text(encoding="utf-8"))
        if self._remembered.get("rows", len(ids)) != len(ids):
            note(f"the answers in {path} were given when the data had {self._remembered['rows']} rows")
        self._remembered["rows"] = len(ids)

    def read(self, count: int | str) -> Answers:
        """`count` is the command's. One chosen on the page holds until the command asks for another."""
        pairs, labels = [], {}
        if self.pairs.exists():
            for side, same in zip(
                read_pairs(self.pairs, self._ids, None, quiet=True), (True, False), strict=True
            ):
                pairs += [Fact(self._sample(first), self._sample(second), same) for first, second in side]
        if self.labels.exists():
            with errors_in(self.labels):
                cells = label_cells(self.labels, self._ids, strict=True)
            labels = {self._sample(row): cell for row, cell in enumerate(cells) if cell}
        if self._remembered.get("asked") != count:
            self._remembered |= {"asked": count, "clusters": count}
        self._written = Answers(tuple(pairs), labels, self._remembered["clusters"])
        return self._written

    def write(self, answers: Answers) -> None:
        """Each file is replaced whole. A withdrawal goes first, so a stop between them leaves no clash."""
        steps = [self._write_labels, self._write_pairs]
        for step in steps if set(self._written.pairs) <= set(answers.pairs) else steps[::-1]:
            step(answers)
        if answers.count != self._remembered["clusters"]:
            self._remember(clusters=answers.count)
        self._written = answers

    def landmarks(self) -> dict[int, int]:
        """The number of the cluster that each of a few samples was last in."""
        known = self._remembered.get("landmarks", {})
        return {
            sample: known[key] for sample in range(len(self._rows)) if (key := self._key(sample)) in known
        }

    def keep_landmarks(self, members: Mapping[int, Sequence[int]]) -> None:
        self._remember(landmarks={self._key(row): number for number in members for row in members[number]})

    def _write_pairs(self, answers: Answers) -> None:
        if answers.pairs != self._written.pairs or not self.pairs.exists():
            rows = [(self._rows[first], self._rows[int(second)]) for first, second, _ in answers.pairs]
            words = ["same" if fact.same else "different" for fact in answers.pairs]
            write_table(
                self.pairs, pair_columns(rows, self._ids if self._by_id else None) | {"answer": words}
            )

    def _write_labels(self, answers: Answers) -> None:
        if answers.labels != self._written.labels or not self.labels.exists():
            keys = {"id" if self._by_id else ROW_NUMBERS: list(map(self._key, answers.labels))}
            write_table(self.labels, keys | {"label": list(answers.labels.values())})

    def _remember(self, **entries: object) -> None:
        write_text(self._notes, json.dumps(self._remembered | entries))
        self._remembered |= entries

    def _key(self, sample: int) -> str:
        return self._ids[self._rows[sample]] if self._by_id else str(self._rows[sample])

    def _sample(self, row: int) -> int:
        if row not in self._samples:
            raise ValueError(f"{self.pairs.parent} has answers about {self._ids[row]!r}, which is now empty")
        return self._samples[row]
