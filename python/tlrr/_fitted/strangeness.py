"""Signs that a sample belongs to none of the fitted groups."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._graph.distances import BY_LENGTH
from .._numerics.graphs import listed_graph
from .._numerics.linalg import squared_lengths
from .._numerics.native import matmul, nearest
from .._numerics.scores import likeliest, membership
from .._numerics.types import Array, Samples
from .prediction import Predictor

#: In the order of a stored scorer's weights.
SIGNS = ("distance", "against the neighbours'", "two centres tie", "neighbours' doubt", "plain distance")
_NEAR, _VOTERS = 3, 8  # neighbours; strays come alone or in twos
_PLAINLY = 0.8  # of a squared distance
_TINY = np.float32(1e-9)


class _Space(NamedTuple):
    points: Array
    unsigned: bool

    def neighbours(self, queries: Array, count: int) -> tuple[Array, Array]:
        """A sample's own copy is left out, so that fitted and new samples are judged alike."""
        found, distances = nearest(queries, self.points, count + 1, self.unsigned)
        if found.shape[1] > 1:
            is_copy = distances[:, :1] <= 1e-6 * distances[:, -1:] + 1e-12
            found, distances = (np.where(is_copy, each[:, 1:], each[:, :-1]) for each in (found, distances))
        return found, distances + _TINY


@dataclass(frozen=True)
class Members:
    """Some of a fit's samples, with which others are compared."""

    predictor: Predictor
    spaces: list[_Space]  # under each learned metric, and then under none
    probabilities: Samples

    @classmethod
    def of(cls, predictor: Predictor, rows: Array) -> Members:
        coordinates, first = at_rows(predictor.coordinates, rows), predictor.metrics[0]
        spaces = [_Space(metric.embed(coordinates), metric.unsigned) for metric in predictor.metrics]
        plain = _Space(coordinates[first.family], first.unsigned)
        return cls(predictor, [*spaces, plain], predictor.probabilities[rows])

    @cached_property
    def clusters(self) -> Array:
        return np.unique(likeliest(self.probabilities)[0], return_inverse=True)[1]

    def signs(self, coordinates: dict[str, Array]) -> Array:
        """The `SIGNS` of each sample, which rise with its strangeness.

        They are its distance to its neighbours, that distance against the neighbours' own, how nearly two
        centres tie, the neighbours' doubt, and the distance that no label has shaped.
        """
        metrics, weights = self.predictor.metrics, self.predictor.weights
        learned = sum(
            weight * self._learned_signs(space, metric.embed(coordinates))
            for metric, weight, space in zip(metrics, weights, self.spaces, strict=False)
        )
        points = coordinates[metrics[0].family]
        plain = self.spaces[-1].neighbours(points, _NEAR)[1].mean(axis=1)
        if metrics[0].family not in BY_LENGTH:  # what the axes leave out of a unit sample is a distance too
            plain += np.maximum(1 - squared_lengths(points), 0)
        return np.column_stack([learned, np.log(plain)])

    def keep_together(self, coordinates: dict[str, Array]) -> Array:
        """Which of these samples are plainly nearer to each other than to the members."""
        members = self.spaces[0]
        points = self.predictor.metrics[0].embed(coordinates)
        among, away = (
            space.neighbours(points, _NEAR)[1].mean(axis=1)
            for space in (members._replace(points=points), members)
        )
        return among < _PLAINLY * away

    def _learned_signs(self, space: _Space, points: Array) -> Array:
        found, distances = space.neighbours(points, _VOTERS)
        remoteness = np.log(distances[:, :_NEAR]).mean(axis=1)
        near, places = np.unique(found[:, :_NEAR], return_inverse=True)
        theirs = np.log(space.neighbours(space.points[near], _NEAR)[1]).mean(axis=1)
        contrast = remoteness - theirs[places.reshape(len(points), -1)].mean(axis=1)

        tie, clusters = np.zeros(len(points)), self.clusters
        if not space.unsigned:  # lines have no centre
            centres = matmul(membership(clusters, clusters.max() + 1, mean=True), space.points)
            gaps = nearest(points, centres, 2)[1] + _TINY
            tie = np.log(gaps[:, 0] / gaps[:, -1])
        votes = np.exp(-2 * distances / distances.mean(axis=1, keepdims=True))
        votes = listed_graph(found, votes / votes.sum(axis=1, keepdims=True), len(space.points))
        doubt = np.log(1.01 - likeliest(votes @ self.probabilities)[1])
        return np.column_stack([remoteness, contrast, tie, doubt])


def at_rows(coordinates: dict[str, Array], rows: Array | slice) -> dict[str, Array]:
    return {family: points[rows] for family, points in coordinates.items()}
