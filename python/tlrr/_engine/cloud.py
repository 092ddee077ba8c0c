"""Whether the samples are one cloud: no more structured than a Gaussian of their shape (the gap statistic)."""

from __future__ import annotations

import numpy as np

from .._graph.distances import Geometry
from .._numerics.linalg import eigh, normalise
from .._numerics.native import kmeans, matmul, nearest
from .._numerics.types import Array
from .config import CONFIG
from .distances import evenly
from .weights import Signs, weighted


def is_one_cloud(geometry: Geometry) -> bool:
    return bool(weighted("one cloud", cloud_signs(geometry)) > 0)


def cloud_signs(geometry: Geometry) -> Signs:
    """Each sign is the log of how many times tighter the samples lie than the Gaussian's do."""
    points = geometry.coordinates.get("standard", geometry.coordinates["direction"])
    points, rng = points[evenly(geometry.oddness, CONFIG.few_samples)], np.random.default_rng(0)
    points = rng.permutation(points - points.mean(axis=0))
    spreads = np.sqrt(np.maximum(eigh(matmul(points.T, points) / len(points))[0], 0))
    noise = rng.standard_normal(points.shape, np.float32)
    noise = spreads * (noise - noise.mean(axis=0)) / noise.std(axis=0)
    neighbours, lines, *centres = _looseness(noise) - _looseness(points)
    gaps = {"neighbours": neighbours, "lines": lines, "centres": max(centres)}
    # A gap of any size may be chance among few samples, and among many a tiny one is not.
    scale = np.sqrt(min(len(points), CONFIG.shape_samples) * points.shape[1])
    return {"constant": 1} | {name: np.arcsinh(max(gap, 0) * scale / 10) for name, gap in gaps.items()}


def _looseness(points: Array) -> Array:
    """Mean log squared distances: to neighbours, to neighbours as lines, and to a few k-means centres."""
    some, lines = points[: CONFIG.shape_samples], normalise(points)
    to_neighbours = nearest(some, points, 4)[1][:, 1:]
    to_lines = nearest(lines[: len(some)], lines, 4, unsigned=True)[1][:, 1:]
    to_centres = [
        nearest(some, kmeans(some, min(count, len(some) - 1), 2, np.random.default_rng(0)), 1)[1].mean()
        for count in (2, 4, 8)
    ]
    return np.array([np.log(each + 1e-9).mean() for each in (to_neighbours, to_lines, *to_centres)])
