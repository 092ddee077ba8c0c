"""Samples from a cube of rows × columns × bands: its pixels."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._notes import listed, note
from ..._numerics.no_data import is_no_data
from ..._numerics.types import Array
from ..dataset import Block, Dataset, Request
from ..spatial import find_signal, smoothed_signal
from .label_arrays import LABEL_ARRAY_SUFFIXES, label_array
from .stored import require_room_for_samples

_COLOURS = 3
_FILLS = (-999, 9999, 2**15 - 1, 2**16 - 1)


def is_cube(X: Any, labels: Any, request: Request) -> bool:
    if request.cube and X.ndim != 3:
        raise ValueError(f"--cube needs rows × columns × bands, but the array has shape {X.shape}")
    if request.cube is not None or X.ndim != 3:
        return bool(request.cube)
    if labels is None and request.labels and request.labels[0].suffix.lower() in LABEL_ARRAY_SUFFIXES:
        labels = label_array(request.labels[0])
    return "cube" in request.reading or (labels is not None and labels.ndim == 2 and min(labels.shape) > 1)


def read_cube(cube: Any, name: str, request: Request) -> Dataset:
    size, fitted = "×".join(map(str, cube.shape)), request.reading
    cube = _bands_last(cube, request)
    shape, count = cube.shape[:2], cube.shape[0] * cube.shape[1]
    require_room_for_samples(count, request.on_workers)
    note(f"the {size} cube is read as {count} pixels of {cube.shape[2]} bands")
    spectra = cube.reshape(count, -1)
    reading: dict[str, Any]
    if fitted and "bands" not in fitted:  # the model was fitted on the spectra just as they were stored
        reading = {"bands": np.ones(spectra.shape[1], bool)}
        has_data = np.asarray(np.isfinite(spectra).all(axis=1))
    else:
        gaps = _gaps(spectra)
        reading = dict(fitted) or {"bands": _bands_with_data(spectra, gaps)}
        spectra = spectra if reading["bands"].all() else spectra[:, reading["bands"]]
        has_data = ~np.asarray(gaps[:, reading["bands"]].any(axis=1))
        _remark_on_gaps(spectra, has_data)
    if request.spatial and not fitted:
        reading |= find_signal(spectra, has_data.reshape(shape))
        note(
            "pixels are blended with like neighbours; to use each spectrum alone, use --no-spatial"
            if "signal" in reading
            else "each pixel's spectrum is used alone, since nothing shows that neighbours are alike"
        )
    X = smoothed_signal(spectra, has_data.reshape(shape), reading) if "signal" in reading else spectra
    return Dataset(
        X,
        [f"{row}_{column}" for row, column in np.ndindex(shape)],
        empty=np.flatnonzero(~has_data).tolist(),
        blocks=[Block("numbers", [name], slice(0, X.shape[1]))],
        has_ids=False,
        reading=reading | {"cube": True},
        wavelengths=np.flatnonzero(reading["bands"]),
        spectra=spectra,
        map_shape=shape,
    )


def _bands_last(cube: Any, request: Request) -> Any:
    needed = len(request.reading.get("bands", ()))
    if request.transpose or cube.shape[0] == needed != cube.shape[2]:
        cube = np.moveaxis(cube, 0, -1)
    if needed not in (0, cube.shape[2]):
        raise ValueError(f"the cube has {cube.shape[2]} bands, but the model needs {needed}")
    return cube


def _gaps(spectra: Any) -> Any:
    """Also all of a pixel that has one filler in every band. In three colours, 0 is only black."""
    gaps = is_no_data(spectra)
    first = spectra[:, int(np.asarray(gaps.sum(axis=0)).argmin())]
    is_filler = np.isin(first, _FILLS) | ((first <= 0) & (spectra.shape[1] > _COLOURS))
    return gaps | (is_filler & ((spectra == first[:, None]) | gaps).all(axis=1))[:, None]


def _bands_with_data(spectra: Any, gaps: Any) -> Array:
    """Not those that never vary, nor those whose gaps would cost a tenth of the pixels."""
    in_scene = np.asarray(~gaps.all(axis=1))
    if not in_scene.any():
        raise ValueError("no pixel of the cube has data")
    lacking = np.asarray(gaps[in_scene].mean(axis=0))
    usable = lacking <= np.median(lacking[lacking < 1]) + 0.1
    usable &= lacking < 1
    varies = np.zeros_like(usable)
    if (whole := np.asarray(~gaps[:, usable].any(axis=1))).any():
        varies = np.asarray(((spectra != spectra[whole.argmax()]) & whole[:, None]).any(axis=0))
    bands = usable & varies if (usable & varies).any() else usable
    if not bands.all():
        note(f"empty bands are left out, counting from 0: {listed(list(map(str, np.flatnonzero(~bands))))}")
    return bands


def _remark_on_gaps(spectra: Any, has_data: Array) -> None:
    if not has_data.all():
        first = np.asarray(spectra[has_data.argmin()])
        marker = first[is_no_data(first).argmax()]
        note(f"{np.count_nonzero(~has_data)} pixels have no data, marked by a value such as {marker:g}")
