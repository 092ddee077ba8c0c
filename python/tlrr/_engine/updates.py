"""An update: the fit of all samples so far, in the numbers of the one before, with few old rows moved."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from .._assignment.subspace_vote import SubspaceVote
from .._numerics.scores import favouring, likeliest, membership
from .._numerics.types import Array
from .predictors import neighbour_scores
from .records import Earlier, Known, Options, Result

_MOVES = 0.05  # the share of the old rows that one update may move; the next goes on with the rest
_HEIR = 0.25  # of an old cluster, with which a new one may take its number
_CLOSE_CALL = 0.499


def continued(result: Result, earlier: Earlier, known: Known, options: Options) -> Result:
    given = known.given
    numbers = _numbers(result.labels, result.counts[0], earlier, counted=options.n_clusters is None)
    labels, k = np.append(numbers, -1)[result.labels], max(int(numbers.max()) + 1, earlier.n_clusters)
    is_bound = (given.labels >= 0) | known.unrelated | np.isin(np.arange(len(labels)), given.paired)
    staying = _staying(labels, result.confidence, earlier, is_bound)
    labels[staying], confidence = earlier.labels[staying], result.confidence.copy()
    confidence[staying] = np.minimum(confidence[staying], _CLOSE_CALL)

    held, junk = labels[result.rows], result.junk
    probabilities = result.predictor.probabilities @ membership(numbers, k).T
    probabilities = favouring(probabilities, np.where(held < 0, likeliest(probabilities)[0], held))
    if junk is not None:
        junk = np.where(held < 0, np.maximum(junk, 1 - _CLOSE_CALL), np.minimum(junk, _CLOSE_CALL))
    voters = sp.diags_array((held >= 0).astype(np.float32), format="csr")
    predictor = replace(
        result.predictor,
        probabilities=probabilities,
        scores=voters @ neighbour_scores(probabilities),
        vote=result.predictor.vote and _renumbered(result.predictor.vote, numbers, k),
    )
    result = replace(result, labels=labels, confidence=confidence, junk=junk, numbers=numbers)
    return result.with_predictor(predictor)


def _numbers(labels: Array, n_clusters: int, earlier: Earlier, *, counted: bool) -> Array:
    """A class keeps its number. Any other cluster is the heir of an old one, or follows them all."""
    numbers = np.full(n_clusters, -1)
    numbers[: len(earlier.class_numbers)] = earlier.class_numbers
    overlap = (
        membership(labels[: len(earlier.labels)], n_clusters)
        @ membership(earlier.labels, earlier.n_clusters).T
    )
    overlap = overlap.toarray()
    is_heir = (overlap > 0) & (overlap >= np.minimum(_HEIR * overlap.sum(axis=0), overlap.max(axis=0)))

    new, old = np.flatnonzero(numbers < 0), np.setdiff1d(np.arange(earlier.n_clusters), numbers)
    first, second = linear_sum_assignment((overlap * is_heir)[np.ix_(new, old)], maximize=True)
    kept = is_heir[new[first], old[second]] | (not counted)  # a given count leaves no number to spare
    numbers[new[first[kept]]] = old[second[kept]]
    numbers[numbers < 0] = earlier.n_clusters + np.arange(np.count_nonzero(numbers < 0))
    return numbers


def _staying(labels: Array, confidence: Array, earlier: Earlier, is_bound: Array) -> Array:
    """The old rows that the new fit would move, but for the most called for. Answered ones always move."""
    rows = np.flatnonzero(labels[: len(earlier.labels)] != earlier.labels)
    joins_new = labels[rows] >= earlier.n_clusters
    need = confidence[rows] - earlier.confidence[rows] + joins_new + 4 * is_bound[rows]
    rows = rows[np.argsort(-need, kind="stable")]
    is_over = np.cumsum(earlier.copies[rows]) > _MOVES * earlier.copies.sum()
    return rows[is_over & ~is_bound[rows]]


def _renumbered(vote: SubspaceVote, numbers: Array, n_clusters: int) -> SubspaceVote:
    factors = dict(zip(numbers.tolist(), vote.factors, strict=True))
    return SubspaceVote([factors.get(number, vote.factors[0][:, :0]) for number in range(n_clusters)])
