"""A sample's tensor model, extended linearly to all the samples."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from .._fitted.outliers import outlier_scores
from .._graph.coordinates import Frames, StandardFrame
from .._numerics.factored import FactoredMatrix
from .._numerics.linalg import squared_lengths
from .._numerics.memory import release_freed_memory
from .._numerics.native import matmul
from .._numerics.scores import membership
from .._numerics.types import MANY_COLUMNS, Array, Samples
from .records import Result, Solved
from .store import Store


def extended(result: Result, store: Store, frames: Frames, rows: Array) -> Result:
    """From the model of these rows. Z and B keep only those rows, and get a column for each sample."""
    release_freed_memory()
    predictor, solution, n = result.predictor, result.solved.solution, len(result.labels)
    sample = predictor.coordinates["direction"]
    inverse = sample / (squared_lengths(sample.T) + 1e-4)  # the coordinates are orthogonal

    def left_factor(matrix: FactoredMatrix) -> Array:
        right = matmul(matrix.right.T, inverse)
        return (right if matrix.left is None else matmul(matrix.left, right)).astype(np.float32)

    rebuilt = matmul(left_factor(solution.representation).T, sample)
    coordinates = {
        family: np.empty((n, points.shape[1]), np.float32)
        for family, points in predictor.coordinates.items()
        if family != "subspace"
    }
    measures, start = [], 0
    for part, measured in store.map_chunks(partial(_measure, predictor.frames, frames.standard, rebuilt)):
        for family, points in coordinates.items():
            points[start : start + len(measured)] = part[family]
        measures.append(measured)
        start += len(measured)
    errors, empty, wildness = np.concatenate(measures).T
    directions = coordinates["subspace"] = coordinates["direction"]
    placing = membership(rows, n)

    def extend(matrix: FactoredMatrix) -> FactoredMatrix:
        return FactoredMatrix(placing @ sp.csr_array(left_factor(matrix)), directions)

    solution = replace(
        solution,
        representations=[extend(solution.representation)],
        augmented_constraints=extend(solution.augmented_constraints),
        view_error_lengths=errors[None],
    )
    return replace(
        result,
        predictor=replace(predictor, coordinates=coordinates),
        solved=Solved(solution, outlier_scores(errors, empty > 0, wildness)),
        has_empty_rows=bool(empty.any()),
    )


def _measure(
    frames: Frames, standard: StandardFrame | None, rebuilt: Array, X: Samples
) -> tuple[dict[str, Array], Array]:
    """The coordinates, and a column each of error lengths, emptiness and wildness."""
    coordinates = frames.coordinates(X)
    points = coordinates["direction"]
    lengths = squared_lengths(points)
    errors = np.sqrt(squared_lengths(points - matmul(points, rebuilt)) + (lengths > 0) * np.abs(1 - lengths))
    wildness = np.zeros(len(points)) if standard is None else standard.wildness(X)
    return coordinates, np.column_stack([errors, (lengths == 0) & (X.shape[1] >= MANY_COLUMNS), wildness])
