"""One person's review: each step is checked, written to disk, and then followed by a fit."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from .._fitted.questions import Pair
from .._page.appearance import Appearance
from .answers import Answers, Fact, Node
from .edits import Editor
from .folder import Folder
from .results import Fit, Result, Results

_SENT = 3  # so that the page has the next before it asks
_LANDMARKS = 10


class ContradictionError(Exception):
    """Its argument is the chain: each fact, and whether it is new, an earlier answer, or the input's."""


class Session:
    def __init__(
        self,
        fit: Fit,
        appearance: Appearance,
        folder: Folder,
        given: Answers,
        unknown_words: Sequence[str] = (),
    ) -> None:
        self.appearance, self._folder, self._given = appearance, folder, given
        self._unknown_words = unknown_words
        self._changed = threading.Condition()
        self._own = folder.read(given.count)
        self._known = self._own.over(given)
        self._undo: list[tuple[Answers, Pair | None]] = []  # the answers before a step, and its question
        self._skipped: set[frozenset[int]] = set()
        self._moved: set[int] = set()
        self._questions: list[Pair] = []
        self._asked_under: tuple[object, ...] = ()
        self._tried: Answers | None = None
        self._steps, self._fits, self._maps, self._error, self._closed = 0, 0, 0, "", False
        self._results = Results(fit, appearance, landmarks := folder.landmarks())
        self._last_count = len(set(landmarks.values()))
        self.places = ""
        folder.write(self._own)
        self.refit()

    def act(self, action: str, drop: Sequence[Fact] = (), **details: Any) -> None:
        """Take one step. `drop` holds the earlier answers that must give way to it."""
        with self._changed:
            if action == "undo":
                return self._take_back()
            question = (details["first"], details["second"]) if action in ("answer", "skip") else None
            own = self._own
            for fact in drop:
                own = own.without(fact)
            if action != "skip":
                own = self._after(own, action, details)
                self._check(own)
            before = self._own
            self._keep(own)
            self._undo.append((before, question))
            self._skipped |= {frozenset(question)} if question and action == "skip" else set()
            self._moved |= {details["row"]} if action == "label" else set()

    def _after(self, own: Answers, action: str, details: dict[str, Any]) -> Answers:
        if action == "answer":
            fact = Fact(**details)
            return own if own.holds(fact) else replace(own, pairs=(*own.pairs, fact))
        if action == "count":
            if details["count"] != "auto" and details["count"] < len(self._known.classes):
                raise ValueError(f"{len(self._known.classes)} clusters have names; merge two to get fewer")
            return replace(own, count=details["count"])
        editor = self._editor()
        labels = getattr(editor, action)(**details)
        if action == "merge":
            own = replace(
                own, count=max(len(set(map(editor.name_of, filter(None, self.result.numbers)))) - 1, 1)
            )
        return own.labelled(labels)

    def _check(self, own: Answers) -> None:
        """Only for contradictions that the step brings: under soft constraints the input may have its own."""
        for facts in own.over(self._given).contradictions():
            sources = [
                "new" if not self._known.holds(fact) else "earlier" if self._own.holds(fact) else "input"
                for fact in facts
            ]
            if "new" in sources:
                raise ContradictionError(list(zip(facts, sources, strict=True)))

    def _take_back(self) -> None:
        if not self._undo:
            raise ValueError("there is nothing to undo")
        self._keep(self._undo[-1][0])
        if question := self._undo.pop()[1]:
            self._skipped.discard(frozenset(question))
            self._questions, self._asked_under = [question], ()

    def _keep(self, own: Answers) -> None:
        if own is not self._own:
            self._folder.write(own)
            self._own, self._known = own, own.over(self._given)
            self._steps += 1
            self._changed.notify_all()

    def _editor(self) -> Editor:
        return Editor(self.result, self._known, self._moved, self._unknown_words)

    def questions(self) -> list[Pair]:
        """The next few. They follow up every answer so far, without waiting for a fit."""
        with self._changed:
            known, situation = self._known, (self._known, self._questioner, len(self._skipped))

            def is_open(pair: Pair) -> bool:
                return frozenset(pair) not in self._skipped and not known.settles(*pair)

            if situation != self._asked_under:
                on_screen = islice(filter(is_open, self._questions), 1)
                fresh = self._questioner.questions(known.constraints(len(self.appearance.ids)))
                found: dict[frozenset[Node], Pair] = {}
                for pair in chain(on_screen, filter(is_open, fresh)):
                    found.setdefault(frozenset(map(known.group, pair)), pair)
                    if len(found) == _SENT:
                        break
                self._questions, self._asked_under = list(found.values()), situation
            return self._questions

    def state(self) -> dict[str, Any]:
        with self._changed:
            questions, editor = self.questions(), self._editor()
            is_current = self.result.answers is self._known
            names = self.result.names if is_current else map(editor.name_of, self.result.numbers)
            return {
                "questions": questions,
                "samples": {row: self.appearance.describe(row) for pair in questions for row in pair},
                "names": dict(zip(self.result.numbers, names, strict=True)),
                "pairs": len(self._own.pairs),
                "labels": len(self._own.labels),
                "count": self._own.count,
                "canUndo": bool(self._undo),
                "fitting": self._tried is not self._known,
                "error": self._error,
                "steps": self._steps,
                "fits": self._fits,
                "maps": self._maps,
            }

    def refit(self) -> None:
        """Fit what is known now. Steps may go on meanwhile."""
        with self._changed:
            known, steps, moved = self._known, self._steps, set(self._moved)
            is_answered = known.count == "auto" and bool(self._own.pairs)
        result = self._results.next(known, self._found_count(known) if is_answered else None, steps)
        questioner = result.model._questioner()
        with self._changed:
            self.result: Result = result
            self._questioner = questioner
            self._moved -= moved
            self._tried, self._error = known, ""
            self._fits += 1
            with suppress(OSError):  # only colours are at stake
                self._folder.keep_landmarks({n: result.members(n)[:_LANDMARKS] for n in result.numbers if n})
            self._changed.notify_all()

    def _found_count(self, known: Answers) -> int | None:
        """Counted afresh, the clusters would jump about from fit to fit. This changes only with an answer."""
        if not self._fits:
            return self._last_count or None
        return self._questioner.count(known.constraints(len(self.appearance.ids)))

    def redraw(self) -> None:
        if places := self._results.new_map(self.result):
            self.places = places
            self._maps += 1

    def keep_fitting(self) -> None:
        """The background thread's work, until `close`."""
        while not self._closed:
            known = self._known
            try:
                if self._tried is not known:
                    self.refit()
                self.redraw()
            except Exception as error:  # the page says why, and keeps the last result
                with self._changed:
                    self._tried, self._error = known, str(error) or type(error).__name__
                    self._changed.notify_all()
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._tried is not self._known)

    def latest(self) -> Result:
        """The result that follows every step so far, once the background thread has it."""
        with self._changed:
            self._changed.wait_for(lambda: self._tried is self._known)
            if self._error:
                raise ValueError(f"the last fit failed: {self._error}")
            return self.result

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
