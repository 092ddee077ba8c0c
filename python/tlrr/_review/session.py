"""One person's review: each step is checked, written to disk, and then followed by a fit."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from .._estimators.internals import questioner_of
from .._fitted.checking import Estimate
from .._fitted.questions import Pair
from .._page.appearance import Appearance
from .answers import Answers, Fact
from .asking import Asking
from .checking import Checking
from .doubts import doubted_answers
from .edits import Editor
from .fits import Fit, Fits
from .folder import Folder
from .results import Result, Results, Wording


class ContradictionError(Exception):
    """Its argument is the chain: each fact, and whether it is new, an earlier answer, or the input's."""


class _Step(NamedTuple):
    before: Answers
    question: Pair | None
    tested: list[Fact]  # the answers that the question was a second look at


class Session:
    def __init__(
        self,
        fit: Fit,
        appearance: Appearance,
        folder: Folder,
        own: Answers,
        given: Answers,
        unknown_words: Sequence[str] = (),
    ) -> None:
        self.appearance, self.folder, self._given = appearance, folder, given
        self.wording, self._unknown_words = Wording(folder.remembered["prefix"], folder.none), unknown_words
        self._changed = threading.Condition()
        self._own, self._known = own, own.over(given)
        self._undo: list[_Step] = []
        self._asking, self._moved = Asking(len(appearance.ids)), set[int]()
        self._tried: Answers | None = None
        self._steps, self._fit_count, self._maps, self._error, self._closed = 0, 0, 0, "", False
        self._fits = Fits(fit, given, folder.remembered.get("found"))
        self._results = Results(self._fits, appearance, self.wording, folder.cores, folder.titles)
        self.places = ""
        if new := folder.has_grown and self._fits.new_groups(self._known, folder.cores):
            count = own.count if isinstance(own.count, str) else own.count + new
            with self._changed:
                self._keep(replace(own, count=count, added=own.added + new))
        self.refit()

    # Steps

    def act(self, action: str, drop: Sequence[Fact] = (), **details: Any) -> None:
        """Take one step. `drop` holds the earlier answers that must give way to it."""
        with self._changed:
            if action == "undo":
                return self._take_back()
            if action in ("judge", "unjudge"):
                return self._judge(**details)
            rows = details.get("rows", ()) if action in ("label", "dismiss") else ()
            is_answer = action in ("answer", "skip")
            question = (details["first"], details["second"]) if is_answer else self._asking.showing(rows)
            step = _Step(
                self._own, question, self._asking.tested_by(question, self._known) if question else []
            )
            own = self._own.without(*drop) if drop else self._own
            if action == "answer":
                self._answer(own, Fact(**details), step.tested)
            elif action == "skip" and question:
                self._asking.skip(question)
            else:
                self._keep(self._checked(self._edited(own, action, details)))
            self._undo.append(step)
            self._moved.update(rows)

    def _answer(self, own: Answers, fact: Fact, tested: list[Fact]) -> None:
        """A second look that disagrees with the earlier answers replaces them."""
        overturned = [each for each in tested if each.same != fact.same]
        own = own.without(*overturned) if overturned else own
        before, shift = own.over(self._given), 0
        if not own.holds(fact):
            own = self._checked(replace(own, pairs=(*own.pairs, fact)))
            shift = self._asking.shift(fact, before, own.over(self._given), self._questioner)
        if overturned:  # the count must follow from the net change, whatever the withdrawn answers had done
            shift = self._asking.shift(fact, self._known, own.over(self._given), self._questioner)
            own = replace(own, added=own.added + self._own.count_change - own.count_change + shift)
        elif shift:
            own = replace(own, shifts={**own.shifts, fact: shift})
        self._keep(own)
        self._asking.done((fact.first, int(fact.second)), found_slip=bool(overturned))
        if len(overturned) > 1 or (shift and not tested):
            self._asking.look_again(fact, before, self._known, self.result.model.n_clusters_)

    def _edited(self, own: Answers, action: str, details: dict[str, Any]) -> Answers:
        if action == "withdraw":
            if own.facts == self._own.facts:
                raise ValueError("that answer is not among yours")
            return own
        if action == "count":
            if details["count"] != "auto" and details["count"] < len(self._known.classes):
                raise ValueError(f"{len(self._known.classes)} clusters have names; merge two to get fewer")
            return replace(own, count=details["count"])
        own = getattr(self._editor(own), action)(**details)
        known = own.over(self._given)
        if sum(map(known.is_unrelated, known.labels)) > len(self.appearance.ids) - 2:
            raise ValueError("at least two samples must be in a group")
        return own

    def _checked(self, own: Answers) -> Answers:
        """Only for contradictions that the step brings: under soft constraints the input may have its own."""
        for facts in own.over(self._given).contradictions():
            sources = [
                "new" if not self._known.holds(fact) else "earlier" if self._own.holds(fact) else "input"
                for fact in facts
            ]
            if "new" in sources:
                raise ContradictionError(list(zip(facts, sources, strict=True)))
        return own

    def _take_back(self) -> None:
        if not self._undo:
            raise ValueError("there is nothing to undo")
        self._keep(self._undo[-1].before)
        _, question, tested = self._undo.pop()
        if question:
            self._asking.bring_back(question, tested)

    def _keep(self, own: Answers) -> None:
        if own is not self._own:
            self.folder.write(own)
            self._own, self._known = own, own.over(self._given)
            self._steps += 1
            self._changed.notify_all()

    def _judge(self, **verdict: Any) -> None:
        if self.result.answers is not self._known:
            raise ValueError("wait for the fit that follows your last answer")
        stored, checking = self.folder.remembered.get("check", {}), self._checking
        self.folder.remember(
            check=checking.judged(stored, **verdict) if verdict else checking.taken_back(stored)
        )

    def _editor(self, own: Answers) -> Editor:
        known = self._known if own is self._own else own.over(self._given)
        return Editor(self.result, own, known, self._moved, self.wording, self._unknown_words)

    # What the page is told

    def questions(self) -> list[Pair]:
        with self._changed:
            return self._asking.questions(self._known, self._questioner)

    def answers(self) -> list[dict[str, Any]]:
        return doubted_answers(self._own, self.result)

    def estimate(self) -> tuple[Estimate | None, bool]:
        """That of the last check, and whether that is of the present result."""
        with self._changed:
            return self._checking.estimate(self.folder.remembered.get("check", {}))

    def state(self) -> dict[str, Any]:
        with self._changed:
            questions, legend = self.questions(), self.result.legend
            is_current = self.result.answers is self._known
            names = legend.names if is_current else map(self._editor(self._own).name_of, legend.numbers)
            judged = self._checking.next(self.folder.remembered.get("check", {})) if is_current else None
            shown, (estimate, is_of_result) = [row for pair in questions for row in pair], self.estimate()
            return {
                "questions": questions,
                "again": [pair for pair in questions if self._asking.tested_by(pair, self._known)],
                "judge": judged,
                "estimate": estimate and asdict(estimate) | {"isCurrent": is_current and is_of_result},
                "samples": {row: self.appearance.describe(row) for row in [*shown, *(judged or ())[:1]]},
                "names": dict(zip(legend.numbers, names, strict=True)),
                "pairs": len(self._own.pairs),
                "labels": len(self._own.labels),
                "count": self._own.count,
                "canUndo": bool(self._undo),
                "fitting": self._tried is not self._known,
                "error": self._error,
                "steps": self._steps,
                "fits": self._fit_count,
                "maps": self._maps,
            }

    # Fitting

    def refit(self) -> None:
        """Fit what is known now. Steps may go on meanwhile."""
        with self._changed:
            known, steps, moved = self._known, self._steps, set(self._moved)
        result = self._results.next(known, steps)
        questioner = questioner_of(result.model)
        with self._changed:
            self.result: Result = result
            self._questioner, self._checking = questioner, Checking(result, self.folder.roster.fingerprint)
            self._moved -= moved
            self._tried, self._error = known, ""
            self._fit_count += 1
            with suppress(OSError):  # no answer is at stake
                self.folder.keep_fit(result.cores, result.titles, self._fits.found)
            self._changed.notify_all()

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
