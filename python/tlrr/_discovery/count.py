"""The number of clusters, for n_clusters="auto": the graph's communities at the resolution that fits best."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from .._assignment.enforcement import fewest_clusters
from .._graph.learned import LearnedGraph
from .._numerics.graphs import agreement, degrees, neighbour_count
from .._numerics.linalg import normalise, squared_distances
from .._numerics.native import matmul, nearest
from .._numerics.scores import membership
from .._numerics.threads import parallel_map
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .partitions import coarser, ladder, silhouettes, supervision_errors
from .special_counts import exact_count, is_one_cloud
from .unlabelled import STRAY_LABELS, Layout

# A partition's score is its silhouette, less four costs with these weights.
_WIDE_CUT, _CUT, _CROWDING, _ERRORS = 0.4, 0.7, 0.4, 2.5
_PRIOR_ANSWERS = 30
_SCORE_NOISE = 0.01
_PLAUSIBLE = 0.08  # how far below the best a score may lie
_MOST_COUNTS = 5
_APART, _APART_IN_LINE = 0.35, 0.65  # silhouettes that the pieces of one class seldom pass
_PLAINLY_APART = (0.4, 0.65)  # silhouettes
_BATCH_SHIFT, _PARALLEL = 0.5, 0.7  # of the gap between known classes; a cosine
_SAMPLE = 1500


def count_clusters(
    learned: LearnedGraph,
    layout: Layout,
    given: Constraints,
    rng: np.random.Generator,
    fewest: int,
    *,
    soft: bool,
) -> list[int]:
    """The plausible counts, the chosen one first. `learned` may be of a sample only."""
    # Answers that may be wrong prove nothing about the count.
    most = given.n_samples if soft else int(given.groups.max()) + 1
    least = max(min(fewest, most), len(given.classes) if soft else fewest_clusters(given))
    if least <= (exact := exact_count(learned.geometry)) <= most:
        return [exact]
    counts = _community_counts(layout, given, rng)
    if least == 1 < counts[0] and is_one_cloud(learned, counts[0], rng):
        counts.insert(0, 1)
    return list(dict.fromkeys(np.clip(counts, least, most).tolist()))[:_MOST_COUNTS]


def _community_counts(layout: Layout, given: Constraints, rng: np.random.Generator) -> list[int]:
    """First the median of those that score about best, since the very best would change with the seed."""
    partitions = ladder(layout.graph, 4, rng)
    if not partitions:
        return [1]
    partitions = coarser(partitions[0], layout.points) + partitions
    rows = np.sort(rng.permutation(given.n_samples)[:_SAMPLE])
    errors, answers = np.transpose([supervision_errors(pieces, given) for pieces in partitions])
    scores = _scores(layout, partitions, rows) - _ERRORS * errors / (answers + _PRIOR_ANSWERS)
    ranking = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores >= scores.max() - _PLAUSIBLE)]
    plausible = [partitions[index] for index in ranking]
    counts = np.array(parallel_map(lambda pieces: _count(layout, pieces, rows, given), plausible))
    weights = np.exp((scores[ranking] - scores.max()) / _SCORE_NOISE)
    median = np.searchsorted(np.cumsum(np.bincount(counts, weights)), weights.sum() / 2)
    return [int(median), *counts.tolist()]


def _scores(layout: Layout, partitions: list[Array], rows: Array) -> Array:
    graph, points, masses = layout.graph, layout.points, degrees(layout.graph)
    count = neighbour_count(len(points))
    around, distances = (each[:, 1:] for each in nearest(points[rows], points, 4 * count + 1))
    step = max(float(np.median(distances[:, :count].mean(axis=1))), 1e-3)
    smoothed = points
    for _ in range(4):  # in many dimensions, noise would favour the smallest clusters
        smoothed = (smoothed + matmul(graph, smoothed) / masses[:, None]) / 2
    smoothed = normalise(smoothed)

    def score(pieces: Array) -> float:
        wide_cut = np.mean(pieces[around] != pieces[rows, None])
        cut = (1 - agreement(graph, pieces)) / step  # short steps seldom cross any border
        crowding = np.square(np.bincount(pieces, masses) / masses.sum()).sum()
        # Groups that are smaller than a list of neighbours are always cut, however far apart they stand.
        small = np.mean(np.bincount(pieces)[pieces] <= count)
        apart = silhouettes(points, pieces, rows).mean() if small > _SCORE_NOISE else 0
        excused = small * np.interp(apart, _PLAINLY_APART, (0, 1))
        costs = (1 - excused) * (_WIDE_CUT * wide_cut + _CUT * cut) + _CROWDING * crowding
        return float(silhouettes(smoothed, pieces, rows).mean() - costs)

    return np.array(parallel_map(score, partitions))


def _count(layout: Layout, pieces: Array, rows: Array, constraints: Constraints) -> int:
    """The known classes, and the pieces whose lack of labels is no accident (a mixture of two rates)."""
    sizes, known = np.bincount(pieces), len(constraints.classes)
    if not known:
        return len(sizes)
    table = membership(pieces, len(sizes)) @ layout.places
    labels, may_be_new = table.sum(axis=1), ~_shifted_classes(layout.points, pieces, constraints)
    may_be_new[np.ravel(table.argmax(axis=0))] = False
    # Standing apart is worth up to six nats, and less where the known classes fall into pieces themselves.
    apart = membership(pieces[rows], len(sizes), mean=True) @ silhouettes(layout.points, pieces, rows)
    by_chance = max(_APART, _APART_IN_LINE / np.sqrt(_dimension(layout.points[rows], pieces[rows])))
    proof = 25 * np.clip(apart - by_chance, 0, 0.25) * min(1, known / np.count_nonzero(labels))
    proof = np.where(labels > 0, labels * np.log(STRAY_LABELS), proof)
    is_new = may_be_new * (labels == 0) / 2
    for _ in range(30):
        rate, share = (1 - is_new) @ labels / ((1 - is_new) @ sizes), (is_new.sum() + 0.1) / (len(sizes) + 1)
        is_new = may_be_new * expit(logit(share) + (1 - STRAY_LABELS) * rate * sizes + proof)
    return known + int(np.count_nonzero(is_new > 0.5))


def _dimension(points: Array, pieces: Array) -> float:
    """Along how many axes the pieces spread (the participation ratio). Along few, any cut looks clean."""
    offsets = points - matmul(membership(pieces, pieces.max() + 1, mean=True), points)[pieces]
    scatter = matmul(offsets.T, offsets).astype(float)
    return max(np.trace(scatter) ** 2 / (np.square(scatter).sum() + 1e-30), 1)


def _shifted_classes(points: Array, pieces: Array, constraints: Constraints) -> Array:
    """Which pieces are another batch: near a known class, and shifted from it as one of another class is."""
    count, known = pieces.max() + 1, len(constraints.classes)
    if known < 2:
        return np.zeros(count, bool)
    classes = matmul(membership(constraints.labels, known, mean=True), points)
    centres = matmul(membership(pieces, count, mean=True), points)
    gaps = np.partition(squared_distances(classes, classes), 1)[:, 1]
    closest, distances = (each[:, 0] for each in nearest(centres, classes, 1))
    near = np.flatnonzero(distances < _BATCH_SHIFT**2 * np.minimum(gaps[closest], np.median(gaps)))
    shifts, others = normalise(centres[near] - classes[closest[near]]), near[:_SAMPLE]
    is_parallel = matmul(shifts, shifts[: len(others)].T) > _PARALLEL
    return np.isin(
        np.arange(count), near[(is_parallel & (closest[near, None] != closest[others])).any(axis=1)]
    )
