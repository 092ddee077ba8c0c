"""Which cut of the tree is the number of clusters."""

from __future__ import annotations

import numpy as np

from .._assignment.enforcement import fewest_clusters
from .._numerics.linalg import normalise
from .._numerics.native import matmul, nearest
from .._numerics.scores import membership, softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .records import Options
from .tree import Tree
from .weights import Signs, weighted

_SMALLEST_MEAN_SIZE = 3
_OVERSURE = 4
_BATCH_SHIFT, _PARALLEL = 0.5, 0.7  # of the gap between known classes; a cosine
_CLOSED = 1e-3  # a conductance that counts as none


def choose_count(tree: Tree, points: Array, given: Constraints, options: Options) -> tuple[list[int], float]:
    """The likeliest count and up to two others, and the doubt: the expected log ratio to the true count."""
    known, n_groups = len(given.classes), given.n_samples if options.soft else int(given.groups.max()) + 1
    least = max(options.fewest, known or min(2, n_groups))
    least = least if options.soft else fewest_clusters(given, least)
    counts, signs = cut_signs(tree, known, least)
    scores = weighted("count with labels" if known else "count", signs)
    counts, scores = counts[counts <= max(n_groups, least)], scores[counts <= max(n_groups, least)]
    # The weights are fitted to choose, which makes their softmax far surer than the choice is.
    chances, best = softmax(scores[None] / _OVERSURE)[0], np.argsort(-scores, kind="stable")[:3]
    likeliest = counts[best[chances[best] > chances[best[0]] / 2]].tolist()
    doubt = float(chances @ np.abs(np.log(counts / likeliest[0])))
    if likeliest[0] > known > 1:
        shifted = _count_shifted(points, tree.clusters(known, likeliest[0]), given)
        likeliest = list(dict.fromkeys([max(likeliest[0] - shifted, least), *likeliest]))
    return likeliest, doubt


def _count_shifted(points: Array, clusters: Array, given: Constraints) -> int:
    """The new clusters that are another batch: near a known class, and shifted as one of another class is."""
    known = len(given.classes)
    classes = matmul(membership(given.labels, known, mean=True), points)
    centres = matmul(membership(clusters, clusters.max() + 1, mean=True), points)[known:]
    gaps = nearest(classes, classes, 2)[1][:, 1]
    closest, distances = (each[:, 0] for each in nearest(centres, classes, 1))
    near = np.flatnonzero(distances < _BATCH_SHIFT**2 * np.minimum(gaps[closest], np.median(gaps)))
    shifts = normalise(centres[near] - classes[closest[near]])
    is_parallel = (matmul(shifts, shifts.T) > _PARALLEL) & (closest[near, None] != closest[near])
    return int(is_parallel.any(axis=1).sum())


def cut_signs(tree: Tree, n_known: int, least: int) -> tuple[Array, Signs]:
    """Every count from `least` up, and the signs of its cut. They describe the cut's unnamed clusters."""
    nodes, n = tree.nodes, tree.n_samples
    size, root = nodes["size"].astype(float), nodes[-1]
    most = int(min(tree.totals(np.ones(len(nodes))).max(), n // _SMALLEST_MEAN_SIZE))
    counts = np.arange(least, max(least, n_known + most) + 1)
    levels, new = tree.levels(counts - n_known), np.maximum(counts - n_known, 1)

    def total(values: Array) -> Array:
        return tree.totals(values)[levels]

    members, volume = np.maximum(total(size), 1), nodes["volume"] / root["volume"]
    crispness = total(size * _crispness(nodes)) / members
    apart = _children_apart(nodes)
    musts, cannots = (np.append(0, np.cumsum(nodes[name][n:])) for name in ("must_links", "cannot_links"))
    modularity, grain = total(volume - nodes["boundary"] / root["volume"] - volume**2), _grain(nodes)
    signs: dict[str, Array | float] = {
        "log count": np.log(new),
        "modularity": modularity,
        "lifetime": total(size * _lifetimes(nodes)) / members,
        "crispness": crispness,
        "crispness × log count": crispness * np.log(new),
        "inside a crisp node": total(size * _outdone(nodes, _crispness(nodes))) / members,
        "divisible": total(size * apart * (size > 2)) / members,
        "apart": total(size * apart[nodes["parent"]]) / members,
        "inside a far node": total(size * _outdone(nodes, apart[nodes["parent"]])) / members,
        "grain × log count": grain * np.log(new),
        "grain × modularity": grain * modularity,
    }
    if not n_known:
        return counts, signs | {
            "broken must-links": (musts[-1] - musts[levels]) / (musts[-1] + 5),
            "broken cannot-links": cannots[levels] / (cannots[-1] + 5),
        }
    missing = -root["labels"] * np.log1p(-np.minimum(members / n, 0.999))  # less the log chance of no label
    signs |= {
        "any new": 1,
        "label rate": np.log(root["labels"] / n),
        "labels each": np.log(root["labels"] / n_known),
        "growth": np.log(counts / n_known),
        "missing labels": np.log1p(missing / new),
    }
    return counts, {name: sign * (counts > n_known) for name, sign in signs.items()}


def _lifetimes(nodes: Array) -> Array:
    """The log of one plus how far the linkage falls between the making of each node and its merging."""
    n = (len(nodes) + 1) // 2
    heights = np.minimum.accumulate(nodes["linkage"][n:])
    heights = np.append(np.full(n, heights[0]), heights)
    return np.log1p(heights - heights[nodes["parent"]])


def _children_apart(nodes: Array) -> Array:
    """The log ratio of each node's scatter to that within its two children."""
    within = np.bincount(nodes["parent"][:-1], nodes["scatter"][:-1], len(nodes))
    return -np.log(np.clip((within + 1e-12) / (nodes["scatter"] + 1e-12), 0.005, 1))


def _grain(nodes: Array) -> float:
    """The log share of the variance within small nodes. It is low in few dimensions, where cuts are clean."""
    variances, size = nodes["scatter"] / nodes["size"], nodes["size"]
    small = variances[(size >= min(8, size[-1] / 4)) & (size <= 32)]
    return float(np.log(np.median(small) / (variances[-1] + 1e-12) + 0.003) + 1) if len(small) else 0


def _outdone(nodes: Array, values: Array) -> Array:
    """By how much some ancestor of each node, short of the root, has a larger value than it, and than 1."""
    above = nodes["parent"] % len(nodes)
    best = np.append(values[:-1], 0)[above]
    while (above != above[above]).any():  # pointer jumping
        best, above = np.maximum(best, best[above]), above[above]
    return np.maximum(best - np.maximum(values, 1), 0)


def _crispness(nodes: Array) -> Array:
    """The log ratio of each node's conductance between its two children, and to all else."""
    parents, smaller = nodes["parent"][:-1], np.full(len(nodes), np.inf)
    np.minimum.at(smaller, parents, nodes["volume"][:-1])
    cut = np.maximum(np.bincount(parents, nodes["boundary"][:-1], len(nodes)) - nodes["boundary"], 0) / 2
    inner, outer = cut / (smaller + 1e-9), nodes["boundary"] / (nodes["volume"] + 1e-9)
    return np.log((inner + _CLOSED) / (outer + _CLOSED)) * (nodes["size"] > 1)
