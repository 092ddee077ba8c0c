"""The base models' scores, added with weights that depend on a few signs of the task."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._graph.learned import LearnedGraph
from .._numerics.graphs import agreements
from .._numerics.native import leaders, softmax, standardised_scores, weighted_sum
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .weights import Signs, weighted

MEMBERS = ("B", "Z", "harmonic", "diffusion", "kernel", "linear", "centres", "nearest", "forest", "previous")
# These hear a label's echo from its neighbours, so their held-out accuracy counts as at most the harmonic's.
_ECHOING = ("B", "diffusion", "previous")
#: A term for each cluster, the same for all samples.
OFFSETS = ("labels", "sizes", "even")
FIRST_ROUND, LATER_ROUNDS = "first round", "later rounds"


@dataclass(frozen=True)
class Stack:
    """One round's base models. `model` names the weights: those of the first round, or of the later ones."""

    model: str
    members: dict[str, Array]  # each centred by row, at a spread of 1
    given: Constraints
    graph: LearnedGraph

    @classmethod
    def of(cls, model: str, scores: dict[str, Array], given: Constraints, graph: LearnedGraph) -> Stack:
        """It overwrites the scores, so that no second set of them is held."""
        return cls(model, {name: standardised_scores(each) for name, each in scores.items()}, given, graph)

    @property
    def n_clusters(self) -> int:
        return self.members["B"].shape[1]

    def _held_out_accuracy(self, guesses: Array) -> float:
        """On the given labels, and shrunk toward a half where they are few."""
        rows = self.given.labelled
        return (np.count_nonzero(guesses[rows] == self.given.labels[rows]) + 5) / (len(rows) + 10)

    @cached_property
    def _leaders(self) -> dict[str, tuple[Array, Array]]:
        return {name: leaders(scores) for name, scores in self.members.items()}

    @property
    def guesses(self) -> dict[str, Array]:
        return {name: clusters for name, (clusters, _) in self._leaders.items()}

    @cached_property
    def _cuts(self) -> dict[str, float]:
        """The log share of the graph that each one's clusters cut."""
        cuts = np.log(1.01 - agreements(self.graph.edges, self.guesses.values()))
        return dict(zip(self.members, cuts, strict=True))

    @cached_property
    def task_signs(self) -> dict[str, float]:
        """They are capped where the tasks that the weights were fitted on end."""
        given, k = self.given, self.n_clusters
        return {
            "own": 1,
            "labels each": np.log1p(min(len(given.labelled) / max(len(given.classes), 1), 100)) - np.log(4),
            "unnamed": 1 - len(given.classes) / k,
            "clusters": np.log(min(k, 100) / 8),
            "subspaces": self.graph.share("subspace"),
            "graph's cut": self._cuts["harmonic"] + 2.5,
        }

    @cached_property
    def member_signs(self) -> Signs:
        names, scores = list(self.members), list(self.members.values())
        found = {name: self._held_out_accuracy(each) for name, each in self.guesses.items()}
        skills = np.array(
            [min(each, found["harmonic"]) if name in _ECHOING else each for name, each in found.items()]
        )
        trails = (skills - skills.max()) * np.sqrt(len(self.given.labelled))
        majority = leaders(weighted_sum(scores, np.ones(len(scores))))[0]
        concord = np.array([np.mean(each == majority) for each in self.guesses.values()])
        leads = np.arcsinh(trails - np.median(trails))
        return _crossed(names, MEMBERS, {**self.task_signs, "leads": leads}) | {
            "constant": np.ones(len(names)),
            "held-out z": trails,
            "held-out z, far": np.clip(trails + 0.7, -3, 0),
            "cut": np.subtract(list(self._cuts.values()), self._cuts["harmonic"]),
            "agreement": concord - concord.mean(),
            "margin": np.log([margins.mean() + 1e-3 for _, margins in self._leaders.values()]),
        }

    @cached_property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.members, np.exp(weighted(self.model, self.member_signs)).tolist(), strict=True))

    @cached_property
    def pooled(self) -> Array:
        return weighted_sum(self.members.values(), self.weights.values())

    @cached_property
    def _probabilities(self) -> Array:
        return softmax(self.pooled)

    @cached_property
    def offsets(self) -> Array:
        k, labels = self.n_clusters, self.given.labels[self.given.labelled]
        is_named, counts = np.arange(k) < len(self.given.classes), np.log1p(np.bincount(labels, minlength=k))
        counts = is_named * (counts - counts.sum() / max(is_named.sum(), 1))
        sizes = np.log1p(self._probabilities.sum(axis=0))
        return np.array([counts, sizes - sizes.mean(), _evening(self._probabilities)], np.float32)

    @cached_property
    def offset_signs(self) -> Signs:
        is_even, unevenness = np.array(OFFSETS) == "even", self.offsets[OFFSETS.index("sizes")].std()
        nearly_even = is_even * np.exp(-np.square(unevenness / 0.4))
        return _crossed(OFFSETS, OFFSETS, {**self.task_signs, "unevenness": unevenness}) | {
            "nearly even": nearly_even,
            "nearly even × clusters": nearly_even * self.task_signs["clusters"],
            "pull": is_even * np.log(self.offsets[-1].std() + 0.1),
        }

    @cached_property
    def scores(self) -> Array:
        """Log-odds."""
        weights = np.exp(weighted(self.model, self.offset_signs))
        return self.pooled + (weights @ self.offsets).astype(np.float32)

    @cached_property
    def clusters(self) -> Array:
        return leaders(self.scores)[0]


def _crossed(present: Sequence[str], names: Sequence[str], signs: Signs) -> dict[str, Array]:
    """Each of these signs has a weight of its own for each name."""
    return {
        f"{name}: {sign}": (np.array(present) == name) * value
        for name in names
        for sign, value in signs.items()
    }


def _evening(probabilities: Array) -> Array:
    """The offsets that move the clusters' expected sizes toward equal ones, by a few steps of Sinkhorn."""
    factors: Array = np.ones(probabilities.shape[1], np.float32)
    for _ in range(10):
        factors = 1 / ((1 / (probabilities @ factors)) @ probabilities + np.float32(1e-6))
        factors = np.maximum(factors / factors.max(), np.float32(1e-6))
    return np.log(factors) - np.log(factors).mean()
