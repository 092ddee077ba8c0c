"""What the clusters are called: in the output, and for a person."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._estimators.fitted import FittedModel

#: The number of the samples that are in no group.
NONE = -1
_KEYWORDS = 3


@dataclass(frozen=True)
class Legend:
    """An entry for each cluster, and a last one for no group if the fit allows that."""

    names: list[str]  # as in the output's column `cluster`
    numbers: list[int]  # which give the order, colours and shapes
    are_given: list[bool]  # or else the name is made of the number
    #: By number. Keywords drift from fit to fit, so a title stays for as long as it fits.
    earlier_titles: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, model: FittedModel) -> Legend:
        names, classes = list(model.result_.names), set(map(str, model.classes_.tolist()))
        numbers = [*range(model.n_clusters_), NONE][: len(names)]
        return cls(
            names, numbers, [n == NONE or name in classes for name, n in zip(names, numbers, strict=True)]
        )

    def titles(self, keywords: Sequence[Sequence[str]]) -> list[str]:
        """Distinct names that say something: the given one, else a few keywords, else the number."""
        titles, taken = [], {name.casefold() for name in self.names}
        current = dict(zip(self.numbers, keywords, strict=True))
        kept = {
            number: title
            for number, title in self.earlier_titles.items()
            if title not in taken and _still_fits(title.split(), current.get(number, ()))
        }
        taken.update(kept.values())
        for name, number, is_given, found in zip(
            self.names, self.numbers, self.are_given, keywords, strict=True
        ):
            words = _without_inflections(found)
            options = [" ".join(words[:count]) for count in (_KEYWORDS, _KEYWORDS + 1) if words]
            options += [f"{options[0]} ({number})" if words else f"cluster {number}"]
            free = kept.get(number) or next((each for each in options if each not in taken), name)
            titles.append(name if is_given else free)
            taken.add(titles[-1])
        return titles


def _still_fits(title: Sequence[str], keywords: Sequence[str]) -> bool:
    """Its first word, and most of its words."""
    holds = [word in keywords for word in title]
    return holds[0] and 2 * sum(holds) > len(holds)


def _without_inflections(words: Sequence[str]) -> list[str]:
    """Of words such as "card" and "cards", the first."""
    kept: list[str] = []
    for word in words:
        stems = (sorted([word, other], key=len) for other in kept)
        if not any(long.startswith(short[: max(len(short) - 1, 3)]) for short, long in stems):
            kept.append(word)
    return kept
