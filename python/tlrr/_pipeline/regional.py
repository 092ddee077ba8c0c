"""The default for very many samples or clusters: a sample sets the distances, and regions are assigned apart.

Each sample keeps only its few likeliest clusters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._assignment.enforcement import enforce_sparsely, fewest_clusters
from .._assignment.numbering import fill_empty_clusters, new_by_size
from .._discovery.count import count_clusters
from .._discovery.seeds import discover
from .._discovery.unlabelled import Layout, plain_places
from .._evidence.screening import suspects_by_probability
from .._fitted.outliers import outlier_scores
from .._graph.distances import representation_metric
from .._numerics.progress import shown
from .._numerics.scores import favouring_sparsely, likeliest, membership
from .._numerics.types import MANY_CLUSTERS, MANY_COLUMNS, Array, Sparse
from .._regions.extension import extend_to_all
from .._regions.first_guess import first_guess
from .._regions.planning import plan_regions
from .._regions.refinement import Briefing, gathered, refine
from .._regions.rough_graph import leading_span, rough_graph
from .._regions.shared_vote import revoted
from .._regions.store import Store
from .._supervision.constraints import Constraints, pair_matrix
from .._supervision.sampling import few_classes, restricted, supervised_sample
from .memo import Lessons
from .predictors import default_predictor, neighbour_scores, used_frames, with_vote
from .records import Options, Result
from .steps import Data, describe, solve, solver_graph, survey

_MOST_SAMPLES = 200_000  # in one piece; beyond, the solver's iterates outgrow a laptop
_FEW_SAMPLES = 5000
_COUNTABLE = 50  # clusters, from the sample alone
_LEAST_REGION = 2000
_SOLVED_CLASSES = 50  # each class widens the solver's basis


def needs_regions(n_samples: int, n_clusters: int) -> bool:
    return n_samples > _MOST_SAMPLES or (n_samples > _FEW_SAMPLES and n_clusters > MANY_CLUSTERS)


@dataclass(frozen=True)
class RegionalFit:
    labels: Array
    probabilities: Sparse
    graph: Sparse
    rows: Array  # of the sample
    data: Data  # of the sample
    sample: Result  # the outcome for the sample alone, but with the suspects of all


def fit_regions(
    store: Store, given: Constraints, options: Options, rng: np.random.Generator, lessons: Lessons
) -> RegionalFit:
    n, least, soft = given.n_samples, options.n_clusters or len(given.classes), options.soft
    rows = supervised_sample(given, max(store.sample_size, min(30 * least, 10_000), 6 * least), rng)
    (sample, views), part = store.take(rows), restricted(given, rows)
    data = describe(sample, options, rng, views, leading_span(store, sample, rng))
    learned, counts = survey(data, part, options, rng, lessons)
    solved = few_classes(part, _SOLVED_CLASSES if least > MANY_CLUSTERS else MANY_CLUSTERS, rng)
    solution = solve(data, solved, solver_graph(data, learned, options))
    by_z = representation_metric(data.geometry.coordinates["subspace"], solution.representation)

    frames = used_frames(data, learned.metrics)
    graph, sketch = rough_graph(store, frames, learned, membership(rows, n), rng)
    layout, counted = Layout(graph, sketch, plain_places(given)), options.n_clusters is None
    if counted and not max(2, 0 if soft else fewest_clusters(given)) <= counts[0] <= _COUNTABLE:
        counts = count_clusters(learned, layout, given, rng, options.fewest, soft=soft)
    k = counts[0]
    seeds = discover(lambda: layout, given, k, rng, soft=soft).clusters
    ties = graph + pair_matrix(given.must_link, n)
    guess, sureness = first_guess(ties, sketch, given.labels if soft else given.implied_labels, seeds, k)

    regions = plan_regions(ties, guess, sureness, given, max(store.sample_size // 2, _LEAST_REGION), rng)
    has_gaps = sample.shape[1] >= MANY_COLUMNS
    bare = replace(data.geometry, coordinates={}, has_columns=frames.has_columns)
    briefing = Briefing(learned.weights, bare, by_z, soft, counted, has_gaps, int(rng.integers(2**31)))
    results = store.map_rows(frames, partial(refine, briefing), [(each.rows, each) for each in regions])
    probabilities, vote = gathered(regions, shown(results, len(regions), "regions"), k), None
    if k <= MANY_CLUSTERS and learned.suggests_subspaces:
        probabilities, vote = revoted(store, frames, by_z, probabilities, given, learned.share("subspace"))

    labels, order = _decided(probabilities, given, soft)
    suspects = suspects_by_probability(given, probabilities, labels)
    labels = np.argsort(order)[labels]
    probabilities = favouring_sparsely(probabilities[:, order], labels)
    predictor = default_predictor(data, learned, by_z, probabilities[rows])
    outcome = Result(
        labels[rows],
        outlier_scores(solution.error_lengths, data.empty, data.wildness),
        counts,
        learned.edges,
        with_vote(predictor, vote, learned.share("subspace"), order),
        solution,
        suspects,
    )
    return RegionalFit(labels, probabilities, graph, rows, data, outcome)


def _decided(probabilities: Sparse, given: Constraints, soft: bool) -> tuple[Array, Array]:
    """The clusters, and their order in the final numbering."""
    (n, k), (labels, sureness) = probabilities.shape, likeliest(probabilities)
    labels = labels if soft else enforce_sparsely(probabilities, given)
    firmness = np.where(given.implied_labels >= 0, np.inf, sureness)
    labels = fill_empty_clusters(labels, k, np.arange(n) if soft else given.groups, firmness)
    return labels, new_by_size(labels, k, len(given.classes))


def extended(fit: RegionalFit, store: Store) -> Result:
    """The result for every sample."""
    predictor, scores = fit.sample.predictor, neighbour_scores(fit.probabilities)
    whole = extend_to_all(store, fit.data.frames, predictor, fit.sample.solution, fit.rows, len(fit.labels))
    return replace(
        fit.sample,
        labels=fit.labels,
        outlier_scores=whole.outlier_scores,
        affinity=fit.graph,
        predictor=replace(
            predictor, coordinates=whole.coordinates, scores=scores, probabilities=fit.probabilities
        ),
        solution=whole.solution,
        has_empty_rows=whole.has_empty_rows,
    )
