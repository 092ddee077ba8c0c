"""What the default makes of pairs alone."""

import numpy as np
from numpy.testing import assert_array_equal

from tlrr import TensorLRR
from tlrr._supervision.encoding import encode
from tlrr._supervision.implied_classes import with_implied_classes


def test_groups_that_are_all_parted_become_classes():
    must = [(0, 1), (1, 2), (3, 4), (5, 6)]
    given = encode(9, None, must, [(0, 3), (2, 5), (4, 6), (7, 0)])
    found = with_implied_classes(given, None)
    assert_array_equal(found.labels, [0, 0, 0, 1, 1, 2, 2, -1, -1])
    assert (found.must_link.tolist(), found.cannot_link.tolist()) == ([], [[0, 7]])
    assert with_implied_classes(given, 2) is given
    unparted = encode(9, None, must, [(0, 3), (2, 5)])
    assert with_implied_classes(unparted, None) is unparted


def test_random_pairs_prefer_a_rough_partition_to_dust():
    rng, truth = np.random.default_rng(0), np.arange(2000) % 10
    pairs = rng.choice(2000, (300, 2), replace=False)
    same = np.equal(*truth[pairs].T)
    X = rng.normal(size=(10, 20))[truth] + 1.5 * rng.normal(size=(2000, 20))
    assert (
        5
        <= TensorLRR(random_state=0).fit(X, must_link=pairs[same], cannot_link=pairs[~same]).n_clusters_
        <= 20
    )


def test_a_sample_that_every_class_refuses_leaves_the_classes_in_place():
    must, cannot = [(0, 1), (1, 2), (3, 4), (4, 5)], [(0, 3), (6, 0), (6, 3)]
    assert with_implied_classes(encode(9, None, must, cannot), 2).labels.tolist() == [
        0,
        0,
        0,
        1,
        1,
        1,
        -1,
        -1,
        -1,
    ]
