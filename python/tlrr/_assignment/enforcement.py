"""Hard constraints: the best clusters that honour every label and pair."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from .._numerics.linalg import dense
from .._numerics.native import matmul
from .._numerics.scores import likeliest, logarithm, one_hot, softmax
from .._numerics.types import Array, Samples, Sparse
from .._supervision.constraints import Constraints, pair_matrix
from .._supervision.sampling import restricted

_SEARCH_SECONDS = 10
_LARGEST_PROGRAM = 50_000  # variables
_LARGEST_TABLE = 2**21


def colour(scores: Array, constraints: Constraints, seconds: float = _SEARCH_SECONDS) -> Array:
    """Colour the must-link groups. The scores are log-odds, already pooled and pinned."""
    groups = constraints.groups
    leaders = np.unique(groups, return_index=True)[1]
    costs = (scores.max(axis=1, keepdims=True) - scores)[leaders].astype(np.float64)
    colours = costs.argmin(axis=1)
    pairs = groups[constraints.cannot_link]
    if np.equal(*colours[pairs].T).any():
        pinned = constraints.implied_labels[leaders] >= 0
        costs = np.where(pinned[:, None] & (costs > 0), np.inf, costs / (costs.max() + 1))
        conflicts = pair_matrix(pairs, len(leaders))
        _recolour_greedily(colours, costs, conflicts)
        stuck = pairs[np.equal(*colours[pairs].T), 0]
        if len(stuck):
            parts = connected_components(conflicts)[1]
            _recolour_exactly(
                colours, costs, conflicts, np.flatnonzero(np.isin(parts, parts[stuck])), seconds
            )
    return colours[groups]


def enforce(probabilities: Samples, constraints: Constraints) -> Array:
    """The likeliest clusters that honour the answers. Only samples near a broken pair get dense scores."""
    known, groups = constraints.implied_labels, constraints.groups
    labels = np.where(known >= 0, known, likeliest(probabilities)[0])
    _, split, joined = constraints.violated(labels)
    broken = np.concatenate([constraints.must_link[split], constraints.cannot_link[joined]])
    if not len(broken):
        return labels
    conflicts = pair_matrix(groups[constraints.cannot_link], groups.max() + 1)
    is_free = np.isin(np.arange(groups.max() + 1), groups[broken])
    while True:
        is_near = is_free | (conflicts @ is_free > 0)
        rows = np.intersect1d(np.flatnonzero(is_near[groups]), constraints.paired)
        if (is_near == is_free).all() or len(rows) * probabilities.shape[1] > _LARGEST_TABLE:
            break
        is_free = is_near
    part = replace(restricted(constraints, rows), labels=np.where(is_free[groups], known, labels)[rows])
    part = replace(part, classes=np.arange(probabilities.shape[1]))
    labels[rows] = colour(impose(logarithm(dense(probabilities[rows])), part), part)
    return labels


def fewest_clusters(constraints: Constraints, least: int = 1) -> int:
    """The smallest count, from `least`, at which a quick search honours every label and cannot-link."""
    count = max(least, len(constraints.classes))
    part = restricted(replace(constraints, labels=constraints.implied_labels), constraints.paired)
    while len(part.cannot_link):
        scores = _pin(np.zeros((part.n_samples, count), np.float32), part)
        if not np.equal(*colour(scores, part, seconds=0.3)[part.cannot_link].T).any():
            break
        count += 1
    return count


def _recolour_greedily(colours: Array, costs: Array, conflicts: Sparse) -> None:
    """Move groups to the colour with the fewest clashes, cheapest move first."""
    edges = conflicts.tocoo()
    regrets = np.sort(costs, axis=1)[:, min(1, costs.shape[1] - 1)]
    for _ in range(10):
        clashing = np.unique(edges.row[colours[edges.row] == colours[edges.col]])
        before = colours.copy()
        for group in clashing[np.argsort(regrets[clashing], kind="stable")]:
            others = slice(*conflicts.indptr[group : group + 2])
            clashes = np.bincount(colours[conflicts.indices[others]], conflicts.data[others], costs.shape[1])
            colours[group] = np.argmin(clashes + costs[group])
        if (colours == before).all():
            return


def _recolour_exactly(colours: Array, costs: Array, conflicts: Sparse, groups: Array, seconds: float) -> None:
    """Solve these groups' colouring as an integer program. Leaves them as they are if that fails."""
    costs, edges = costs[groups], sp.triu(conflicts[groups][:, groups], format="coo")
    if costs.size > _LARGEST_PROGRAM:
        return
    ends = sp.csr_array(
        (np.ones(2 * edges.nnz), (np.tile(np.arange(edges.nnz), 2), np.concatenate([edges.row, edges.col]))),
        (edges.nnz, len(groups)),
    )
    k, allowed = costs.shape[1], np.isfinite(costs)
    rules = [(sp.kron(sp.eye(len(groups)), np.ones((1, k))), 1, 1), (sp.kron(ends, sp.eye(k)), 0, 1)]
    result = milp(
        np.where(allowed, costs, 0).ravel(),
        integrality=1,
        bounds=Bounds(0, allowed.ravel()),
        constraints=[LinearConstraint(_narrow(matrix), low, high) for matrix, low, high in rules],
        options={"time_limit": seconds, "mip_rel_gap": 0.05},
    )
    if result.x is not None:
        colours[groups] = result.x.reshape(costs.shape).argmax(axis=1)


def _narrow(matrix: Sparse) -> Sparse:
    matrix = sp.csc_array(matrix)  # older SciPy passes only 32-bit indices to HiGHS
    return sp.csc_array(
        (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)), matrix.shape
    )


def warn_of_broken_pairs(pairs: Array, n_clusters: int) -> None:
    if len(pairs):
        listed = ", ".join(f"({first}, {second})" for first, second in pairs[:20].tolist())
        more = ", ... (all are in suspect_constraints_)" if len(pairs) > 20 else ""
        warnings.warn(
            f"found no way to honour {len(pairs)} cannot-link constraints with {n_clusters} clusters: "
            f"{listed}{more}",
            stacklevel=3,
        )


def impose(scores: Array, constraints: Constraints) -> Array:
    """Log-odds with the labels pinned, must-linked samples pooled and cannot-linked ones pushed apart."""
    n = len(scores)
    scores = scores - scores.max(axis=1, keepdims=True)
    if len(constraints.paired):
        groups = constraints.groups
        pooling = sp.csr_array((np.ones(n, np.float32), (groups, np.arange(n))))
        beliefs = softmax(_pin(matmul(pooling, scores)[groups], constraints))
        scores = matmul(
            pooling, scores + matmul(pair_matrix(constraints.cannot_link, n), np.log1p(-0.99 * beliefs))
        )[groups]
    return _pin(scores, constraints)


def _pin(scores: Array, constraints: Constraints) -> Array:
    rows = np.flatnonzero(constraints.implied_labels >= 0)
    scores[rows] = 1e3 * (one_hot(constraints.implied_labels[rows], scores.shape[1]) - 1)
    return scores
