"""One region's probabilities. A small fit is a plan with one region."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._assignment.enforcement import impose
from .._graph.distances import Candidate, Geometry
from .._graph.learned import LearnedGraph, learn_graph
from .._numerics.scores import best_few, softmax
from .._numerics.types import MANY_COLUMNS, Array, Sparse
from .._supervision.constraints import Constraints
from .._tensor_model.row_space import RowSpace
from .assignment import Assignment, Solver, assign, stand_ins
from .confidence import Evidence, calibrated, confidence_signs, expected_accuracy
from .config import CONFIG
from .data import Data
from .flats import with_flats
from .planning import Plan, Region
from .records import Options
from .screening import screen
from .tensor_model import solve_on_learned_graph


@dataclass(frozen=True)
class Briefing:
    """What every region takes over from the whole."""

    distances: dict[Candidate, float]
    geometry: Geometry  # without its samples
    options: Options  # with the number of clusters
    held_out: Array  # as in `Weighing`
    count_doubt: float
    has_gaps: bool  # whether a row of zeros is a gap in the data
    seed: int

    @classmethod
    def of(
        cls,
        graph: LearnedGraph,
        held_out: Array,
        data: Data,
        plan: Plan,
        options: Options,
        rng: np.random.Generator,
    ) -> Briefing:
        return cls(
            graph.weights,
            replace(graph.geometry, coordinates={}, masses=None),
            replace(options, n_clusters=plan.counts[0]),
            held_out,
            plan.count_doubt,
            data.X.shape[1] >= MANY_COLUMNS,
            int(rng.integers(2**31)),
        )


class Outcome(NamedTuple):
    probabilities: Array
    found: Assignment
    accuracy: float  # to expect
    consensus: float  # the share of the unnamed clusters' samples that the tree had put there too


def assign_region(
    briefing: Briefing,
    graph: LearnedGraph,
    given: Constraints,
    seeds: Array,
    solve: Solver,
    guides: Array | None = None,
) -> Outcome:
    """`guides` are the labels with stand-ins for more, if the region has only a part of each cluster."""
    k, rng = briefing.options.n_clusters or 1, np.random.default_rng(briefing.seed)
    taught = given if guides is None else replace(given, labels=guides, classes=np.arange(k))
    if briefing.options.soft:
        taught = screen(graph, taught, seeds, k, solve, rng)
        graph = graph.relearned(taught)
        given = replace(taught, labels=np.where(given.labels >= 0, taught.labels, -1), classes=given.classes)
    found = assign(graph, taught, seeds, k, solve, rng)
    scores, flatness = with_flats(found.scores, graph.geometry, given, rng)
    evidence = Evidence(found.first_guesses, seeds, briefing.held_out, briefing.count_doubt, flatness)
    accuracy, clusters = expected_accuracy(confidence_signs(scores, given, evidence)), scores.argmax(axis=1)
    is_new = (given.labels < 0) & ~np.isin(clusters, given.labels[given.labelled])
    consensus = float(np.mean(clusters == seeds, where=is_new)) if is_new.any() else 1
    scores = calibrated(scores, accuracy, given)
    scores[briefing.has_gaps & ~graph.geometry.coordinates["direction"].any(axis=1)] = 0
    return Outcome(softmax(impose(scores, given)), found, accuracy, consensus)


def assign_part(briefing: Briefing, coordinates: dict[str, Array], region: Region) -> tuple[Array, Sparse]:
    """One of several regions: its own rows, and their few largest probabilities among all the clusters."""
    is_labelled = region.given.labels >= 0
    clusters, seeds = np.unique(np.where(is_labelled, region.given.labels, region.seeds), return_inverse=True)
    k, probabilities = len(clusters), np.ones((len(seeds), 1), np.float32)
    if k > 1:
        geometry = replace(briefing.geometry, coordinates=coordinates, masses=region.masses)
        options = briefing.options
        labels = np.where(is_labelled, seeds, -1).astype(np.int32)
        given = replace(region.given, labels=labels, classes=np.arange(k))
        guides = stand_ins(given, seeds, geometry.oddness, CONFIG.stand_in_rate, np.ones(k, bool))
        guides[given.paired] = labels[given.paired]
        graph = learn_graph(geometry, briefing.distances, replace(given, labels=guides))
        space = RowSpace(coordinates["direction"].astype(options.settings.dtype), np.random.default_rng(0))
        local = replace(briefing, options=replace(options, n_clusters=k))
        solve = partial(solve_on_learned_graph, [space], options)
        probabilities = assign_region(local, graph, given, seeds, solve, guides).probabilities
    found = best_few(probabilities[region.is_own])
    columns, shape = clusters[found.indices].astype(np.int32), (found.shape[0], briefing.options.n_clusters)
    return region.rows[region.is_own], sp.csr_array((found.data, columns, found.indptr), shape)


def gathered(parts: list[tuple[Array, Sparse]]) -> Sparse:
    """The probabilities of all samples."""
    rows, probabilities = zip(*parts, strict=True)
    return sp.vstack(probabilities, format="csr")[np.argsort(np.concatenate(rows))]
