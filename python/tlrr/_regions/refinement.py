"""One region's assignment: the default's own steps, under the distances that a sample has set."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from .._assignment.enforcement import impose
from .._assignment.subspaces import Subspaces
from .._evidence.confidence import calibrated_scores
from .._evidence.contenders import Problem, contend
from .._evidence.contest import hold_trials, judge
from .._evidence.screening import screen
from .._graph.distances import Candidate, Geometry, Metric
from .._graph.learned import learn_graph
from .._numerics.scores import best_few, softmax
from .._numerics.types import Array, Sparse
from .planning import Region

_WORTH_A_TRIAL = 20  # answers in one region


@dataclass(frozen=True)
class Briefing:
    """What every region takes over from the sample."""

    distances: dict[Candidate, float]
    geometry: Geometry  # without its coordinates
    by_z: Metric | None
    n_clusters: int
    soft: bool
    counted: bool
    has_gaps: bool  # whether a row of zeros is a gap in the data
    seed: int


def refine(briefing: Briefing, coordinates: dict[str, Array], region: Region) -> tuple[Array, Sparse]:
    """The region's own rows, and their probabilities among all the clusters."""
    found = best_few(_probabilities(briefing, coordinates, region)[region.is_own])
    columns, shape = region.clusters[found.indices].astype(np.int32), (found.shape[0], briefing.n_clusters)
    return region.rows[region.is_own], sp.csr_array((found.data, columns, found.indptr), shape)


def _probabilities(briefing: Briefing, coordinates: dict[str, Array], region: Region) -> Array:
    k, rng = len(region.clusters), np.random.default_rng(briefing.seed)
    if k == 1:
        return np.ones((len(region.rows), 1), np.float32)
    anchors = replace(region.given, labels=region.anchors, classes=np.arange(k))
    learned = learn_graph(replace(briefing.geometry, coordinates=coordinates), briefing.distances, anchors)
    anchors, learned, _ = screen(learned, anchors, k, rng, soft=briefing.soft)
    kept = replace(anchors, labels=np.where(region.given.labels >= 0, anchors.labels, -1))

    subspaces = Subspaces(briefing.by_z.embed(coordinates) if briefing.by_z else None)
    problem = Problem(learned, subspaces, anchors, kept, k)
    trials = hold_trials(problem, rng, once=True) if kept.n_testable >= _WORTH_A_TRIAL else []
    contenders = contend(problem, rng)
    scores = calibrated_scores(contenders, judge(contenders, trials), kept, counted=briefing.counted)
    scores[briefing.has_gaps & ~coordinates["direction"].any(axis=1)] = 0
    return softmax(impose(scores, kept))


def gathered(results: list[tuple[Array, Sparse]]) -> Sparse:
    """The probabilities of all samples."""
    rows, parts = zip(*results, strict=True)
    return sp.vstack(parts, format="csr")[np.argsort(np.concatenate(rows))]
