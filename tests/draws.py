"""Supervision drawn from the truth."""

import numpy as np

from tlrr._numerics.scores import places


def first_labels(truth, count):
    return np.where(places(truth, np.arange(len(truth))) < count, truth, -1)
