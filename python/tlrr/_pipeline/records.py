"""What goes into a fit, and what comes out."""

from __future__ import annotations

from dataclasses import dataclass

from .._fitted.prediction import Predictor
from .._graph.fusion import Fusion
from .._numerics.scores import likeliest
from .._numerics.types import Array, Samples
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


@dataclass(frozen=True)
class Result:
    labels: Array
    outlier_scores: Array
    counts: list[int]  # the plausible numbers of clusters, the chosen one first
    affinity: Samples
    predictor: Predictor
    solution: Solution
    suspects: Array  # the constraints that the labels break, most doubtful first
    sources: Array | None = None  # each sample's row in the predictor, if repeated rows were left out of it
    fusion: Fusion | None = None  # from several views to the predictor's input
    has_empty_rows: bool = False
    consensus: float = 1  # among the draws that found the unnamed clusters

    @property
    def confidence(self) -> Array:
        confidence = likeliest(self.predictor.probabilities)[1].astype(float)
        return confidence if self.sources is None else confidence[self.sources]
