"""The warnings that name Python's arguments. Another interface words them in its own `Terms`."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import Any


@dataclass(frozen=True)
class Terms:
    """How an interface names what its user can do. The defaults are Python's."""

    count: str = "n_clusters"
    count_of: str = "n_clusters="  # before a number
    allow_noise: str = "pass noise=True"
    give_batches: str = "pass batch="
    questions: str = "the pairs of suggest_pairs"
    update: str = "partial_fit"


class AdviceWarning(UserWarning):
    """Each subclass is a dataclass. Its message is its sentence in Python's terms."""

    def __new__(cls, *fields: Any, **named: Any) -> Any:
        """`warnings.warn(text, category)` and pytest-xdist make a warning anew from its text alone."""
        if len(fields) == 1 and isinstance(fields[0], str):
            return UserWarning(*fields)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        self.args = (self.sentence(Terms()),)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self)  # type: ignore[call-overload]

    def sentence(self, terms: Terms) -> str:
        raise NotImplementedError


def worded(warning: Warning | str, terms: Terms) -> str:
    return warning.sentence(terms) if isinstance(warning, AdviceWarning) else str(warning)


@dataclass(eq=False)
class AllLabelledWarning(AdviceWarning):
    n_clusters: int
    n_groups: int

    def sentence(self, terms: Terms) -> str:
        return (
            f"every sample is labelled, and {terms.count_of}{self.n_clusters} is more than the "
            f"{self.n_groups} groups that the labels form"
        )


@dataclass(eq=False)
class FewDistinctWarning(AdviceWarning):
    n_distinct: int
    n_clusters: int

    def sentence(self, terms: Terms) -> str:
        return f"only {self.n_distinct} samples are distinct, fewer than {terms.count_of}{self.n_clusters}"


@dataclass(eq=False)
class JunkWarning(AdviceWarning):
    share: float

    def sentence(self, terms: Terms) -> str:
        return (
            f"about {self.share:.0%} of the samples look like junk; to leave them in no cluster, "
            f"{terms.allow_noise}"
        )


@dataclass(eq=False)
class UnlabelledBatchWarning(AdviceWarning):
    n_clusters: int  # that lie only in such batches
    n_classes: int

    def sentence(self, terms: Terms) -> str:
        return (
            f"{self.n_clusters} clusters lie only in batches that have no label, and may be known classes "
            f"that differ there; if no class is new, pass {terms.count_of}{self.n_classes}"
        )


@dataclass(eq=False)
class UnmixedWarning(AdviceWarning):
    n_classes: int

    def sentence(self, terms: Terms) -> str:
        return (
            "the unlabelled samples hardly mix with the labelled ones, so they got clusters of their own; "
            f"if they are another batch of the same classes, pass {terms.count_of}{self.n_classes}, and name "
            "the batches"
        )


@dataclass(eq=False)
class CovariateShiftWarning(AdviceWarning):
    def sentence(self, terms: Terms) -> str:
        return (
            "the labelled samples are unlike the rest, so the confidence may be too high; if they come from "
            f"another lab, instrument or source, {terms.give_batches}"
        )


@dataclass(eq=False)
class OneClusterWarning(AdviceWarning):
    next_count: int

    def sentence(self, terms: Terms) -> str:
        return f"the samples look like one cloud; to split them anyway, try {terms.count_of}{self.next_count}"


@dataclass(eq=False)
class LowConfidenceWarning(AdviceWarning):
    mean_confidence: float
    other_counts: list[int] | None  # None if the count was given

    def sentence(self, terms: Terms) -> str:
        count = "" if self.other_counts is None else f", or to give {terms.count}"
        others = f" (it could also be {', '.join(map(str, self.other_counts))})" if self.other_counts else ""
        return (
            f"the fit has little to go on: its mean confidence is {self.mean_confidence:.2f}. It would help "
            f"to label a few more samples of each class, or to answer {terms.questions}{count}{others}"
        )


@dataclass(eq=False)
class FixedCountWarning(AdviceWarning):
    n_clusters: int

    def sentence(self, terms: Terms) -> str:
        return (
            "some of the new samples resemble each other but nothing that was fitted, and "
            f"{terms.count_of}{self.n_clusters} leaves them no cluster of their own"
        )


@dataclass(eq=False)
class NewGroupWarning(AdviceWarning):
    n_alike: int
    n_samples: int

    def sentence(self, terms: Terms) -> str:
        return (
            f"about {self.n_alike} of {self.n_samples} samples resemble each other but nothing that was "
            f"fitted, and may be a new group; add them with {terms.update}"
        )
