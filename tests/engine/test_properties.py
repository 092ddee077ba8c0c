"""Properties of the constraint encoding and of the proximal operators."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import model as reference
from tlrr._supervision.encoding import check_consistent, encode
from tlrr.baselines._admm import nuclear_step, reconstruction_step
from tlrr.tensor import tnn, tsvt

pairs = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=4)
sizes = st.floats(0.01, 5)


def numbers(shape):
    return arrays(float, shape, elements=st.integers(-30, 30).map(lambda tenths: tenths / 10))


@given(arrays(int, 4, elements=st.integers(-1, 1)), pairs, pairs)
def test_constraints_are_refused_exactly_when_no_clustering_fits(y, must, cannot):
    constraints = encode(4, y, must, cannot)
    satisfiable = any(
        all(label in (-1, cluster) for label, cluster in zip(y, clusters, strict=True))
        and all(clusters[i] == clusters[j] for i, j in must)
        and all(clusters[i] != clusters[j] for i, j in cannot)
        for clusters in itertools.product(range(6), repeat=4)
    )
    if satisfiable:
        check_consistent(constraints)
        assert_array_equal(constraints.signs(), reference.constraint_signs(4, y, must, cannot))
    else:
        with pytest.raises(ValueError, match="contradict"):
            check_consistent(constraints)


@given(numbers((3, 4, 3)), numbers((3, 4, 3)), sizes)
def test_no_nearby_tensor_beats_tsvt(A, direction, tau):
    def cost(X):
        return tau * tnn(X) + np.sum((X - A) ** 2) / 2

    best = tsvt(A, tau)
    assert cost(best) <= cost(best + 0.01 * direction) + 1e-9


@given(numbers(st.tuples(st.integers(1, 6), st.integers(1, 6))), sizes)
def test_thresholding_matches_a_full_svd(A, tau):
    U, values, Vh = np.linalg.svd(A, full_matrices=False)
    assert_allclose(
        nuclear_step(A.shape, A.dtype)(A, tau)[0], (U * np.maximum(values - tau, 0)) @ Vh, atol=1e-8
    )


@given(numbers((5, 3)), numbers((5, 5)), numbers((5, 5)), sizes)
def test_no_nearby_representation_beats_the_reconstruction_step(X, anchor, direction, weight):
    def cost(Z):
        return weight * np.linalg.norm(X - Z @ X, axis=1).sum() + np.sum((Z - anchor) ** 2) / 2

    best = reconstruction_step(X, None, weight)(anchor, 1)[0]
    assert cost(best) <= cost(best + 0.01 * direction) + 1e-6
