"""Warnings about input that is valid but suspect, and about fits with little to go on."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

from tlrr import TensorLRR
from tlrr._estimators.warning_types import LowConfidenceWarning, Terms, worded


def test_a_sound_fit_says_nothing(blobs):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = TensorLRR(random_state=0).fit(*blobs[:2])
        model.predict(blobs[0] + 1)
    assert model.confidence_.mean() > 0.9


@pytest.mark.parametrize("word", ["Unknown", "n/a", "?", "todo"])
def test_a_placeholder_label_is_named(blobs, word):
    X, y, _ = blobs
    with pytest.warns(UserWarning, match=repr(word).replace("?", r"\?")):
        TensorLRR(random_state=0).fit(X, np.array(["a", "b", "c", word])[y])


def test_an_index_in_another_order_is_noticed(blobs):
    X, y, _ = blobs
    with pytest.warns(UserWarning, match="index"):
        TensorLRR(3, random_state=0).fit(pd.DataFrame(X)[::-1], pd.Series(y))


def test_rows_of_zeros_are_flagged(blobs):
    X, y, _ = blobs
    empty = np.flatnonzero(y < 0)[:4]
    X[empty] = 0
    with pytest.warns(UserWarning, match="only zeros"):
        model = TensorLRR(3, random_state=0).fit(X, y)
    assert model.confidence_[empty].max() < 0.4
    assert set(np.argsort(-model.outlier_scores_)[:4]) == set(empty)


def test_noise_gets_low_confidence_and_advice():
    X, y = np.random.default_rng(0).standard_normal((300, 40)), np.full(300, -1)
    y[:15] = np.arange(15) % 5
    with pytest.warns(UserWarning, match="little to go on.*label a few more"):
        assert TensorLRR(5, random_state=0).fit(X, y).confidence_[15:].mean() < 0.55


def test_new_samples_in_other_units_are_noticed(blobs):
    with pytest.warns(UserWarning, match="look like nothing that was fitted"):
        TensorLRR(3, random_state=0).fit(*blobs[:2]).predict(1000 * blobs[0])


@pytest.mark.parametrize("scale", [0.37, 1000])
def test_a_continuous_target_is_noticed(blobs, scale):
    y = np.where(np.arange(90) < 30, scale * np.arange(90) ** 2, np.nan)
    with pytest.warns(UserWarning, match="continuous target"):
        TensorLRR(random_state=0).fit(blobs[0], y)


def test_a_guess_without_answers_comes_with_a_warning():
    with pytest.warns(UserWarning, match="little to go on"):
        TensorLRR(random_state=0).fit(load_digits().data[:400])


@pytest.mark.parametrize(
    ("counts", "ending"),
    [
        (None, ""),
        ([], ", or to give n_clusters"),
        ([3, 7], ", or to give n_clusters (it could also be 3, 7)"),
    ],
)
def test_a_warning_keeps_its_fields_and_its_message_when_pickled(counts, ending):
    warning = pickle.loads(pickle.dumps(LowConfidenceWarning(mean_confidence=0.5, other_counts=counts)))
    assert warning.other_counts == counts
    assert warning.args == (str(warning),)
    assert str(warning) == (
        "the fit has little to go on: its mean confidence is 0.50. It would help to label a few more samples "
        f"of each class, or to answer the pairs of suggest_pairs{ending}"
    )


def test_other_terms_change_the_advice_but_never_quoted_data():
    terms, plain = Terms(count="K"), "the column 'n_clusters' is left out"
    assert worded(LowConfidenceWarning(0.5, []), terms).endswith("or to give K")
    assert worded(UserWarning(plain), terms) == plain


def test_a_warning_can_be_made_anew_from_its_text():
    warning = LowConfidenceWarning(0.5, [3])
    with pytest.warns(UserWarning, match="mean confidence is 0.50"):
        warnings.warn(*warning.args, type(warning), stacklevel=1)
