"""The default, for samples without junk: distances, a graph, its tree, regions and a decision."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._graph.distances import masses_of
from .._numerics.progress import shown
from .._supervision.implied_classes import with_implied_classes
from .._supervision.sampling import few_classes, restricted, supervised_sample
from .config import CONFIG
from .data import describe
from .decision import Decision, decide
from .evident_counts import evident_count
from .extension import extended
from .planning import Budget, make_plan
from .predictors import default_predictor, with_vote
from .records import Known, Options, Result
from .regions import Briefing, assign_part, assign_region, gathered
from .rough_graph import WholeGraph, leading_span, rough_graph
from .store import Store
from .warm_start import WarmStart


def cluster(
    store: Store, known: Known, options: Options, warm: WarmStart, *, rng: np.random.Generator
) -> Result:
    """The distances are learned on `rows`: all the samples, or a bounded part of very many."""
    given, masses = known.given, known.masses
    taught = given if options.soft else with_implied_classes(given, options.n_clusters)
    n, least = given.n_samples, options.n_clusters or len(taught.classes)
    if is_sampled := n > store.capacity or CONFIG.needs_regions(n, least):
        rows = supervised_sample(taught, max(store.sample_size, min(30 * least, 10_000), 6 * least), rng)
        (X, views), part = store.take(rows), restricted(taught, rows)
        data = describe(X, views, options, rng, leading_span(store, X, rng), masses_of(masses, rows))
    else:
        rows, part = np.arange(n), taught
        data = warm.once("data", lambda: describe(*store.take(rows), options, rng, masses=masses))
    distances, held_out = data.weigh(part, options, rng)
    graph = data.graph(distances, part)
    frames = data.frames_for(graph.weights)

    whole = rough_graph(store, frames, graph, rows, n, masses, rng) if is_sampled else WholeGraph.of(graph)
    evident = None if options.n_clusters else evident_count(graph, part, options.fewest)
    budget = Budget(store.capacity, store.sample_size)
    plan = store.fetch(store.hold(make_plan, whole, taught, masses, options, evident, budget))
    briefing = Briefing.of(graph, held_out, data, plan, options, rng)
    if plan.is_one_region:
        outcome = assign_region(briefing, graph, taught, plan.regions[0].seeds, data.solver(options))
        graph, probabilities, solution = outcome.found.graph, outcome.probabilities, outcome.found.solution
    else:
        parts = store.map_rows(
            frames, partial(assign_part, briefing), [(each.rows, each) for each in plan.regions]
        )
        outcome, probabilities = None, store.hold(gathered, list(shown(parts, len(plan.regions), "regions")))
        solution = data.solver(options)(few_classes(part, CONFIG.region_clusters, rng), graph.edges)

    decided = store.hold(decide, probabilities, given, taught, options.soft)
    held = np.arange(n) if store.is_in_memory else rows
    decision: Decision = store.fetch(store.hold(Decision.keeping, decided, held))
    predictor = default_predictor(data, graph, decision.probabilities)
    result = Result(
        decision.labels,
        decision.confidence,
        plan.counts,
        decision.suspects,
        held,
        graph.edges,
        predictor if outcome is None else with_vote(predictor, outcome.found, decision.order),
        data.solved(solution),
        has_empty_rows=bool(data.empty.any()),
        consensus=1 if outcome is None else outcome.consensus,
    )
    if outcome is not None and options.n_clusters is None and plan.counts[0] == 1:
        # The one cluster has all the probability, but the count may be wrong.
        result = replace(result, confidence=np.where(given.labels >= 0, 1, outcome.accuracy))
    if len(held) > len(rows):
        return replace(extended(result, store, data.frames, rows), affinity=store.fetch(whole).by_sample())
    return result
