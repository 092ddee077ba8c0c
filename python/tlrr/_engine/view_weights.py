"""How to measure each view, and how much it should count."""

from __future__ import annotations

import numpy as np

from .._graph.coordinates import Frames, standard_frame
from .._graph.diffusion import heat, remoteness
from .._graph.distances import Geometry
from .._graph.fusion import Fusion, ViewMap, Views
from .._graph.learned import neighbour_graph
from .._graph.neighbours import find_neighbours
from .._numerics.graphs import neighbour_count
from .._numerics.linalg import principal_axes, squared_lengths, unit_rows
from .._numerics.types import RANK, Array, Samples, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import few_classes, folds, restricted, supervised_sample
from .config import CONFIG
from .distances import weigh_distances

_MOST_PAIRS = 300
_PRIOR_ANSWERS = 20  # taken as right, so that a few answers leave the views about equal
_PROVING_ANSWERS = 10  # from about so many, skill alone vouches for a view
_UNRELATED = 0.04  # a likeness that chance does not reach
_BORNE_OUT = 0.25  # of the best likeness between two views; noise has next to none


def learn_fusion(views: Views, given: Constraints, rng: np.random.Generator) -> Fusion:
    """A view counts as far as it predicts held-out answers, and some other view bears it out."""
    maps = [
        _view_map(X[rows], restricted(given, rows))
        for X, rows in zip(views.samples, map(np.flatnonzero, views.present), strict=True)
    ]
    rows = supervised_sample(given, CONFIG.weighing_samples, rng)
    sample, given = views.subset(rows), restricted(given, rows)
    points = [
        each.embed(X, present) for each, X, present in zip(maps, sample.samples, sample.present, strict=True)
    ]
    answers, seed = [np.empty(0)] * len(maps), int(rng.integers(2**32))
    kinship = np.zeros((len(maps), len(maps)))
    for view, rows in enumerate(map(np.flatnonzero, sample.present)):
        if len(rows) < 2:
            continue
        neighbours = find_neighbours(points[view][rows], neighbour_count(len(rows)))
        graph = neighbour_graph(points[view][rows], neighbours)
        keys = squared_lengths(points[view][rows])
        answers[view] = _gains(graph, restricted(given, rows), keys, np.random.default_rng(seed))
        for other in set(range(len(maps))) - {view}:
            kinship[view, other] = _likeness(points[other][rows], neighbours.indices)
    kin = np.maximum(kinship, kinship.T).max(axis=1)
    if kin.max() < _UNRELATED:  # then a view can only be borne out by itself
        kin = np.array(
            [_coherence(X[present]) for X, present in zip(sample.samples, sample.present, strict=True)]
        )
    gain, count = np.array([(max(gains.sum(), 0), len(gains)) for gains in answers]).T
    skill, proof = (gain + _PRIOR_ANSWERS) / (count + _PRIOR_ANSWERS), gain / (count + _PROVING_ANSWERS)
    support = np.clip((kin + 0.01) / (_BORNE_OUT * kin.max() + 0.01), proof, 1)
    weights = np.square(skill * support) + 1e-6
    return Fusion.of(maps, weights / weights.sum(), views)


def _view_map(X: Samples, given: Constraints) -> ViewMap:
    """Directions or standardised columns, whichever the evidence prefers."""
    rng = np.random.default_rng(0)  # whatever the order of the views
    standard, unit_mismatch = standard_frame(X, rng)
    frames = Frames(principal_axes(unit_rows(X), RANK, rng)[1].astype(np.float32), standard)
    geometry = Geometry(frames.coordinates(X), np.empty(0), unit_mismatch)
    if standard is not None:
        rows = supervised_sample(given, CONFIG.weighing_samples, rng)
        [best] = weigh_distances(
            geometry.subset(rows), restricted(given, rows), 1, ["direction", "standard"]
        ).weights
        frames = frames.keeping([best.family])
    return ViewMap.of(frames, geometry.coordinates)


def _gains(graph: Sparse, given: Constraints, keys: Array, rng: np.random.Generator) -> Array:
    """For each held-out answer: 1 if the graph ranks it first, and 0 on average by chance."""
    given = few_classes(given, CONFIG.most_clusters, rng)
    misses = [remoteness(graph, rng.permutation(given.must_link)[:_MOST_PAIRS])]
    for kept, held in folds(given, 3, keys) if len(given.classes) > 1 else ():
        scores = heat(graph, kept.labels, len(kept.classes))[held.labelled]
        own = np.take_along_axis(scores, held.labels[held.labelled, None], 1)
        misses.append(((np.sign(scores - own) + 1).sum(axis=1) - 1) / (2 * len(given.classes) - 2))
    return 1 - 2 * np.concatenate(misses)


def _coherence(X: Samples) -> float:
    """The likeness of a view's even and odd columns."""
    if min(X.shape) < 2:
        return 0
    halves, rng = [], np.random.default_rng(0)
    for half in (X[:, ::2], X[:, 1::2]):
        frame = standard_frame(half, rng)[0]
        if frame is None:
            points = Frames(principal_axes(unit_rows(half), RANK, rng)[1], None).coordinates(half)[
                "direction"
            ]
        else:
            points = frame.coordinates(half)
        halves.append(points - points.mean(axis=0))
    return _likeness(halves[0], find_neighbours(halves[1], neighbour_count(X.shape[0])).indices)


def _likeness(points: Array, neighbours: Array) -> float:
    """The correlation between centred points and those of their neighbours in another view."""
    products = np.einsum("ij,ij->", points, points[neighbours].mean(axis=1))
    return max(float(products / (squared_lengths(points).sum() + 1e-12)), 0)
