import os

import numpy as np
import pytest
from hypothesis import settings

from tlrr.datasets import draw_labels

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def paper_data():
    if not os.environ.get("TLRR_DATA"):
        pytest.skip("TLRR_DATA does not name the paper's data")


@pytest.fixture
def blobs():
    """Three well-separated groups of small whole numbers: samples, a few labels, and the truth."""
    rng = np.random.default_rng(0)
    truth = rng.permutation(90) % 3
    X = np.round(rng.uniform(30, 220, (3, 12))[truth] + 6 * rng.standard_normal((90, 12)))
    return X, draw_labels(truth, 0.1, random_state=0), truth
