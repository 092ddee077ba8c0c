"""The steps that the published method and the default share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._discovery.count import count_clusters
from .._discovery.unlabelled import Layout
from .._evidence.distance_weights import CANDIDATES, weigh
from .._fitted.outliers import outlier_scores
from .._graph.cell_index import EXACT_SEARCH_LIMIT
from .._graph.coordinates import Frames, standard_frame
from .._graph.distances import Candidate, Geometry, Metric, representation_metric
from .._graph.euclidean import euclidean_graph
from .._graph.learned import LearnedGraph, learn_graph
from .._numerics.linalg import squared_lengths, unit_rows
from .._numerics.types import LARGE, MANY_COLUMNS, Array, Samples, Sparse
from .._supervision.constraints import Constraints
from .._tensor_model.row_space import RowSpace
from .._tensor_model.solver import Settings, lrr_scale, solve_views
from .memo import Lessons
from .records import Options, Result, Solved

_DEFAULT_BETA = 10.0
_PAPER_DEGREE = 4  # about that of the paper's graph, so that β means the same on both
_QUICK_EXACT_PAIRS = 300  # the default imposes the pairs itself, so its solver need not hold many exactly
_QUICK_DIRECTIONS = 88  # the default λ keeps 80; on a flat spectrum, all the rest would press to get in


@dataclass(frozen=True)
class Data:
    """The samples in the forms that the stages read, and the solver's parameters for them."""

    spaces: list[RowSpace]  # one for each view
    frames: Frames
    geometry: Geometry
    largest_entry: float
    empty: Array  # whether a sample is all zeros, among so many columns that this is no ordinary place
    wildness: Array | None
    lams: list[float]
    beta: float
    settings: Settings


class Survey(NamedTuple):
    learned: LearnedGraph
    counts: list[int]  # the number of clusters, then under "auto" the other plausible ones


def describe(
    X: Samples,
    options: Options,
    rng: np.random.Generator,
    views: list[Samples] | None,
    span: Array | None = None,
) -> Data:
    """If X was fused from `views`, the tensor model sees those. The axes lie in `span`, if it is given."""
    settings, beta = options.settings, _DEFAULT_BETA if options.beta is None else options.beta
    if options.lam is None and X.shape[0] > LARGE and not settings.is_precise:
        settings = replace(settings, most_directions=_QUICK_DIRECTIONS)
    if not options.published and settings.solver == "auto":
        settings = replace(settings, exact_pairs=_QUICK_EXACT_PAIRS)
    settings = replace(settings, stiff=beta * max(1, options.scale or 0) > 1e3)
    if not options.published:  # where the SVD starts is no choice to vary, and a flat spectrum would show it
        rng = np.random.default_rng(0)
    standard, unit_mismatch = (None, 0.0) if options.euclidean or views else standard_frame(X, rng)
    wildness = None if standard is None else standard.wildness(X)
    if standard is not None and wildness is not None and not options.published:
        X = standard.mended(X, wildness)
    space = RowSpace(unit_rows(X, settings.dtype), rng, span)
    frames = Frames(space.axes.astype(np.float32), standard)
    coordinates = frames.coordinates(X, space.scores.astype(np.float32, copy=False))
    spaces = [RowSpace(unit_rows(view, settings.dtype), rng) for view in views] if views else [space]
    lams = [options.lam or each.default_lam() for each in spaces]
    return Data(
        spaces,
        frames,
        Geometry(coordinates, space.low_rank_weights(space.default_lam()), unit_mismatch, frames.has_columns),
        max(float(X.max()), -float(X.min())),
        (squared_lengths(space.X[:, :-1] if views else space.X) == 0) & (X.shape[1] >= MANY_COLUMNS),
        wildness,
        lams,
        beta,
        settings,
    )


def weigh_distances(
    data: Data, given: Constraints, options: Options, rng: np.random.Generator
) -> dict[Candidate, float]:
    if options.euclidean:
        return {Candidate("direction"): 1}
    return weigh(data.geometry, CANDIDATES, given, options.n_clusters, rng)


def survey(
    data: Data, given: Constraints, options: Options, rng: np.random.Generator, lessons: Lessons
) -> Survey:
    if not lessons.distances or any(each.family not in data.geometry.families for each in lessons.distances):
        lessons.distances = weigh_distances(data, given, options, rng)
    learned = learn_graph(data.geometry, lessons.distances, given)
    if options.n_clusters is not None:
        return Survey(learned, [options.n_clusters])
    layout = Layout.of(learned, given)
    return Survey(learned, count_clusters(learned, layout, given, rng, options.fewest, soft=options.soft))


def pending_solve(
    data: Data, constraints: Constraints, learned: LearnedGraph | None, options: Options
) -> Callable[[], Solved]:
    """The tensor model is solved at the first call, and only then."""
    graph = _paper_graph(data) if learned is None or options.euclidean else _PAPER_DEGREE * learned.edges
    return cache(partial(_solve, data, constraints, graph, options))


def _paper_graph(data: Data) -> Sparse:
    # Exact search among very many sparse samples would take quadratic time.
    X = data.spaces[0].X
    too_many = sp.issparse(X) and X.shape[0] > EXACT_SEARCH_LIMIT
    return euclidean_graph(data.geometry.coordinates["direction"] if too_many or len(data.spaces) > 1 else X)


def _solve(data: Data, constraints: Constraints, graph: Sparse, options: Options) -> Solved:
    views = zip(data.spaces, data.lams, strict=True)
    scale = options.scale or float(
        np.median([lrr_scale(space, options.lrr_lam or lam, data.settings) for space, lam in views])
    )
    solution = solve_views(data.spaces, constraints, graph, data.lams, data.beta, scale, data.settings)
    if options.published:
        return Solved(solution, solution.error_lengths)
    return Solved(solution, outlier_scores(solution.error_lengths, data.empty, data.wildness))


def metric_of_z(data: Data, solved: Solved) -> Metric:
    return representation_metric(data.geometry.coordinates["subspace"], solved.solution.representation)


def solved_if_due(result: Result, options: Options) -> Result:
    """Only a large solve is put off, and whoever sets its parameters should hear of any trouble at once."""
    weights = options.lam, options.beta, options.scale, options.lrr_lam
    is_untouched = options.settings == Settings() and all(each is None for each in weights)
    if result.is_solved or (is_untouched and len(result.labels) > LARGE):
        return result
    solved = result.solved()
    return replace(result, solved=lambda: solved, is_solved=True)
