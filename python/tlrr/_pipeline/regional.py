"""The default for very many samples or clusters: a sample sets the distances, and regions are assigned apart.

Each sample keeps only its few likeliest clusters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._assignment.enforcement import fewest_clusters
from .._discovery.count import count_clusters
from .._discovery.seeds import discover
from .._discovery.unlabelled import Layout, plain_places
from .._numerics.memory import release_freed_memory
from .._numerics.progress import shown
from .._numerics.types import MANY_CLUSTERS, MANY_COLUMNS, Array
from .._regions.decision import Decided, decide
from .._regions.extension import extend_to_all
from .._regions.first_guess import first_guess
from .._regions.planning import Region, plan_regions
from .._regions.refinement import Briefing, gathered, refine
from .._regions.rough_graph import RoughGraph, leading_span, rough_graph
from .._regions.shared_vote import revoted
from .._regions.store import Held, Store
from .._supervision.constraints import Constraints, pair_matrix
from .._supervision.sampling import few_classes, reordered, restricted, supervised_sample
from .memo import Lessons
from .predictors import default_predictor, neighbour_scores, used_frames, with_vote
from .records import Options, Result, Solved
from .steps import Data, Survey, describe, metric_of_z, pending_solve, survey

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
    confidence: Array
    decided: Held  # a `Decided`
    affinity: Held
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
    found = survey(data, part, options, rng, lessons)
    few = few_classes(part, _SOLVED_CLASSES if least > MANY_CLUSTERS else MANY_CLUSTERS, rng)
    learned, solved = found.learned, pending_solve(data, few, found.learned, options)
    by_z = metric_of_z(data, solved()) if learned.suggests_subspaces else None

    frames, size = used_frames(data, learned.metrics), max(store.sample_size // 2, _LEAST_REGION)
    rough = rough_graph(store, frames, learned, rows, n, rng)
    plan = store.hold(_plan, rough, found, given, options, size, int(rng.integers(2**31)))
    (counts, regions), affinity = store.fetch(plan), store.hold(RoughGraph.by_sample, rough)
    del rough

    k, counted, has_gaps = counts[0], options.n_clusters is None, sample.shape[1] >= MANY_COLUMNS
    bare = replace(data.geometry, coordinates={}, has_columns=frames.has_columns)
    briefing = Briefing(learned.weights, bare, by_z, k, soft, counted, has_gaps, int(rng.integers(2**31)))
    results = store.map_rows(frames, partial(refine, briefing), [(each.rows, each) for each in regions])
    probabilities, vote = store.hold(gathered, list(shown(results, len(regions), "regions"))), None
    if k <= MANY_CLUSTERS and by_z is not None:
        probabilities, vote = revoted(store, frames, by_z, probabilities, given, k, learned.share("subspace"))

    decided = store.hold(decide, probabilities, given, soft)
    kept, confidence = store.fetch(store.hold(Decided.abridged, decided, rows))
    predictor = default_predictor(data, learned, kept.probabilities)
    outcome = Result(
        kept.labels[rows],
        counts,
        learned.edges,
        with_vote(predictor, vote, by_z, learned.share("subspace"), kept.order),
        solved,
        kept.suspects,
        is_solved=by_z is not None,
    )
    return RegionalFit(kept.labels, confidence, decided, affinity, rows, data, outcome)


def _plan(
    rough: RoughGraph, found: Survey, given: Constraints, options: Options, size: int, seed: int
) -> tuple[list[int], list[Region]]:
    """All the work on the graph of all samples: the counts, the new clusters, a first guess and the cuts."""
    (learned, counts), soft, rng = found, options.soft, np.random.default_rng(seed)
    given = reordered(given, rough.rows)
    layout, counted = Layout(rough.edges, rough.sketch, plain_places(given)), options.n_clusters is None
    if counted and not max(2, 0 if soft else fewest_clusters(given)) <= counts[0] <= _COUNTABLE:
        counts = count_clusters(learned, layout, given, rng, options.fewest, soft=soft)
    seeds = discover(lambda: layout, given, counts[0], rng, soft=soft).clusters
    ties = (
        rough.edges + pair_matrix(given.must_link, given.n_samples) if len(given.must_link) else rough.edges
    )
    labels = given.labels if soft else given.implied_labels
    guess, sureness = first_guess(ties, rough.sketch, labels, seeds, counts[0])
    regions = plan_regions(ties, guess, sureness, given, size, rng)
    return counts, [region.renumbered(rough.rows) for region in regions]


def extended(fit: RegionalFit, store: Store) -> Result:
    """The result for every sample."""
    predictor, probabilities = fit.sample.predictor, store.fetch(fit.decided).probabilities
    scores, solution = neighbour_scores(probabilities), fit.sample.solved().solution
    release_freed_memory()
    whole = extend_to_all(store, fit.data.frames, predictor, solution, fit.rows, len(fit.labels))
    return replace(
        fit.sample,
        labels=fit.labels,
        affinity=store.fetch(fit.affinity),
        predictor=replace(
            predictor, coordinates=whole.coordinates, scores=scores, probabilities=probabilities
        ),
        solved=lambda: Solved(whole.solution, whole.outlier_scores),
        is_solved=True,
        has_empty_rows=whole.has_empty_rows,
    )
