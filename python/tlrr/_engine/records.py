"""What goes into a fit, and what comes out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._batches.alignment import Alignment
from .._fitted.outlier_scorer import OutlierScorer
from .._fitted.prediction import Predictor
from .._graph.fusion import Fusion
from .._numerics.scores import less_sure, likeliest
from .._numerics.types import Array, Samples
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted
from .._tensor_model.solver import Settings, Solution

DEFAULT_BETA = 10.0  # the paper's


@dataclass(frozen=True)
class Options:
    """The estimator's parameters. None stands for "auto"."""

    n_clusters: int | None = None
    lam: float | None = None
    beta: float = DEFAULT_BETA
    scale: float | None = None
    lrr_lam: float | None = None
    euclidean: bool = False
    published: bool = False  # the paper's assignment
    repair: bool = True
    soft: bool = False
    settings: Settings = field(default_factory=Settings)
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
    masses: Array | None = None  # how many rows each sample counts as, if not one

    def among(self, rows: Array) -> Known:
        """Of these sorted rows, for a fit of its own."""
        batches, masses = (None if each is None else each[rows] for each in (self.batches, self.masses))
        return Known(
            restricted(self.given, rows), self.unrelated[rows], batches, self.batch_names, None, masses
        )


class Solved(NamedTuple):
    solution: Solution
    outlier_scores: Array


@dataclass(frozen=True)
class Result:
    # Of all samples:
    labels: Array  # -1 for a sample in no cluster
    confidence: Array
    counts: list[int]  # the plausible numbers of clusters, the chosen one first
    suspects: Array  # the constraints that the labels break, most doubtful first
    #: The samples that the model holds, and that the rest is about. Only a fit through Dask leaves some out.
    rows: Array
    affinity: Samples
    predictor: Predictor
    solved: Solved
    sources: Array | None = None  # each sample's row in the predictor, if repeated rows were left out of it
    fusion: Fusion | None = None  # from several views to the predictor's input
    has_empty_rows: bool = False
    consensus: float = 1  # between the tree and the base models, on the unnamed clusters
    alignment: Alignment | None = None  # of the batches, after any fusion
    scorer: OutlierScorer | None = None
    stray_share: float = 0  # of the samples, beyond the scorer's border
    junk: Array | None = None  # by the predictor's rows, the probability of being in no group
    numbers: Array | None = None  # after an update, the final number of each cluster that was found

    @property
    def holds_all(self) -> bool:
        return len(self.rows) == len(self.labels)

    def with_predictor(self, predictor: Predictor) -> Result:
        """The confidence follows it. That of an outlier is its probability of being in no cluster."""
        confidence, held = self.confidence.astype(float), likeliest(predictor.probabilities)[1]
        confidence[self.rows] = held if self.junk is None else np.where(self.junk > 0.5, self.junk, held)
        return replace(self, predictor=predictor, confidence=confidence)

    def less_sure(self, factors: Array) -> Result:
        """With a factor for each sample."""
        probabilities = less_sure(self.predictor.probabilities, factors[self.rows])
        lowered = replace(self, confidence=np.where(self.labels < 0, 1, factors) * self.confidence)
        return lowered.with_predictor(replace(self.predictor, probabilities=probabilities))

    def with_junk(self, junk: Array) -> Result:
        return replace(self, junk=junk[self.rows]).less_sure(1 - junk)
