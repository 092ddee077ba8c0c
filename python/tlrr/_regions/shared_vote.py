"""The tensor model's vote across regions. A region sees too little of another's subspaces to judge them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from .._assignment.pooling import estimate_sizes, sharpness, size_bias
from .._assignment.subspace_vote import SubspaceVote, left_out_scores, scatters, vote_from_scatters
from .._graph.coordinates import Frames
from .._graph.distances import Metric
from .._numerics.linalg import blocks
from .._numerics.scores import best_few, likeliest, logarithm, softmax
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .store import Store

_CONFIDENCE = 0.9  # the vote's mean top probability
_VETO = 0.003  # the chance of a cluster that the region ruled out
_SOUND = 2 / 3  # a vote that agrees with the regions less often does not refine them, but sees other things
_SAMPLE = 10_000


@dataclass(frozen=True)
class _Ballot:
    by_z: Metric
    vote: SubspaceVote
    sizes: Array
    sharpness: float
    bias: Array

    def scores(self, coordinates: dict[str, Array], labels: Array) -> Array:
        scores = left_out_scores(self.vote, self.sizes, self.by_z.embed(coordinates), labels)
        return self.sharpness * scores + self.bias


def revoted(
    store: Store, frames: Frames, by_z: Metric, probabilities: Sparse, given: Constraints, weight: float
) -> tuple[Sparse, SubspaceVote | None]:
    """The probabilities times those of a vote that all the samples taught, and that vote if it is sound."""
    (n, k), labels = probabilities.shape, likeliest(probabilities)[0]
    parts = [np.arange(part.start, part.stop) for part in blocks(n, 1, store.sample_size)]
    sums = sum(store.map_rows(frames, partial(_scatters, by_z, k), [(rows, labels[rows]) for rows in parts]))
    sizes = np.bincount(labels, minlength=k)
    vote = vote_from_scatters(np.asarray(sums), sizes)

    rows = np.sort(np.random.default_rng(0).permutation(n)[:_SAMPLE])
    [scores] = store.map_rows(
        frames, _Ballot(by_z, vote, sizes, 1, np.zeros(k)).scores, [(rows, labels[rows])]
    )
    if np.mean(scores.argmax(axis=1) == labels[rows]) < _SOUND:
        return probabilities, None
    shares, factor = estimate_sizes(sizes, max(len(given.labelled) / k, 1)), sharpness(scores, _CONFIDENCE)
    ballot = _Ballot(by_z, vote, sizes, factor, np.log(size_bias(softmax(factor * scores), shares)))

    weights = np.full(n, weight, np.float32)
    weights[given.labelled] = weights[given.paired] = 0  # the regions have imposed the answers
    tasks = [(rows, (probabilities[rows], weights[rows])) for rows in parts]
    return sp.vstack(list(store.map_rows(frames, partial(_pool, ballot), tasks)), format="csr"), vote


def _scatters(by_z: Metric, n_clusters: int, coordinates: dict[str, Array], labels: Array) -> Array:
    return scatters(by_z.embed(coordinates), labels, n_clusters)


def _pool(ballot: _Ballot, coordinates: dict[str, Array], task: tuple[Sparse, Array]) -> Sparse:
    before, weights = task[0].toarray(), task[1][:, None]
    scores = weights * logarithm(softmax(ballot.scores(coordinates, before.argmax(axis=1))), _VETO**2)
    return best_few(softmax(logarithm(before + _VETO * weights) + scores))
