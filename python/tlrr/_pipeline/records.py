"""What goes into a fit, and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._batches.alignment import Alignment
from .._fitted.gate import Gate
from .._fitted.prediction import Predictor
from .._graph.fusion import Fusion
from .._numerics.scores import less_sure, likeliest
from .._numerics.types import Array, Samples
from .._supervision.constraints import Constraints
from .._tensor_model.solver import Settings, Solution


@dataclass(frozen=True)
class Options:
    """The estimator's parameters. None stands for "auto"."""

    n_clusters: int | None
    lam: float | None
    beta: float | None
    scale: float | None
    lrr_lam: float | None
    euclidean: bool
    published: bool  # the paper's assignment
    repair: bool
    soft: bool
    settings: Settings
    noise: bool = False
    fewest: int = 1  # clusters, under "auto"


@dataclass(frozen=True)
class Earlier:
    """The fit that an update continues. Its samples are the first rows."""

    labels: Array
    confidence: Array
    copies: Array  # how many of the user's rows each stands for
    n_clusters: int
    class_numbers: Array  # the cluster of each of today's classes, or -1 if it had none


@dataclass(frozen=True)
class Known:
    """All that is known of the samples, besides their features."""

    given: Constraints
    unrelated: Array  # whether a sample is in no group
    batches: Array | None = None  # numbered from 0
    batch_names: Sequence[str] = ()
    earlier: Earlier | None = None


class Solved(NamedTuple):
    solution: Solution
    outlier_scores: Array


@dataclass(frozen=True)
class Result:
    labels: Array  # -1 for a sample in no cluster
    counts: list[int]  # the plausible numbers of clusters, the chosen one first
    affinity: Samples
    predictor: Predictor
    solved: Callable[[], Solved]  # unless `is_solved`, a call solves the tensor model
    suspects: Array  # the constraints that the labels break, most doubtful first
    sources: Array | None = None  # each sample's row in the predictor, if repeated rows were left out of it
    fusion: Fusion | None = None  # from several views to the predictor's input
    is_solved: bool = True
    has_empty_rows: bool = False
    consensus: float = 1  # among the draws that found the unnamed clusters
    alignment: Alignment | None = None  # of the batches, after any fusion
    gate: Gate | None = None
    junk: Array | None = None  # by the predictor's rows, the probability of being in no group
    numbers: Array | None = None  # after an update, the final number of each cluster that was found

    @property
    def confidence(self) -> Array:
        confidence = likeliest(self.predictor.probabilities)[1].astype(float)
        if self.junk is not None:
            confidence = np.where(self.junk > 0.5, self.junk, confidence)  # that of being in no cluster
        return confidence if self.sources is None else confidence[self.sources]

    def less_sure(self, factors: Array) -> Result:
        """With a factor for each of the predictor's rows."""
        probabilities = less_sure(self.predictor.probabilities, factors)
        return replace(self, predictor=replace(self.predictor, probabilities=probabilities))

    def with_junk(self, junk: Array) -> Result:
        return replace(self.less_sure(1 - junk), junk=junk)
