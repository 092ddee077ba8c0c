"""A cube's pixels described together with their like neighbours, since neighbours usually share a class.

The spectra are reduced by the minimum noise fraction transform (Green et al. 1988), and then diffuse
between neighbours, but not across edges (Perona and Malik 1990). So distinct thin regions survive.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .._numerics.memory import require_memory
from .._numerics.types import Array

_COMPONENTS, _LEADING_AXES = 20, 8
_SAMPLE = 50_000
_PIXELS_FOR_A_BAND = 20  # with fewer, noise alone would look smooth in some direction
_LEAST_SIGNAL = 2  # variance over noise, which is 1 where neighbours are no more alike than strangers
_MOST_NOISE = 0.7  # a noisier component would only be blended into patches that look like regions
_EDGE = 1.5  # in median squared steps between neighbours
_STEPS, _RATE = 120, 0.24  # a spread of up to 8 pixels; with four neighbours, a rate over 1/4 is unstable


def find_signal(spectra: Array, has_data: Array) -> dict[str, Any]:
    """What `smoothed_signal` needs, or nothing if neighbours are not alike. `has_data` is a map."""
    pairs = _neighbours(has_data)
    if pairs.shape[1] < 2 * _PIXELS_FOR_A_BAND:
        return {}
    pairs = pairs[:, np.random.default_rng(0).permutation(pairs.shape[1])[:_SAMPLE]]
    first, second = (spectra[side].astype(float) for side in pairs)
    centre = first.mean(axis=0)
    pixels, steps = np.vstack([first, second]) - centre, first - second
    axes = _whitening(pixels, int(has_data.sum()) // _PIXELS_FOR_A_BAND)
    if not axes.size:
        return {}
    steps = steps @ axes
    if np.linalg.eigvalsh(_noise(steps))[0] > 1 / _LEAST_SIGNAL:
        return {}
    noise_shares, directions = np.linalg.eigh(_noise_within_regions(steps))
    # Each component has a variance of 1, times its share of signal, as in a Wiener filter.
    count = np.clip(np.count_nonzero(noise_shares < _MOST_NOISE), 1, _COMPONENTS)
    components = (directions * (1 - noise_shares))[:, :count]
    edge = max(_EDGE * np.median(_squares(steps @ components)), 1e-6)
    return {"signal": axes @ components, "signal_centre": centre, "signal_edge": edge}


def smoothed_signal(spectra: Array, has_data: Array, found: Mapping[str, Any]) -> Array:
    """Features for every pixel, and zeros for one without data."""
    n, width = len(spectra), found["signal"].shape[1]
    require_memory(n * (200 + 24 * width), "use --no-spatial")
    X, rows = np.zeros((n, width), np.float32), np.flatnonzero(has_data)
    for block in np.array_split(rows, 1 + len(rows) // _SAMPLE):
        X[block] = (spectra[block] - found["signal_centre"]) @ found["signal"]
    first, second = _neighbours(has_data)
    contrast = np.minimum(_squares(X[first] - X[second]) / found["signal_edge"], 5)
    flow = sp.csr_array((_RATE * np.exp(-(contrast**2)) * (contrast < 5), (first, second)), (n, n))
    flow = flow + flow.T
    step = sp.csr_array(flow + sp.diags_array(1 - flow.sum(axis=1)), dtype=np.float32)
    for _ in range(_STEPS):
        X = step @ X
    return X


def _neighbours(has_data: Array) -> Array:
    """The pairs (2, m) of pixels with data that lie side by side, or one above the other."""
    index = np.arange(has_data.size).reshape(has_data.shape)
    pairs = np.hstack(
        [[index[:, :-1].ravel(), index[:, 1:].ravel()], [index[:-1].ravel(), index[1:].ravel()]]
    )
    return pairs[:, has_data.ravel()[pairs].all(axis=0)]


def _whitening(pixels: Array, most: int) -> Array:
    """Axes along which the pixels have a variance of 1, whatever each band's unit. The leading come last."""
    unit = np.abs(pixels).max(axis=0)
    unit[unit == 0] = 1
    scaled = pixels / unit
    require_memory(24 * len(unit) ** 2, "use --no-spatial")
    variances, axes = scipy.linalg.eigh(scaled.T @ scaled / len(pixels))
    kept = np.flatnonzero(variances > 1e-10 * variances[-1])[-most:]
    return axes[:, kept] / np.sqrt(variances[kept]) / unit[:, None]


def _noise(steps: Array) -> Array:
    return steps.T @ steps / (2 * len(steps))


def _noise_within_regions(steps: Array) -> Array:
    """Without the steps across edges, or a class of lone pixels would pass for noise.

    Edges are the outliers by the minimum covariance determinant (Rousseeuw and Van Driessen 1999). They are
    sought along the leading axes, since a spike in a faint band is no edge.
    """
    leading, usual = steps[:, -_LEADING_AXES:], np.ones(len(steps), bool)
    for _ in range(10):
        noise = _noise(leading[usual]) + 1e-9 * np.eye(leading.shape[1])
        sizes = (leading @ np.linalg.inv(noise) * leading).sum(axis=1)
        usual = sizes <= np.quantile(sizes, 0.75)
    return _noise(steps[sizes <= 3 * np.median(sizes)])


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)
