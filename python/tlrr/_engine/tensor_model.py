"""The paper's model, as the engine sets it up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .._numerics.types import LARGE, Sparse
from .._supervision.constraints import Constraints
from .._tensor_model.row_space import RowSpace
from .._tensor_model.solver import Solution, lrr_scale, solve_views
from .config import CONFIG
from .records import Options

#: From constraints and a graph to the solution.
Solver: TypeAlias = Callable[[Constraints, Sparse], Solution]
# About the mean degree of the paper's graph. A learned one is scaled to it, so that β means the same on both.
_PAPER_DEGREE = 4


def solve_on_learned_graph(
    spaces: list[RowSpace], options: Options, constraints: Constraints, graph: Sparse
) -> Solution:
    return solve(spaces, options, constraints, _PAPER_DEGREE * graph)


def solve(spaces: list[RowSpace], options: Options, constraints: Constraints, graph: Sparse) -> Solution:
    """For the row spaces of one or more views."""
    settings = options.settings
    if options.lam is None and constraints.n_samples > LARGE and not settings.is_precise:
        settings = replace(settings, most_directions=CONFIG.directions)
    if not options.published and settings.solver == "auto":  # the default imposes the pairs itself
        settings = replace(settings, exact_pairs=CONFIG.exact_pairs)
    lams = [options.lam or space.default_lam() for space in spaces]
    scales = (
        lrr_scale(space, options.lrr_lam or lam, settings) for space, lam in zip(spaces, lams, strict=True)
    )
    scale = options.scale or float(np.median(list(scales)))
    return solve_views(spaces, constraints, graph, lams, options.beta, scale, settings)
