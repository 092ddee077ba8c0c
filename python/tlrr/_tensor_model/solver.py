"""Sets up the tensor model, and plain LRR, for the core's solver."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._numerics import native
from .._numerics.factored import FactoredMatrix
from .._numerics.linalg import squared_lengths
from .._numerics.memory import require_memory, solver_bytes
from .._numerics.types import LARGE, Array, Sparse
from .._supervision.constraints import Constraints
from .basis import (
    Basis,
    dictionary,
    error_lengths,
    full_basis,
    leading_dictionary,
    pinned_coefficients,
    reduced_basis,
    truncated,
)
from .iteration import Settings, iterate
from .iteration import warn_unconverged as warn_unconverged
from .row_space import RowSpace
from .views import absent_samples, canonical_order, shared_components

_LARGEST_EXACT_BLOCK = 2**24  # entries of the basis that may go to exact pairs
# A direction pulls on Z with λσ²/e, and the norm with 1.
_LEAST_PULL = 0.05


@dataclass(frozen=True)
class Solution:
    """What belongs to a view comes in the caller's order of the views. All factors share one basis."""

    representations: list[FactoredMatrix]
    augmented_constraints: FactoredMatrix
    view_error_lengths: Array  # (views, n); zero where a view lacks the sample
    history: dict[str, Array]
    lams: list[float]
    beta: float
    scale: float
    #: If asked for, under the nuclear norm: each view's X·Y, for its reconstruction's multiplier Y (d, n).
    multipliers: list[FactoredMatrix]

    @cached_property
    def representation(self) -> FactoredMatrix:
        """The mean of the views' Z."""
        first, *others = self.representations
        if not others:
            return first
        return FactoredMatrix(first.left, sum((z.right for z in others), first.right) / (len(others) + 1))

    @property
    def error_lengths(self) -> Array:
        return self.view_error_lengths.mean(axis=0)

    @property
    def lam(self) -> float:
        return sum(self.lams) / len(self.lams)


def solve_tensor_model(
    space: RowSpace,
    constraints: Constraints,
    graph: Sparse,
    lam: float,
    beta: float,
    scale: float,
    settings: Settings,
) -> Solution:
    return solve_views([space], constraints, graph, [lam], beta, scale, settings)


def solve_views(
    spaces: list[RowSpace],
    constraints: Constraints,
    graph: Sparse,
    lams: list[float],
    beta: float,
    scale: float,
    settings: Settings,
    *,
    with_multipliers: bool = False,
) -> Solution:
    """Minimise ‖stack(Z₁, …, B)‖ + Σ λᵥ‖Xᵥ − XᵥZᵥ‖₂,₁ + β·tr(B L Bᵀ). A view's zero rows cost nothing."""
    n, dtype = constraints.n_samples, spaces[0].X.dtype
    stacking = canonical_order(spaces, lams, graph)
    spaces, stacked_lams = [spaces[view] for view in stacking], [lams[view] for view in stacking]
    basis = _choose_basis(spaces, constraints, stacked_lams, settings)
    needed = solver_bytes(n, basis.width, dtype.itemsize) * (len(spaces) + 1) // 2
    require_memory(needed, "raise tol or lower lam")
    edges = constrained_edges(graph, constraints)
    # The linear system is bound by memory, and runs faster with neighbours stored close together.
    order = reverse_cuthill_mckee(edges, symmetric_mode=True) if n > LARGE else slice(None)
    loose = _pairs_outside(basis, constraints) * dtype.type(scale)
    penalised = None
    if loose.nnz and basis.vectors is not None:
        # The exact model pays about this much for an entry that stands out from a smooth, low-rank B.
        weight = 1 / scale + 2 * beta * edges.sum() / n
        penalised = native.PenalisedPairs(native.SparseRows.of(loose[order], dtype), basis.vectors, weight)
    targets, pinned = (array[order] for array in pinned_coefficients(basis, constraints, scale, dtype))
    edges = native.SparseRows.of(edges[order][:, order].sorted_indices(), dtype)
    supervision = native.Supervision(edges, constraints.labels[order], beta, targets, pinned, penalised)
    terms, truncations, absences = [], [], absent_samples(spaces)
    for space, lam, absent in zip(spaces, stacked_lams, absences, strict=True):
        data = dictionary(space.X, basis.vectors)
        rank = _working_rank(space, data, lam, settings)
        truncations.append(rank < len(data.singular_values))
        data = truncated(data, rank)
        data = replace(data, samples=data.samples[order], unexplained=data.unexplained[order])
        terms.append(native.DataTerm(data, lam, absent[order]))

    result, history = iterate(terms, supervision, settings, "tensor model")
    places, penalty = np.argsort(stacking), history["penalty"][-1]
    zs, b, errors = [result.slices[i] for i in places], result.slices[-1], result.error_lengths[places]
    multipliers = [penalty * (result.slices[i] - result.anchors[i]) for i in places if with_multipliers]
    if not isinstance(order, slice):
        for array in (*zs, b, errors.T, *multipliers):
            array[order] = array.copy()
    for view, place in enumerate(places):
        if truncations[place]:
            errors[view] = error_lengths(spaces[place].X, basis.vectors, zs[view]) * ~absences[place]
    return Solution(
        [FactoredMatrix(basis.vectors, z) for z in zs],
        _with_pairs_set(FactoredMatrix(basis.vectors, b), loose),
        errors,
        history,
        list(lams),
        beta,
        scale,
        [FactoredMatrix(basis.vectors, values) for values in multipliers],
    )


