"""The samples in the forms that the steps read, and the distances that suit them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from .._fitted.outliers import outlier_scores
from .._graph.cell_index import EXACT_SEARCH_LIMIT
from .._graph.coordinates import Frames, standard_frame, with_ranks_or_terms
from .._graph.distances import Candidate, Geometry
from .._graph.euclidean import euclidean_graph
from .._graph.learned import LearnedGraph, learn_graph
from .._numerics.linalg import squared_lengths, unit_rows
from .._numerics.types import MANY_COLUMNS, Array, Samples, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import few_classes, restricted, supervised_sample
from .._tensor_model.row_space import RowSpace
from .._tensor_model.solver import Solution
from .config import CONFIG
from .distances import Weighing, weigh_distances
from .records import Options, Solved
from .tensor_model import Solver, solve, solve_on_learned_graph


@dataclass(frozen=True)
class Data:
    X: Samples
    spaces: list[RowSpace]  # one for each view
    frames: Frames
    geometry: Geometry  # without ranks and terms, which are computed only if they are chosen
    largest_entry: float
    empty: Array  # whether a sample is all zeros, among so many columns that this is no ordinary place
    wildness: Array | None

    def weighing_sample(self, given: Constraints, rng: np.random.Generator) -> tuple[Geometry, Constraints]:
        """A bounded part of the samples, in every family of coordinates."""
        given = few_classes(given, CONFIG.most_clusters, rng)
        rows = supervised_sample(given, CONFIG.weighing_samples, rng)
        geometry = self.geometry.subset(rows)
        coordinates = self.frames.coordinates(self.X[rows], geometry.coordinates)
        return replace(geometry, coordinates=coordinates), restricted(given, rows)

    def weigh(self, given: Constraints, options: Options, rng: np.random.Generator) -> Weighing:
        if options.euclidean:
            return Weighing({Candidate("direction"): 1}, np.empty(0))
        most = CONFIG.distances[given.n_samples > CONFIG.few_samples]
        return weigh_distances(*self.weighing_sample(given, rng), most)

    def frames_for(self, distances: dict[Candidate, float]) -> Frames:
        """The forest reads the standardised columns under any distance."""
        return self.frames.keeping(
            [each.family for each in distances] + ["standard"] * self.frames.has_columns
        )

    def solver(self, options: Options) -> Solver:
        """Under `graph="euclidean"`, the tensor model gets the paper's graph in place of the learned one."""
        if options.euclidean:
            return lambda constraints, _: solve(self.spaces, options, constraints, self.paper_graph())
        return partial(solve_on_learned_graph, self.spaces, options)

    def paper_graph(self) -> Sparse:
        # Exact search among very many sparse samples would take quadratic time.
        X = self.spaces[0].X
        too_many = sp.issparse(X) and X.shape[0] > EXACT_SEARCH_LIMIT
        return euclidean_graph(
            self.geometry.coordinates["direction"] if too_many or len(self.spaces) > 1 else X
        )

    def solved(self, solution: Solution) -> Solved:
        return Solved(solution, outlier_scores(solution.error_lengths, self.empty, self.wildness))

    def graph(self, distances: dict[Candidate, float], given: Constraints) -> LearnedGraph:
        coordinates = self.frames_for(distances).coordinates(self.X, self.geometry.coordinates)
        return learn_graph(replace(self.geometry, coordinates=coordinates), distances, given)


def describe(
    X: Samples,
    views: list[Samples] | None,
    options: Options,
    rng: np.random.Generator,
    span: Array | None = None,
    masses: Array | None = None,
) -> Data:
    """If X was fused from `views`, the tensor model sees those. The axes lie in `span`, if it is given."""
    if not options.published:  # where the SVD starts is no choice to vary, and a flat spectrum would show it
        rng = np.random.default_rng(0)
    standard, unit_mismatch = (None, 0.0) if options.euclidean or views else standard_frame(X, rng)
    wildness = None if standard is None else standard.wildness(X)
    if standard is not None and wildness is not None and not options.published:
        X = standard.mended(X, wildness)
    dtype = options.settings.dtype
    space = RowSpace(unit_rows(X, dtype), rng, span)
    frames = Frames(space.axes.astype(np.float32), standard)
    coordinates = frames.coordinates(X, {"direction": space.scores.astype(np.float32, copy=False)})
    if not (options.euclidean or views):
        frames = with_ranks_or_terms(frames, X, rng)
    return Data(
        X,
        [RowSpace(unit_rows(view, dtype), rng) for view in views] if views else [space],
        frames,
        Geometry(
            coordinates,
            space.low_rank_weights(space.default_lam()),
            unit_mismatch,
            frames.has_columns,
            masses,
        ),
        max(float(X.max()), -float(X.min())),
        (squared_lengths(space.X[:, :-1] if views else space.X) == 0) & (X.shape[1] >= MANY_COLUMNS),
        wildness,
    )
