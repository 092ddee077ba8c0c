"""The tensor model's vote across regions. A region sees too little of another's subspaces to judge them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from operator import getitem

import numpy as np
import scipy.sparse as sp

from .._assignment.pooling import estimate_sizes, sharpness, size_bias
from .._assignment.subspace_vote import SubspaceVote, left_out_scores, scatters, vote_from_scatters
from .._graph.coordinates import Frames
from .._graph.distances import Metric
from .._numerics.linalg import blocks
from .._numerics.randomness import unrelated_rng
from .._numerics.scores import best_few, likeliest, logarithm, softmax
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .store import Held, Store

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
    store: Store, frames: Frames, by_z: Metric, probabilities: Held, given: Constraints, k: int, weight: float
) -> tuple[Held, SubspaceVote | None]:
    """The probabilities times those of a vote that all the samples taught, and that vote if it is sound."""
    n, labels = given.n_samples, store.fetch(store.hold(_favourites, probabilities))
    parts = list(blocks(n, 1, store.sample_size))
    tasks = [(np.r_[part], labels[part]) for part in parts]
    sums = sum(map(store.fetch, store.map_rows(frames, partial(_scatters, by_z, k), tasks)))
    sizes = np.bincount(labels, minlength=k)
    vote = vote_from_scatters(np.asarray(sums), sizes)

    rows = np.sort(unrelated_rng().permutation(n)[:_SAMPLE])
    plain = _Ballot(by_z, vote, sizes, 1, np.zeros(k))
    [scores] = map(store.fetch, store.map_rows(frames, plain.scores, [(rows, labels[rows])]))
    if np.mean(scores.argmax(axis=1) == labels[rows]) < _SOUND:
        return probabilities, None
    shares, factor = estimate_sizes(sizes, max(len(given.labelled) / k, 1)), sharpness(scores, _CONFIDENCE)
    ballot = _Ballot(by_z, vote, sizes, factor, np.log(size_bias(softmax(factor * scores), shares)))

    weights = np.full(n, weight, np.float32)
    weights[given.labelled] = weights[given.paired] = 0  # the regions have imposed the answers
    ballots = [(np.r_[part], store.hold(getitem, probabilities, part), weights[part]) for part in parts]
    pooled = list(store.map_rows(frames, partial(_pool, ballot), ballots))
    return store.hold(partial(sp.vstack, format="csr"), pooled), vote


def _favourites(probabilities: Sparse) -> Array:
    return likeliest(probabilities)[0].astype(np.int32)


def _scatters(by_z: Metric, n_clusters: int, coordinates: dict[str, Array], labels: Array) -> Array:
    return scatters(by_z.embed(coordinates), labels, n_clusters)


def _pool(ballot: _Ballot, coordinates: dict[str, Array], probabilities: Sparse, weights: Array) -> Sparse:
    before, weights = probabilities.toarray(), weights[:, None]
    scores = weights * logarithm(softmax(ballot.scores(coordinates, before.argmax(axis=1))), _VETO**2)
    return best_few(softmax(logarithm(before + _VETO * weights) + scores))
