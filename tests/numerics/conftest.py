import numpy as np
import pytest

from tlrr._numerics.threads import threads


@pytest.fixture
def two_threads():
    with threads(2):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)
