"""Where the groups end. That needs no junk to learn: a sample is a stray to a fit that lacks its cluster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from .._numerics.linalg import blocks
from .._numerics.randomness import unrelated_rng
from .._numerics.scores import likeliest, places
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .prediction import Predictor
from .strangeness import Members, at_rows

_MOST_MEMBERS, _FEWEST_EACH = 10_000, 12  # that samples are compared with, in all and of a cluster
_ENOUGH_MEMBERS, _PROBES, _FOLDS = 1500, 500, 8
_BORDER = 0.72  # of the way from a usual member to a usual stray, since most samples are members
_NEAREST, _FURTHEST = 1.65, 4  # that the border may lie from a usual member, in standard deviations
_LEAST_SPREAD = 0.05  # of a sign, which is a logarithm
_STEEPNESS = 4
_USUALLY_BEYOND = 0.02  # the share of clean data that lies beyond the border
_COMMONEST = 5  # times that share
_ORDINARY, _FRINGE = 0.5, 0.65  # outlier scores
_SUREST = 0.999
_FEWEST_MEMBERS = 2


@dataclass(frozen=True)
class Gate:
    """A sample's outlier score is a linear sum of its signs: 0 for a usual member, and 1 at the border."""

    rows: Array  # of the members, in the predictor
    weights: Array
    offset: float

    def scores(self, members: Members, coordinates: dict[str, Array]) -> Array:
        return members.signs(coordinates) @ self.weights + self.offset

    def scores_of(self, predictor: Predictor, coordinates: dict[str, Array]) -> Array:
        """As `scores`, for any number of samples."""
        members, parts = (
            Members.of(predictor, self.rows),
            blocks(len(coordinates["direction"]), 1, _MOST_MEMBERS),
        )
        return np.concatenate([self.scores(members, at_rows(coordinates, part)) for part in parts])


def junk_probability(scores: Array, odds: float = 1) -> Array:
    return expit(_STEEPNESS * (scores - 1) + np.log(odds))


def junk_probabilities(
    scores: Array, clusters: Array, given: Constraints, unrelated: Array, n_clusters: int | None
) -> Array:
    """Of fitted samples, from their outlier scores and what is known. It is 1 only for the `unrelated`."""
    is_vouched = np.bincount(given.groups)[given.groups] > 1
    is_vouched[given.labelled] = True
    is_vouched &= ~unrelated
    # Where many lie beyond the border, junk is common, and a doubtful sample is likelier to be junk.
    commonness = np.clip(np.mean(scores > 1) / _USUALLY_BEYOND, 1, _COMMONEST)
    junk = np.minimum(junk_probability(scores, np.sqrt(commonness)), _SUREST)
    # A cluster is junk of one kind if its ordinary members are known to be unrelated.
    marks, vouchers = (np.bincount(clusters, each) for each in (unrelated & (scores < _ORDINARY), is_vouched))
    is_junk = (marks > vouchers) & (marks >= np.bincount(clusters, unrelated) / 2) & (marks > 1)
    is_junk[: len(given.classes)] = False
    junk[is_junk[clusters]] = _SUREST
    junk[is_vouched], junk[unrelated] = 0, 1
    # The clusters need members, however few samples there are.
    doubtful = np.flatnonzero(~is_vouched & ~unrelated)
    lacking = max(n_clusters or 0, _FEWEST_MEMBERS) - len(np.unique(given.groups[is_vouched]))
    needed = doubtful[np.argsort(junk[doubtful], kind="stable")[: max(lacking, 0)]]
    junk[needed] = np.minimum(junk[needed], 0.49)
    return junk


def learn_gate(predictor: Predictor, rows: Array) -> Gate:
    """The gate of the members in these rows."""
    rows = representatives(predictor, rows)
    members = Members.of(predictor, rows)
    probes = np.arange(0, len(rows), 1 + len(rows) // _PROBES)
    signs = members.signs(at_rows(predictor.coordinates, rows[probes]))
    weights = 1 / np.maximum(signs.std(axis=0), _LEAST_SPREAD)
    low, usual = np.quantile(signs @ weights, [0.16, 0.5])
    spread = max(usual - low, 1)  # from the side on which no junk lies

    folds = members.clusters % _FOLDS

    def as_strays(fold: int) -> Array:
        coordinates = at_rows(predictor.coordinates, rows[probes[folds[probes] == fold]])
        return members.subset(np.flatnonzero(folds != fold)).signs(coordinates) @ weights

    strays = parallel_map(as_strays, np.unique(folds[probes]).tolist() if folds.any() else [])
    way = np.median(np.concatenate(strays)) - usual if strays else np.inf
    border = float(np.clip(_BORDER * way, _NEAREST * spread, _FURTHEST * spread))
    return Gate(rows, weights / border, float(-usual / border))


def purified(gate: Gate, predictor: Predictor) -> Gate:
    """Learned again without the fringe, or strays would vouch for each other."""
    scores = gate.scores_of(predictor, at_rows(predictor.coordinates, gate.rows))
    return learn_gate(predictor, gate.rows[scores < _FRINGE])


def stray_share(gate: Gate, predictor: Predictor) -> float:
    """About how many of the members a fit that allows for junk would set aside. A few thousand tell."""
    rows = representatives(predictor, gate.rows, _ENOUGH_MEMBERS)
    # Of very many clusters only some are judged, but whole: thinned out, their members would look like junk.
    clusters = np.unique(likeliest(predictor.probabilities[rows])[0], return_inverse=True)[1]
    rows = rows[clusters % (1 + len(rows) // (2 * _ENOUGH_MEMBERS)) == 0]
    probes = at_rows(predictor.coordinates, rows[:: 1 + len(rows) // _PROBES])
    pure = purified(gate if len(rows) == len(gate.rows) else learn_gate(predictor, rows), predictor)
    return float(np.mean(pure.scores_of(predictor, probes) > 1))


def representatives(predictor: Predictor, rows: Array, wanted: int = _MOST_MEMBERS) -> Array:
    """About so many of these rows, or as many as are needed to stand for every cluster."""
    clusters = likeliest(predictor.probabilities[rows])[0]
    each = np.maximum(np.bincount(clusters) * wanted / len(rows), _FEWEST_EACH)
    return rows[places(clusters, unrelated_rng().random(len(rows))) < each[clusters]]
