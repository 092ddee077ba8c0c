"""One region's assignment: the default's own steps, under the distances that a sample has set."""

from __future__ import annotations

from collections.abc import Iterator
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
    by_z: Metric
    soft: bool
    counted: bool
    has_gaps: bool  # whether a row of zeros is a gap in the data
    seed: int


def refine(briefing: Briefing, coordinates: dict[str, Array], region: Region) -> Sparse:
    """The probabilities of the region's own samples."""
    k, rng = len(region.clusters), np.random.default_rng(briefing.seed)
    if k == 1:
        return best_few(np.ones((np.count_nonzero(region.is_own), 1), np.float32))
    anchors = replace(region.given, labels=region.anchors, classes=np.arange(k))
    learned = learn_graph(replace(briefing.geometry, coordinates=coordinates), briefing.distances, anchors)
    anchors, learned, _ = screen(learned, anchors, k, rng, soft=briefing.soft)
    kept = replace(anchors, labels=np.where(region.given.labels >= 0, anchors.labels, -1))

    problem = Problem(learned, Subspaces(briefing.by_z.embed(coordinates)), anchors, kept, k)
    trials = hold_trials(problem, rng) if kept.n_testable >= _WORTH_A_TRIAL else []
    contenders = contend(problem, rng)
    scores = calibrated_scores(contenders, judge(contenders, trials), kept, counted=briefing.counted)
    scores[briefing.has_gaps & ~coordinates["direction"].any(axis=1)] = 0
    return best_few(softmax(impose(scores, kept)[region.is_own]))


def gathered(regions: list[Region], results: Iterator[Sparse], n_clusters: int) -> Sparse:
    parts = [
        sp.csr_array(
            (part.data, region.clusters[part.indices].astype(np.int32), part.indptr),
            (part.shape[0], n_clusters),
        )
        for region, part in zip(regions, results, strict=True)
    ]
    rows = np.concatenate([region.rows[region.is_own] for region in regions])
    return sp.vstack(parts, format="csr")[np.argsort(rows)]
