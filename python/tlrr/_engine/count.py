"""Which cut of the tree is the number of clusters."""

from __future__ import annotations

import numpy as np

from .._assignment.enforcement import fewest_clusters
from .._numerics.scores import softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .records import Options
from .tree import Tree
from .weights import Signs, weighted

_SMALLEST_MEAN_SIZE = 3
_CLOSED = 1e-3  # a conductance that counts as none


def choose_count(tree: Tree, given: Constraints, options: Options) -> tuple[list[int], float]:
    """The likeliest count and then two others, and the doubt: how far off the first is expected to be."""
    known = len(given.classes)
    least = max(options.fewest, known or min(2, int(given.groups.max()) + 1))
    counts, signs = cut_signs(tree, known, least if options.soft else fewest_clusters(given, least))
    allowed = (counts <= given.groups.max() + 1) | (counts == counts[0]) | options.soft
    scores = weighted("count with labels" if known else "count", signs)
    counts, scores = counts[allowed], scores[allowed]
    chances, best = softmax(scores[None])[0], np.argsort(-scores, kind="stable")[:3]
    doubt = softmax(scores[None] / 4)[0] @ np.abs(np.log(counts / counts[best[0]]))
    return counts[best[chances[best] > 0.05 * chances[best[0]]]].tolist(), float(doubt) + 1e-9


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
    musts, cannots = (np.append(0, np.cumsum(nodes[name][n:])) for name in ("must_links", "cannot_links"))
    signs = {
        "log count": np.log(new),
        "log count, squared": np.log(new) ** 2,
        "modularity": total(volume - nodes["boundary"] / root["volume"] - volume**2),
        "lifetime": total(size * _lifetimes(nodes)) / members,
        "crispness": crispness,
        "crispness × log count": crispness * np.log(new),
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


def _crispness(nodes: Array) -> Array:
    """The log ratio of each node's conductance between its two children, and to all else."""
    parents, smaller = nodes["parent"][:-1], np.full(len(nodes), np.inf)
    np.minimum.at(smaller, parents, nodes["volume"][:-1])
    cut = np.maximum(np.bincount(parents, nodes["boundary"][:-1], len(nodes)) - nodes["boundary"], 0) / 2
    inner, outer = cut / (smaller + 1e-9), nodes["boundary"] / (nodes["volume"] + 1e-9)
    return np.log((inner + _CLOSED) / (outer + _CLOSED)) * (nodes["size"] > 1)
