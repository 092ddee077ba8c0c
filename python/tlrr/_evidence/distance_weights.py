"""How far to trust each distance: by held-out answers, and by the shape of its graph."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._assignment.opinions import heat, remoteness
from .._graph.distances import Candidate, Geometry
from .._graph.learned import LearnedGraph
from .._graph.neighbours import rerank
from .._numerics.graphs import leading_eigenpairs, neighbour_count
from .._numerics.threads import parallel_map
from .._numerics.types import MANY_CLUSTERS, MANY_COLUMNS, Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import few_classes, folds, restricted, supervised_sample

#: Each candidate with its weight before any evidence.
CANDIDATES = {
    Candidate("direction", 2): 0.5,
    Candidate("direction", 0.2): 0.5,
    Candidate("standard", 0.5): 0.5,
    Candidate("subspace"): 0.15,
    Candidate("subspace", low_rank=True): 0.15,
}
_SEPARATION_WEIGHT = 1.5
_MOST_PARTS = 40  # that the separation looks for; among more, the eigenvalues show no gap
_MUTUAL = 0.45  # the share of mutual neighbours, below which a few samples are everyone's neighbour
_NEGLIGIBLE = 0.15  # of the largest weight
_SAMPLE = 3200
_MOST_PAIRS = 60  # must-links held out in one fold


def weigh(
    geometry: Geometry,
    priors: dict[Candidate, float],
    constraints: Constraints,
    n_clusters: int | None,
    rng: np.random.Generator,
) -> dict[Candidate, float]:
    """Weights that sum to 1, the largest first."""
    priors = {each: prior for each, prior in priors.items() if each.family in geometry.families}
    constraints = few_classes(constraints, MANY_CLUSTERS, rng)
    if constraints.n_samples > _SAMPLE:
        rows = supervised_sample(constraints, _SAMPLE, rng)
        geometry, constraints = geometry.subset(rows), restricted(constraints, rows)
    learned = LearnedGraph(geometry, priors).relearned(constraints)
    separations = parallel_map(partial(_separation, constraints, n_clusters), list(learned.parts.values()))
    weights = (
        np.array([prior * _unit_odds(geometry, each) for each, prior in priors.items()])
        * np.exp(_SEPARATION_WEIGHT * np.array(separations) - _standard_scores(learned, constraints))
        * np.minimum(_mutual_shares(learned) / _MUTUAL, 1) ** 3
    )
    weights = np.maximum(weights - _NEGLIGIBLE * weights.max(), 0)
    ranked = sorted(zip(priors, (weights / weights.sum()).tolist(), strict=True), key=lambda pair: -pair[1])
    return {candidate: weight for candidate, weight in ranked if weight > 0}


def _unit_odds(geometry: Geometry, candidate: Candidate) -> float:
    """Unit length suits neither columns in unlike units nor so few that one dimension is a great loss."""
    if candidate.family != "standard":
        return 1
    width = geometry.coordinates["standard"].shape[1]
    return float(10 ** min(geometry.unit_mismatch**2, 2) * (1 + (MANY_COLUMNS / width) ** 3))


def _separation(constraints: Constraints, n_clusters: int | None, graph: Sparse) -> float:
    """How much harder it is to cut one more cluster than the first k, on a log scale, at the best k."""
    least = n_clusters or max(2, len(constraints.classes))
    most = min(n_clusters or max(least, constraints.n_samples // 5), _MOST_PARTS, constraints.n_samples - 1)
    if not 1 < least <= most:
        return 0
    values = leading_eigenpairs(graph, most + 1, np.random.default_rng(0), 0.1)[0]
    costs = np.maximum(1 - values, 0) + 3e-3  # padded, or any loose bit would win
    return max(float(np.log(costs[k] / costs[1:k].mean())) for k in range(least, most + 1))


def _mutual_shares(learned: LearnedGraph) -> Array:
    """For each candidate, the share of neighbours that count each other as such."""
    shares = []
    for candidate, metric in zip(learned.weights, learned.metrics, strict=True):
        points = metric.embed(learned.geometry.coordinates)
        found, distances = rerank(
            points, learned.shortlists[candidate], neighbour_count(len(points)), metric.unsigned
        )
        shares.append(np.mean(distances <= distances[:, -1][found] + 1e-10))  # ties are mutual
    return np.array(shares)


def _standard_scores(learned: LearnedGraph, constraints: Constraints) -> Array:
    """By how many standard errors each candidate trails the best, in a paired test on held-out answers."""
    losses = [np.zeros((len(learned.weights), 0))]
    for kept, held in folds(constraints, 3, learned.geometry.oddness):
        graphs = learned.relearned(kept).parts  # anew, or they would flatter what is held out
        losses.append(np.array(parallel_map(partial(_losses, kept, held), list(graphs.values()))))
    table = np.hstack(losses)
    excess = table - table[table.sum(axis=1).argmin()]
    totals = excess.sum(axis=1)
    return totals / np.sqrt(np.square(excess).sum(axis=1) - totals**2 / max(table.shape[1], 1) + 0.25)


def _losses(kept: Constraints, held: Constraints, graph: Sparse) -> Array:
    """From 0 to 1 for each label and must-link. They are smooth, so that a few tell much."""
    losses = np.sqrt(remoteness(graph, held.must_link[:: 1 + len(held.must_link) // _MOST_PAIRS]))
    if not len(rows := held.labelled):
        return losses
    odds = np.square(np.maximum(heat(graph, kept.labels, len(kept.classes))[rows], 0) + 1e-9)
    return np.append(losses, 1 - odds[np.arange(len(rows)), held.labels[rows]] / odds.sum(axis=1))
