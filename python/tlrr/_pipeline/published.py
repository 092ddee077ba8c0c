"""The paper's method. Its assignment sees the supervision only through the affinity."""

from __future__ import annotations

import numpy as np

from .._affinity.landmarks import landmark_embedding
from .._affinity.repair import dense_affinity
from .._assignment.numbering import cluster_order, fill_empty_clusters
from .._assignment.spectral import cluster_with_scores, spectral_embedding
from .._evidence.screening import rank_suspects, screen
from .._graph.distances import Candidate
from .._numerics.factored import FactoredMatrix
from .._numerics.scores import favouring, margins, softmax
from .._numerics.types import LARGE, Array, Samples
from .._supervision.constraints import Constraints
from .._tensor_model.solver import Solution
from .memo import Lessons
from .predictors import neighbour_predictor
from .records import Options, Result
from .steps import Data, metric_of_z, pending_solve, survey


def fit_published(data: Data, given: Constraints, options: Options, rng: np.random.Generator) -> Result:
    counts, kept, learned, doubts = [options.n_clusters or 0], given, None, None
    if options.n_clusters is None or options.soft or not options.euclidean:  # none of these is in the paper
        learned, counts = survey(data, given, options, rng, Lessons())
        kept, learned, doubts = screen(learned, given, counts[0], rng, soft=options.soft)

    k, solved = counts[0], pending_solve(data, kept, learned, options)()
    affinity, embedding = _embed_affinity(solved.solution, data.spaces[0].scores, k, options, rng)
    labels, scores = cluster_with_scores(embedding, k, rng)
    labels = fill_empty_clusters(labels, k, np.arange(len(labels)), margins(scores))
    order = cluster_order(labels, k, kept)
    labels, scores = np.argsort(order)[labels], scores[:, order]

    metrics = [metric_of_z(data, solved), *data.geometry.learn([Candidate("direction")])]
    predictor = neighbour_predictor(data, metrics, [0.7, 0.3], scores, favouring(softmax(scores), labels))
    suspects = np.empty((0, 2), np.int64) if doubts is None else rank_suspects(given, doubts, labels)
    return Result(labels, counts, affinity, predictor, lambda: solved, suspects)


def _embed_affinity(
    solution: Solution, scores: Array, k: int, options: Options, rng: np.random.Generator
) -> tuple[Samples, Array]:
    """The repaired affinity, and its spectral embedding."""
    z, b = solution.representation, solution.augmented_constraints if options.repair else None
    if solution.history["rank"][-1] == 0:
        # At so small a λ, Z is rounding noise. XᵀX is the direction in which the error term pulls it.
        z = FactoredMatrix(scores, scores)
    if z.shape[0] > LARGE and options.settings.solver != "dense":
        return landmark_embedding(z, b, solution.scale, k, rng)[::-1]
    affinity = dense_affinity(z, b, solution.scale)
    return affinity, spectral_embedding(affinity, k, rng)
