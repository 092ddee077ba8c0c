"""Clusters for new samples, from their neighbours among the fitted ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._assignment.subspace_vote import SubspaceVote
from .._graph.coordinates import Frames
from .._graph.distances import BY_LENGTH, Metric
from .._graph.learned import kernel_weights
from .._graph.neighbours import searcher
from .._numerics.graphs import listed_graph, neighbour_count
from .._numerics.linalg import blocks, dense, peaks
from .._numerics.scores import softmax
from .._numerics.types import Array, Samples


@dataclass(frozen=True)
class _Index:
    """The fitted samples under one metric, and how far apart they usually and at most lie (squared)."""

    search: Callable[[Array], tuple[Array, Array]]
    usual: float
    reach: float


class Guess(NamedTuple):
    """For one block of new samples."""

    rows: slice
    coordinates: dict[str, Array]
    probabilities: Array
    strangeness: Array  # under 1 for most fitted samples
    oversize: Array  # over 1 for a sample many times larger than any fitted one
    twins: Array  # the fitted row that a sample equals, or -1


@dataclass(frozen=True)
class Predictor:
    frames: Frames
    coordinates: dict[str, Array]
    metrics: list[Metric]
    weights: Array  # of the metrics
    scores: Samples  # (n, k) log-odds, to be averaged over neighbours
    probabilities: Samples  # of the fitted samples themselves
    vote: SubspaceVote | None
    vote_metric: Metric | None  # to the columns of Z, on which the vote is taken
    vote_weight: float
    largest_entry: float

    @cached_property
    def _indexes(self) -> list[_Index]:
        indexes = []
        for metric in self.metrics:
            points = metric.embed(self.coordinates)
            search = searcher(points, neighbour_count(len(points)) + 1, metric.unsigned)
            sample = np.random.default_rng(0).choice(points, min(len(points), 500), replace=False)
            spacing = search(sample)[1][:, 1:].mean(axis=1)
            indexes.append(
                _Index(search, float(np.median(spacing)), float(np.quantile(spacing, 0.98)) + 1e-9)
            )
        return indexes

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may hold the indexes in the form of another release, so they are built anew."""
        self.__dict__.update({name: value for name, value in state.items() if name != "_indexes"})

    def guesses(self, X: Samples) -> Iterator[Guess]:
        for rows in blocks(X.shape[0], max(min(X.shape[1], 1024), 128, self.scores.shape[1])):
            yield self._guess(X[rows], rows)

    def _guess(self, X: Samples, rows: slice) -> Guess:
        coordinates = self.frames.coordinates(X)
        n, k = X.shape[0], self.scores.shape[1]
        scores, strangeness = np.zeros((n, k)), np.zeros(n)
        twins, is_fitted = np.zeros(n, int), np.ones(n, bool)
        for metric, weight, index in zip(self.metrics, self.weights, self._indexes, strict=True):
            found, distances = index.search(metric.embed(coordinates))
            votes = kernel_weights(distances, index.usual)
            votes /= votes.sum(axis=1, keepdims=True)
            scores += weight * dense(listed_graph(found, votes, self.scores.shape[0]) @ self.scores)
            strangeness += weight * np.minimum(distances.mean(axis=1) / index.reach, 10)
            is_fitted &= distances[:, 0] <= 1e-7 * index.usual + 1e-12
            if metric is self.metrics[0] or metric.family in BY_LENGTH:  # it tells multiples apart
                twins = found[:, 0]
        if self.vote is not None and self.vote_metric is not None:
            scores += self.vote_weight * self.vote.scores(self.vote_metric.embed(coordinates))
        probabilities = softmax(scores)
        known = self.probabilities[twins[is_fitted]]
        if sp.issparse(known):  # what was cut off goes back to all
            known = known.toarray() + np.maximum(1 - known.sum(axis=1), 0)[:, None] / k
        probabilities[is_fitted], strangeness[is_fitted] = known, 0
        # Directions ignore length, but a sample many times larger than any fitted one is still strange.
        oversize = np.minimum(peaks(X) / 3, 10 * self.largest_entry) / max(self.largest_entry, 1e-300)
        strangeness = np.maximum(strangeness, oversize)
        familiarity = np.exp(-2 * np.maximum(strangeness - 1, 0))[:, None]
        probabilities = familiarity * probabilities + (1 - familiarity) / k
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        twins[~is_fitted | (oversize > 1)] = -1
        return Guess(rows, coordinates, probabilities, strangeness, oversize, twins)
