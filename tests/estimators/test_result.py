"""`result_`, the read-only view of a fit."""

from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import tlrr
from draws import first_labels
from open_data import groups, with_junk
from tlrr import MultiViewTensorLRR, TensorLRR

ARRAYS = ("groups", "known_clusters", "given_labels", "must_link", "cannot_link")


@pytest.mark.parametrize("views", [False, True])
def test_the_result_names_the_clusters_and_holds_the_supervision(views, tmp_path):
    X, truth = groups(3, 30)
    y = np.array([10, 20, -1, -1])[first_labels(truth, 3)]
    first, second = np.flatnonzero(truth == 2)[:2]
    model = (MultiViewTensorLRR if views else TensorLRR)(3, random_state=0)
    model.fit([X[:, :8], X[:, 8:]] if views else X, y, must_link=[(second, first), (first, second)])
    model.save(tmp_path / "model")
    for result in (model.result_, tlrr.load(tmp_path / "model").result_):
        assert result.names == ("10", "20", "cluster 2")
        assert_array_equal(result.groups, model.labels_)
        assert result.known_clusters.tolist() == [0, 1]
        assert_array_equal(result.given_labels, np.where(y > 0, truth, -1))
        assert result.must_link.tolist() == [[first, second]]
        assert result.cannot_link.shape == (0, 2)


def test_the_samples_in_no_cluster_are_the_last_group():
    X, y, _ = with_junk()
    model = TensorLRR(4, noise=True, random_state=0).fit(X, y)
    assert model.result_.names == ("0", "1", "2", "3", "no group")
    assert (model.labels_ < 0).any()
    assert_array_equal(model.result_.groups, np.where(model.labels_ < 0, 4, model.labels_))


def test_after_an_update_labels_are_given_as_clusters():
    X, truth = groups(3, 30)
    y, old, new = np.array(["a", "", "c", ""])[first_labels(truth, 3)], truth < 2, truth == 2
    model = TensorLRR(2, random_state=0).fit(X[old], y[old])
    before = model.result_
    after = model.set_params(n_clusters=3).partial_fit(X[new], y[new]).result_
    assert (before.names, after.names) == (("a", "cluster 1"), ("a", "cluster 1", "c"))
    assert after.known_clusters.tolist() == [0, 2]
    assert np.array([*after.names, ""])[after.given_labels].tolist() == [*y[old], *y[new]]


def test_the_result_is_read_only_and_needs_a_fit(blobs):
    with pytest.raises(NotFittedError):
        _ = TensorLRR().result_
    model = TensorLRR(3, random_state=0).fit(*blobs[:2])
    assert not any(getattr(model.result_, name).flags.writeable for name in ARRAYS)
    assert model.labels_.flags.writeable
    with pytest.raises(FrozenInstanceError):
        model.result_.names = ()


@pytest.mark.parametrize("name", ["model-v1", "views-v2", "table-v3", "open-v4"])
def test_models_of_every_format_have_a_result(name):
    model = tlrr.load(Path(__file__).parents[1] / "data" / f"{name}.tlrr")
    assert len(model.result_.names) == len(model.cluster_names_)
    assert_array_equal(model.cluster_names_[model.result_.groups], model.cluster_names_[model.labels_])
