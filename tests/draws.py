"""Supervision drawn from the truth."""

import numpy as np

from tlrr._numerics.scores import ranks_within


def first_labels(truth, count):
    return np.where(ranks_within(truth, np.arange(len(truth))) < count, truth, -1)
