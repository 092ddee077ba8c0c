"""The paper's method. Its assignment sees the supervision only through the affinity."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._affinity.landmarks import landmark_embedding
from .._affinity.repair import dense_affinity
from .._assignment.numbering import cluster_order, fill_empty_clusters
from .._assignment.spectral import cluster_with_scores, spectral_embedding
from .._fitted.new_samples import assign_new
from .._fitted.prediction import Predictor
from .._graph.distances import Candidate, representation_metric
from .._numerics.factored import FactoredMatrix
from .._numerics.scores import favouring, margins, softmax
from .._numerics.types import LARGE, Array, Samples
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted, supervised_sample
from .._tensor_model.solver import Solution
from .count import choose_count
from .data import Data, describe
from .decision import suspects
from .predictors import neighbour_predictor
from .records import Known, Options, Result, Solved
from .screening import screen
from .store import Store
from .tree import Leaves
from .warm_start import WarmStart


def cluster_as_published(
    store: Store, known: Known, options: Options, warm: WarmStart, *, rng: np.random.Generator
) -> Result:
    """It has no form by regions. Of samples beyond memory, a subset is fitted and the rest predicted."""
    given = known.given
    if store.is_in_memory or given.n_samples <= store.capacity:
        rows = np.arange(given.n_samples)
        return _fit(warm.once("data", lambda: describe(*store.take(rows), options, rng)), given, options, rng)
    rows = supervised_sample(given, max(store.sample_size, 30 * len(given.classes)), rng)
    result = _fit(describe(*store.take(rows), options, rng), restricted(given, rows), options, rng)
    labels, confidence = np.concatenate(list(store.map_chunks(partial(_predict, result.predictor)))).T
    labels[rows], confidence[rows] = result.labels, result.confidence
    return replace(
        result,
        labels=labels.astype(np.int64),
        confidence=confidence,
        suspects=rows[result.suspects],
        rows=rows,
    )


def _predict(predictor: Predictor, chunk: Samples) -> Array:
    """A column each of clusters and confidences."""
    return np.column_stack(assign_new(predictor, chunk)[:2])


def _fit(data: Data, given: Constraints, options: Options, rng: np.random.Generator) -> Result:
    counts, kept, edges, solve = [options.n_clusters or 0], given, None, data.solver(options)
    if options.n_clusters is None or options.soft or not options.euclidean:  # none of these is in the paper
        graph = data.graph(data.weigh(given, options, rng).weights, given)
        tree = Leaves.of(graph.edges, graph.points, given).grown()
        counts = counts if options.n_clusters else choose_count(tree, graph.points, given, options)[0]
        if options.soft:
            kept = screen(graph, given, tree.clusters(len(given.classes), counts[0]), counts[0], solve, rng)
        edges = graph.relearned(kept).edges

    k, solution = counts[0], solve(kept, edges)
    affinity, embedding = _embed_affinity(solution, data.spaces[0].scores, k, options, rng)
    labels, scores = cluster_with_scores(embedding, k, rng)
    labels = fill_empty_clusters(labels, k, np.arange(len(labels)), margins(scores))
    order = cluster_order(labels, k, kept)
    labels, scores = np.argsort(order)[labels], scores[:, order]

    coordinates, probabilities = data.geometry.coordinates, favouring(softmax(scores), labels)
    by_z = representation_metric(coordinates["subspace"], solution.representation)
    metrics, confidence = [by_z, *data.geometry.learn([Candidate("direction")])], probabilities.max(axis=1)
    return Result(
        labels,
        confidence,
        counts,
        suspects(given, labels, confidence) if options.soft else np.empty((0, 2), np.int64),
        np.arange(len(labels)),
        affinity,
        neighbour_predictor(data, coordinates, metrics, [0.7, 0.3], scores, probabilities),
        Solved(solution, solution.error_lengths),
    )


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
