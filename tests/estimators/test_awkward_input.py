"""Valid input at the edges, for the default and for the published method."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from tlrr import TensorLRR


@pytest.fixture(params=[TensorLRR, TensorLRR.paper], ids=["default", "paper"])
def make(request):
    return lambda k, **options: request.param(k, random_state=0, **options)


def assert_sound(model, X, k):
    assert_array_equal(np.unique(model.labels_), np.arange(k))
    affinity = model.affinity_matrix_
    results = [model.confidence_, model.outlier_scores_, model.representation_, model.augmented_constraints_]
    for result in [*results, affinity.data if sp.issparse(affinity) else affinity, model.predict_proba(X)]:
        assert np.isfinite(np.asarray(result)).all()


@pytest.mark.parametrize("seed", range(10))
def test_three_samples_follow_their_cannot_links(seed):
    X = np.random.default_rng(seed).standard_normal((3, 2))
    assert_array_equal(
        TensorLRR(2, random_state=seed).fit_predict(X, cannot_link=[(0, 2), (1, 2)]), [0, 0, 1]
    )


@pytest.mark.parametrize(
    "given",
    [
        {"must_link": [(0, 1), (1, 2)], "cannot_link": [(0, 2)]},
        {"must_link": [(0, 1)], "cannot_link": [(0, 1)]},
        {"y": [0, 0] + [-1] * 88, "cannot_link": [(0, 1)]},
        {"y": [0, 1] + [-1] * 88, "must_link": [(0, 1)]},
        {"cannot_link": [(4, 4)]},
    ],
)
def test_soft_constraints_survive_contradictions(make, blobs, given):
    model = make(3, constraints="soft").fit(blobs[0], **given)
    assert_sound(model, blobs[0], 3)
    assert len(model.suspect_constraints_) >= 1


def test_a_long_chain_of_must_links():
    X = np.random.default_rng(0).standard_normal((5100, 4))
    labels = TensorLRR(2, random_state=0).fit_predict(X, must_link=[(i, i + 1) for i in range(5000)])
    assert set(labels[:5001]) == {0}
    assert set(labels) == {0, 1}


def test_untidy_pairs_equal_the_clean_list(make, blobs):
    clean = make(3).fit(blobs[0], must_link=[(0, 1), (2, 5)])
    untidy = make(3).fit(blobs[0], must_link=[(5, 2), (1, 0), (7, 7), (0.0, 1.0)], cannot_link=[])
    assert_array_equal(untidy.confidence_, clean.confidence_)
    assert_array_equal(np.asarray(untidy.augmented_constraints_), np.asarray(clean.augmented_constraints_))


@pytest.mark.parametrize(
    ("rows", "k", "options", "given"),
    [
        (6, 6, {}, {}),
        (2, 2, {}, {}),
        (2, 1, {}, {}),
        (90, 1, {}, {}),
        (90, 1, {}, {"y": [0] + [-1] * 89}),
        (90, 3, {"beta": 0}, {"y": [0, 1] + [-1] * 88}),
        (90, 3, {}, {"y": np.arange(90) % 3}),
        (90, 3, {}, {"y": [0, 1, 2] + [-1] * 87}),
        (90, 3, {}, {"y": [-1] * 90}),
        (90, 3, {}, {"must_link": [(0, 1)]}),
        (90, 3, {}, {"cannot_link": [(0, 1)]}),
        (90, 3, {"lam": 1e-9, "lrr_lam": 1e-9}, {"must_link": [(0, 1)]}),
        (90, 3, {"lam": 1e6, "beta": 1e6, "scale": 1e3}, {"must_link": [(0, 1)]}),
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_extreme_requests(make, blobs, rows, k, options, given):
    X = blobs[0][:rows]
    assert_sound(make(k, **options).fit(X, **given), X, k)


@pytest.mark.parametrize(
    "form",
    [
        lambda names: names,
        lambda names: [np.nan if name is None else name for name in names],
        lambda names: np.array([name or "" for name in names]),
        lambda names: np.array([name or -1 for name in names]),
        lambda names: [name or -1 for name in names],
        lambda names: pd.Series(names, dtype="category"),
        lambda names: pd.Series(names, dtype="string"),
        lambda names: pd.Series([name and ord(name) for name in names], dtype="Int64"),
        lambda names: np.array([ord(name) if name else np.nan for name in names]),
    ],
)
def test_unknown_is_never_a_class(blobs, form):
    X, y, truth = blobs
    model = TensorLRR(random_state=0).fit(X, form([None if label < 0 else "abc"[label] for label in y]))
    assert len(model.classes_) == 3
    assert_array_equal(model.labels_, truth)


DEGENERATE = {
    "zero sample": lambda X: X * (np.arange(90) > 0)[:, None],
    "duplicates": lambda X: X[np.arange(90) % 4],
    "constant feature": lambda X: np.column_stack([X, np.ones(90)]),
    "far outlier": lambda X: X * np.where(np.arange(90) == 5, 1e30, 1)[:, None],
    "one feature": lambda X: X[:, :1],
    "mixed features": lambda X: X[:, :2] @ X[:2],
    "opposite samples": lambda X: np.vstack([X[:45], -X[:45]]),
    "isolated samples": lambda _: np.eye(90),
    "more components than clusters": lambda X: np.eye(9)[np.arange(90) % 9] + 1e-6 * X[:, :9],
}


@pytest.mark.parametrize("change", DEGENERATE.values(), ids=DEGENERATE)
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.filterwarnings("ignore:only . samples are distinct")
def test_degenerate_data_gives_finite_results(make, blobs, change, labelled):
    X = change(blobs[0])
    assert_sound(make(3).fit(X, blobs[1] if labelled else None), X, 3)


@pytest.mark.parametrize("value", [0, 7])
@pytest.mark.parametrize("width", [3, 384])
def test_identical_samples_warn(make, value, width):
    X = np.full((20, width), value)
    with pytest.warns(UserWarning, match="only 1 samples are distinct, fewer than n_clusters=3"):
        assert_sound(make(3).fit(X), X, 3)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def wide_indices(X):
    X = sp.csr_array(X)
    X.indices, X.indptr = X.indices.astype(np.int64), X.indptr.astype(np.int64)
    return X


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X.astype(np.uint8),
        lambda X: X.astype(np.float32),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: X * 1e-200,
        lambda X: X * 1e200,
        *[np.copy, np.asfortranarray, read_only, pd.DataFrame, sp.csr_matrix, wide_indices],
    ],
)
def test_the_form_of_the_data_changes_nothing(make, form):
    X = np.random.default_rng(0).integers(0, 256, (80, 9)).astype(float)  # no structure to fall back on
    y = np.where(np.arange(80) < 12, np.arange(80) % 3, -1)
    given = form(X)
    before = given.copy()
    assert_array_equal(make(3).fit_predict(given, y), make(3).fit_predict(X, y))
    assert np.asarray((given != before).sum()).sum() == 0


def test_a_failed_fit_leaves_the_model_as_it_was(blobs):
    X, y, truth = blobs
    model = TensorLRR(3, random_state=0).fit(X, y)
    with pytest.raises(ValueError, match="90 samples"):
        model.fit(X[:, :5], [0, 1])
    assert_array_equal(model.predict(X), truth)