def solve_lrr(
    space: RowSpace, lam: float, settings: Settings
) -> tuple[FactoredMatrix, Array, dict[str, Array]]:
    """Minimise ‖Z‖* + λ‖X − XZ‖₂,₁. Returns Z, the error lengths and the history."""
    components = space.components(lam, settings.is_precise, settings.most_directions)
    data = dictionary(space.X, components) if settings.is_precise else leading_dictionary(space, components)
    # LRR may turn its basis freely. In the data's own directions, the data step needs no products.
    components = native.matmul(components, data.directions.T)
    term = native.DataTerm(replace(data, directions=data.directions[:0]), lam, *absent_samples([space]))
    result, history = iterate([term], None, replace(settings, norm="nuclear"), "LRR")
    return FactoredMatrix(components, result.slices[0]), result.error_lengths[0], history


def lrr_scale(space: RowSpace, lam: float, settings: Settings) -> float:
    """The paper's s: the largest entry of plain LRR."""
    z = solve_lrr(space, lam, settings)[0]
    assert z.left is not None
    # By Cauchy–Schwarz, only long rows of the factors can give a large entry.
    rows, columns = (np.argsort(-squared_lengths(factor))[:512] for factor in (z.left, z.right))
    largest = max(z.block(rows, columns).max(), np.einsum("ij,ij->i", z.left, z.right).max())
    return max(float(largest), 1 / z.shape[0])  # a tiny λ gives Z = 0, which would erase the constraints


def _choose_basis(
    spaces: list[RowSpace], constraints: Constraints, lams: list[float], settings: Settings
) -> Basis:
    n = constraints.n_samples
    if settings.solver == "dense":
        return full_basis(n)
    exact = np.flatnonzero(np.diff(constraints.pair_signs.indptr))
    if len(exact) > settings.exact_pairs or n * len(exact) > _LARGEST_EXACT_BLOCK:
        exact = exact[:0]
    if settings.is_precise and len(constraints.labelled) <= settings.exact_pairs:
        exact = np.union1d(exact, constraints.labelled)
    basis = reduced_basis(shared_components(spaces, lams, settings), constraints, exact)
    return full_basis(n) if settings.solver == "auto" and basis.width > 0.9 * n else basis


def _working_rank(space: RowSpace, data: native.Dictionary, lam: float, settings: Settings) -> int:
    """How many of the dictionary's directions to use: all, unless most are too weak to move Z at this λ."""
    values = data.singular_values
    if settings.is_precise or sp.issparse(space.X):
        return len(values)
    rank = max(len(space.values), int(np.sum(lam * values**2 > _LEAST_PULL * space.typical_error(lam))))
    return rank if 2 * rank < len(values) else len(values)


def _pairs_outside(basis: Basis, constraints: Constraints) -> Sparse:
    """The signs of the pairs (j, i) whose sample i has no coordinate in the basis."""
    outside = np.ones(constraints.n_samples, np.float32)
    outside[basis.exact] = 0
    signs = sp.csr_array(constraints.pair_signs.multiply(outside))
    signs.eliminate_zeros()
    return signs


def _with_pairs_set(b: FactoredMatrix, wanted: Sparse) -> FactoredMatrix:
    """B, corrected at the pairs that were only penalised."""
    if not wanted.nnz:
        return b
    pairs = wanted.tocoo()
    misses = pairs.data - b.entries(pairs.col, pairs.row)
    return replace(b, correction=sp.csr_array((misses, (pairs.col, pairs.row)), wanted.shape))


def constrained_edges(graph: Sparse, constraints: Constraints) -> Sparse:
    """Weight 1 on must-links and 0 on cannot-links. The core adds the classes, as cliques."""
    edges = graph.tocoo()
    keep = (constraints.labels[edges.row] < 0) | (constraints.labels[edges.col] < 0)
    graph = sp.csr_array((edges.data[keep], (edges.row[keep], edges.col[keep])), shape=graph.shape)
    signs = constraints.pair_signs
    return graph - graph.multiply(abs(signs)) + (signs > 0) if signs.nnz else graph
