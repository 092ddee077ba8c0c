"""What a review's session shows, for tests that have no browser."""

import numpy as np


def names(session):
    """Of each sample's cluster, after the fit that follows the last step."""
    session.refit()
    return np.array(session.result.legend.names)[session.result.model.labels_]


def number_of(session, row):
    return int(session.result.numbers[row])


def answer(session, truth, count, error_rate=0):
    rng = np.random.default_rng(0)
    for _ in range(count):
        first, second = session.questions()[0]
        same = (truth[first] == truth[second]) != (rng.random() < error_rate)
        session.act("answer", first=first, second=second, same=bool(same))
