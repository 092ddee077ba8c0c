"""The choice of questions, on made-up probabilities."""

from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from tlrr._fitted.questions import Questioner
from tlrr._supervision.encoding import encode


def beliefs(clusters, k):
    """Each sample hesitates between its cluster and the next."""
    n = len(clusters)
    doubt = np.random.default_rng(0).uniform(0, 0.4, n)
    columns = np.c_[clusters, (clusters + 1) % k].ravel()
    return sp.csr_array((np.c_[1 - doubt, doubt].ravel(), columns, np.arange(0, 2 * n + 1, 2)), (n, k))


def answered(truth, pairs, y=None):
    pairs = np.array(pairs, int).reshape(-1, 2)
    same = np.equal(*truth[pairs].T)
    return encode(len(truth), y, pairs[same], pairs[~same])


def test_answers_gather_into_one_group_for_each_class_although_the_fit_is_wrong():
    truth = np.arange(400) % 4
    # Classes 0 and 1 share a cluster, and class 2 is split.
    clusters = np.where(np.arange(400) % 8 == 2, 3, np.array([0, 0, 1, 2])[truth])
    questioner, pairs = Questioner(beliefs(clusters, 4), answered(truth, [])), []
    for _ in range(60):
        pairs.append(next(questioner.questions(answered(truth, pairs))))
    known = answered(truth, pairs)
    hubs = np.flatnonzero(np.bincount(known.groups) > 1)
    assert sorted(truth[known.groups == hub][0] for hub in hubs) == [0, 1, 2, 3]
    parted = set(map(frozenset, known.groups[known.cannot_link].tolist()))
    assert parted >= set(map(frozenset, combinations(hubs.tolist(), 2)))


@pytest.mark.parametrize("seed", range(5))
def test_every_open_question_comes_once_and_no_other(seed):
    rng, truth = np.random.default_rng(seed), np.arange(12) % 3
    pairs = [rng.choice(12, 2, replace=False) for _ in range(8)]
    known = answered(truth, pairs, np.where(rng.random(12) < 0.2, truth, -1))
    groups, free = known.groups.tolist(), known.implied_labels < 0
    expected = {
        frozenset((groups[a], groups[b]))
        for a, b in combinations(range(12), 2)
        if groups[a] != groups[b] and (free[a] or free[b])
    } - set(map(frozenset, known.groups[known.cannot_link].tolist()))
    asked = known.groups[Questioner(beliefs(truth, 3), known).first(known, 1000)].tolist()
    assert (len(asked), set(map(frozenset, asked))) == (len(expected), expected)


def test_sparse_probabilities_give_the_same_questions_and_stay_sparse(monkeypatch):
    truth = np.arange(6000) % 300
    sparse, known = beliefs(truth, 300), answered(truth, [(0, 1), (0, 300), (5, 906)])
    expected = Questioner(sparse.toarray(), known).first(known, 500)
    monkeypatch.setattr(sp.csr_array, "toarray", None)
    assert_array_equal(Questioner(sparse, known).first(known, 500), expected)
