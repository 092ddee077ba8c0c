"""Scores made into comparable probabilities, and scaled toward the clusters' sizes."""

from __future__ import annotations

import numpy as np

from .._numerics.graphs import agreement
from .._numerics.scores import margins, softmax
from .._numerics.types import Array, Sparse

_LEVEL = 0.6  # of the way from chance to certainty
_FIRMNESS = 0.8  # at 1, one wrong size would push a chain of clusters out of place
_SIZE_NOISE = 0.18  # the variance of even classes' predicted log-sizes, from one label each


def sharpness(scores: Array, confidence: float) -> float:
    """The factor on the scores at which the mean top probability is this one."""
    gaps = scores - scores.max(axis=1, keepdims=True)
    gaps = gaps[np.argsort(gaps.sum(axis=1))[:: max(1, len(gaps) // 400)]]
    usual = float(margins(gaps).mean()) + 1e-12
    low, high = 1e-2 / usual, 1e3 / usual
    for _ in range(11):
        middle = (low * high) ** 0.5
        reached = np.mean(1 / np.exp(np.maximum(middle * gaps, -60)).sum(axis=1))
        low, high = (middle, high) if reached < confidence else (low, middle)
    return high


def tempered(scores: Array, confidence: float, rows: Array | slice = slice(None)) -> Array:
    """Probabilities whose largest is `confidence` in the mean over these rows."""
    return softmax(sharpness(scores[rows], confidence) * scores)


def levelled(scores: Array) -> Array:
    """Probabilities that are as sure as any other opinion's, so that none can shout the others down."""
    return tempered(scores, _LEVEL + (1 - _LEVEL) / scores.shape[1])


def calibrated(scores: Array, graph: Sparse) -> Array:
    """Probabilities that are as sure as neighbours agree, and a little less, as a learned graph flatters."""
    return tempered(scores, min(agreement(graph, scores.argmax(axis=1)) ** 1.4, 0.995))


def pooled(opinions: dict[str, Array], weights: dict[str, float]) -> Array:
    total = sum(weights[name] for name in opinions)
    first, *others = (np.float32(weights[name] / total) * opinion for name, opinion in opinions.items())
    return sum(others, first)


def estimate_sizes(counts: Array, labels_each: float) -> Array:
    """The clusters' shares: their predicted counts, shrunk toward even ones as James and Stein would."""
    excess = np.log1p(counts) - np.log1p(counts).mean()
    signal = np.maximum(excess.var(), (excess / 3) ** 2) + 1e-9  # one class may stand out from many even ones
    noise = _SIZE_NOISE / np.sqrt(labels_each)
    sizes = np.exp(np.maximum(1 - (noise / signal) ** 2, 0) * excess)
    return sizes / sizes.sum()


def balanced(probabilities: Array, shares: Array, labels: Array) -> Array:
    """Each cluster's probabilities scaled toward its share, its labelled samples included (Sinkhorn)."""
    free = probabilities[labels < 0]
    if not len(free):
        return probabilities
    wanted = np.maximum(shares * len(labels) - np.bincount(labels[labels >= 0], minlength=len(shares)), 0.5)
    bias, usual_odds = size_bias(free, wanted, _FIRMNESS), 1 + len(shares) * _LEVEL / (1 - _LEVEL)
    # A size is only an estimate. It may overturn only samples whose log-odds are under half the usual.
    scaled = probabilities * np.maximum(bias, bias.max() / np.float32(usual_odds**0.5))
    return scaled / scaled.sum(axis=1, keepdims=True)


def size_bias(probabilities: Array, sizes: Array, firmness: float = 1) -> Array:
    """The factor on each cluster that moves the expected sizes to these proportions, or part of the way."""
    wanted, bias = sizes * len(probabilities) / sizes.sum(), np.ones(len(sizes), np.float32)
    for _ in range(10):
        bias = (wanted / ((1 / (probabilities @ bias)) @ probabilities + 1e-20)) ** firmness
        bias = np.clip(bias, 1e-6, 1e6).astype(np.float32)
    return bias
