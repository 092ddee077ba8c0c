"""The tree, against an agglomeration that recomputes everything from the samples."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from open_data import groups
from tlrr._engine.tree import Leaves
from tlrr._engine.weights import WEIGHTS
from tlrr._graph.learned import neighbour_graph
from tlrr._supervision.encoding import encode
from tlrr.datasets import draw_pairs


def leaves_of(X, *answers):
    points = X.astype(np.float32)
    return Leaves.of(neighbour_graph(points), points, encode(len(X), *answers))


def members(tree, node):
    start, size = tree.nodes[node][["start", "size"]]
    return frozenset(np.flatnonzero((tree.positions >= start) & (tree.positions < start + size)).tolist())


def plain_merges(leaves):
    """The formula of docs/method.md. Each class has at most one label, so a cluster's lead is its parity."""
    W, signs = leaves.edges.toarray(), leaves.edges.copy()
    signs.data = leaves.answers
    signs, points, is_labelled = signs.toarray(), leaves.points, leaves.labels >= 0

    def linkage(a, b):
        both = a, b = list(a), list(b)
        between, sizes = np.ix_(a, b), np.array([len(a), len(b)])
        if not W[between].any() and not signs[between].any():
            return -np.inf
        volumes = np.array([W[each].sum() for each in both])
        boundaries = volumes - [W[np.ix_(each, each)].sum() for each in both]
        scatter = sum(np.square(points[each] - points[each].mean(axis=0)).sum() for each in both)
        gap = min(abs(is_labelled[a].mean() - is_labelled[b].mean()), is_labelled.mean())
        terms = {
            "smaller": np.log(sizes.min()),
            "larger": np.log(sizes.max()),
            "distance": np.log(
                np.square(points[a].mean(axis=0) - points[b].mean(axis=0)).sum() + leaves.grain
            ),
            "spread": np.log(scatter / sizes.sum() + leaves.grain),
            "openness": np.log((boundaries + 1e-3) / (volumes + 1e-3)).min(),
            "label rates": np.log1p(gap * sizes.min()),
            "other class": np.log1p(min(is_labelled[each].sum() % 2 for each in both)),
            "must-links": np.log1p((signs[between] > 0).sum()),
            "cannot-links": np.log1p((signs[between] < 0).sum()),
        }
        paris = (
            np.log(W[between].sum() + np.exp(WEIGHTS["linkage"]["log floor"])) - np.log(volumes + 1e-3).sum()
        )
        return paris + sum(WEIGHTS["linkage"][name] * term for name, term in terms.items())

    clusters = [frozenset([i]) for i in range(len(W))]
    while len(clusters) > 1:
        a, b = max(combinations(clusters, 2), key=lambda pair: linkage(*pair))
        clusters = [each for each in clusters if each not in (a, b)] + [a | b]
        yield a | b, linkage(a, b)


@pytest.mark.parametrize("seed", range(3))
def test_the_merges_are_those_of_the_formula(seed):
    X, truth = groups(3, 9, seed, width=3, spread=0.6)
    y = np.full(27, -1)
    y[np.unique(truth, return_index=True)[1]] = range(3)
    leaves = leaves_of(X, y, *draw_pairs(truth, 4, random_state=seed))
    tree = leaves.grown()
    sets, linkages = zip(*plain_merges(leaves), strict=True)
    assert [members(tree, 27 + merge) for merge in range(26)] == list(sets)
    assert_allclose(tree.nodes["linkage"][27:], linkages, atol=1e-3)


def test_cuts_nest_and_have_the_count_even_if_the_graph_is_in_pieces():
    tree = leaves_of(groups(12, 20, spread=0.01)[0]).grown()
    cuts = [tree.clusters(0, k) for k in range(1, 40)]
    assert [len(set(cut)) for cut in cuts] == list(range(1, 40))
    for coarse, fine in pairwise(cuts):
        assert len(set(zip(coarse, fine, strict=True))) == len(set(fine))


def test_unnamed_nodes_follow_the_classes():
    X, truth = groups(4, 30)
    y = np.where((truth < 2) & (np.arange(120) < 30), truth, -1)
    clusters = leaves_of(X, y).grown().clusters(2, 4)
    assert_array_equal(clusters[truth < 2], truth[truth < 2])
    assert sorted(np.unique(clusters[truth == group]).item() for group in (2, 3)) == [2, 3]
