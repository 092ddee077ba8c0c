"""Random choices that are the same in every run."""

from __future__ import annotations

import numpy as np


def unrelated_rng() -> np.random.Generator:
    """For picking rows. With a small seed it would pick the very rows that a user's own draw had marked."""
    return np.random.default_rng(list(b"tlrr"))
