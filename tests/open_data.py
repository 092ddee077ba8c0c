"""Small problems with junk, later groups and batches."""

import numpy as np

from draws import first_labels


def groups(count, size, seed=0, width=16, spread=0.25):
    """Shuffled samples and their truth. The centres do not depend on the seed."""
    rng = np.random.default_rng(seed)
    truth = rng.permutation(count * size) % count
    centres = np.random.default_rng(99).standard_normal((200, width))
    return centres[truth] + spread * rng.standard_normal((len(truth), width)), truth


def with_junk(count=4, size=40, strays=24, seed=0):
    """Samples, three labels of each group, and the truth, which is -1 for the scattered last rows."""
    X, truth = groups(count, size, seed)
    junk = np.random.default_rng(seed + 1000).standard_normal((strays, X.shape[1]))
    none = np.full(strays, -1)
    return np.vstack([X, junk]), np.append(first_labels(truth, 3), none), np.append(truth, none)


def in_batches(size=50, seed=0):
    """Samples, truth and batch. Batch "b" lies most of the way from each group to the next."""
    X, truth = groups(3, 2 * size, seed, spread=0.15)
    batch = np.where(np.arange(len(X)) % 2, "b", "a")
    centres = np.array([X[truth == group].mean(axis=0) for group in range(3)])
    return X + 0.8 * (batch == "b")[:, None] * (centres[1] - centres[0]), truth, batch
