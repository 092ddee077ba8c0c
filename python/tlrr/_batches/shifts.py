"""A first shift for each batch, by iterative closest points. Unlike centring, it lets classes be missing."""

from __future__ import annotations

import numpy as np

from .._numerics.linalg import squared_lengths
from .._numerics.native import kmeans, matmul, nearest
from .._numerics.scores import members_of
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .tallies import TINY, means

_MOST_CELLS, _CELL_SIZE = 30, 10
_LEAST_REFERENCE, _MOST_REFERENCE, _MOST_SLID = 60, 3000, 1000  # rows
_STEPS = 12
_LENGTH_COST = 0.1  # beside the misfit, both on a log scale: of two like fits, the shorter shift wins
_NARROW = 1 / 3  # of the reference's breadth; such a batch may be one class, which fits anywhere
_USUAL = 4  # times the median squared length of the wide batches' shifts
_LEAST_ANSWERS = 3


def first_shifts(points: Array, batches: Array, given: Constraints, rng: np.random.Generator) -> Array:
    """The widest batch is the reference. The others slide onto it in waves, and join it."""
    count = batches.max() + 1
    members, centres = members_of(batches, count), means(points, batches, count)
    sizes = np.bincount(batches)
    widths = np.bincount(batches, squared_lengths(points - centres[batches])) / np.maximum(sizes - 1, 1)
    order = np.lexsort((-widths * (1 - np.maximum(sizes, 1) ** -0.5), -_class_counts(batches, given)))
    order = order[sizes[order] > 0]
    done = 1 + np.searchsorted(np.cumsum(sizes[order]), min(_LEAST_REFERENCE, len(points) // 10))
    # Batches too small to be a reference alone are centred to make one.
    shifts, first = np.zeros_like(centres), order[:done]
    shifts[first] = centres[first] - centres[first].mean(axis=0)
    is_free = ~holds_own_class(batches, given)
    shifts[~is_free] = 0
    lengths = squared_lengths(shifts[first[1:]]).tolist()
    while done < len(order):
        rows = rng.permutation(np.concatenate([members[each] for each in order[:done]]))[:_MOST_REFERENCE]
        reference = points[rows] - shifts[batches[rows]]
        cells = kmeans(reference, int(np.clip(len(rows) // _CELL_SIZE, 1, _MOST_CELLS)), 1, rng)
        breadth = _breadth(reference, cells)
        for batch in order[done : 2 * done][is_free[order[done : 2 * done]]]:
            shift, misfit = slide(points[members[batch]], cells, reference.mean(axis=0))
            is_wide = _breadth(points[members[batch]], cells) >= _NARROW * breadth
            if is_wide:
                lengths.append(shift @ shift)
            if is_wide or shift @ shift <= max(misfit / 2, _USUAL * np.median(lengths or [0])):
                shifts[batch] = shift
        done *= 2
    return shifts


def slide(points: Array, cells: Array, middle: Array) -> tuple[Array, float]:
    """The shift that lays the points on the cells, from no shift or from centring; and the usual misfit."""
    points = points[:: 1 + len(points) // _MOST_SLID]
    fits = [_descend(points, cells, start) for start in (np.zeros_like(middle), points.mean(axis=0) - middle)]
    shift, misfit = min(
        fits, key=lambda fit: np.log(fit[1]) + _LENGTH_COST * np.log1p(fit[0] @ fit[0] / fit[1])
    )
    # James and Stein's factor: the mean of a few rows is mostly their own noise.
    noise = misfit / (len(points) - 1) if len(points) > 1 else np.inf
    return shift * max(0, 1 - noise / max(float(shift @ shift), TINY)), misfit


def _descend(points: Array, cells: Array, shift: Array) -> tuple[Array, float]:
    for _ in range(_STEPS):
        closest, distances = (each[:, 0] for each in nearest(points - shift, cells, 1))
        distances = distances + TINY
        # Rows far beyond the usual misfit may be of a class that the cells lack, and hardly pull.
        usual = np.partition(distances, len(points) // 4)[len(points) // 4]
        pulls = (usual / np.maximum(distances, usual)) ** 4
        shift, before = np.einsum("i,ij->j", pulls / pulls.sum(), points - cells[closest]), shift
        if np.square(shift - before).sum() < 1e-4 * usual:
            break
    return shift, float(np.exp(np.log(distances).mean()))


def _breadth(points: Array, cells: Array) -> float:
    """The points' variance in the directions that tell the cells apart."""
    return float(matmul(points, (cells - cells.mean(axis=0)).T).var(axis=0).sum())


def holds_own_class(batches: Array, given: Constraints) -> Array:
    """Which batches the answers part from others, and neither divide nor tie to any other."""
    count = batches.max() + 1
    must, cannot = batches[given.must_link], batches[given.cannot_link]
    is_inside = cannot[:, 0] == cannot[:, 1]
    table = _label_table(batches, given)
    shared = np.count_nonzero(table, axis=0) > 1
    labels = table.sum(axis=1)
    parted = np.bincount(cannot[~is_inside].ravel(), minlength=count) + labels * (labels < labels.sum())
    is_own = (
        (parted >= _LEAST_ANSWERS) & (np.count_nonzero(table, axis=1) < 2) & ~table[:, shared].any(axis=1)
    )
    is_own[cannot[is_inside, 0]] = False
    is_own[must[must[:, 0] != must[:, 1]]] = False
    return is_own


def _class_counts(batches: Array, given: Constraints) -> Array:
    return np.count_nonzero(_label_table(batches, given), axis=1)


def _label_table(batches: Array, given: Constraints) -> Array:
    table = np.zeros((batches.max() + 1, len(given.classes)), np.int32)
    np.add.at(table, (batches[given.labelled], given.labels[given.labelled]), 1)
    return table
