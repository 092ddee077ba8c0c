"""Samples from a photo, or from a folder of them. Subfolder names are the known labels."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import tqdm

from ..._notes import note
from ..._numerics.memory import require_memory
from ..._numerics.types import Array
from ...embed._photos import open_photo
from ...embed._remarks import remark_on_photos
from ..dataset import Block, Dataset, Request
from ..encoders import embed_photos
from ..labels import as_labels
from .photo_folders import find_photos, folder_labels

_SIDE, _SHOWN_SIDE = 32, 640


def read_images(source: Path, request: Request) -> Dataset:
    if any(
        (request.id_column, request.label_column, request.batch_column, request.text_column, request.columns)
    ):
        raise ValueError("images have no columns: their paths are the ids, and their subfolders the labels")
    folder, names = (source, find_photos(source)) if source.is_dir() else (source.parent, [Path(source.name)])
    paths = [folder / name for name in names]
    if request.embed is not None or "encoder" in request.reading:
        if "columns" in request.reading:
            raise ValueError("the model was fitted on a table, and not on photos")
        kind, (X, reading) = "embedding", embed_photos(paths, request)
        damaged = np.flatnonzero(~X.any(axis=1)).tolist()
    else:
        kind, reading = "pixels", {}
        X, damaged = _pixels(paths, request.feature_count)
    return Dataset(
        X,
        [name.as_posix() for name in names],
        as_labels(folder_labels(names), request.unknown, request.none) if request.folder_labels else None,
        empty=damaged,
        blocks=[Block(kind, [], slice(0, X.shape[1]))],
        reading=reading,
        thumbnail=partial(_thumbnail, paths),
        photos=paths,
    )


def _pixels(paths: Sequence[Path], feature_count: int | None) -> tuple[Array, list[int]]:
    require_memory(len(paths) * _SIDE**2 * 6, "use fewer images, and tlrr predict for the rest")
    pixels, damaged, remarks = np.zeros((len(paths), _SIDE, _SIDE, 3), np.uint8), [], []
    for row, path in enumerate(tqdm(paths, "images", delay=2, leave=False)):
        photo, done = open_photo(path, 4 * _SIDE)
        remarks.append(done)
        if photo is None:
            damaged.append(row)
            continue
        pixels[row] = np.asarray(photo.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR))
    remark_on_photos(paths, remarks)
    if feature_count is None:
        note(f"images are compared as {_SIDE}×{_SIDE} pixels; to group photos by what they show, use --embed")
    grey = (pixels == pixels[..., :1]).all() if feature_count is None else feature_count == _SIDE**2
    return (pixels.mean(axis=3, dtype=np.float32) if grey else pixels).reshape(len(paths), -1), damaged


def _thumbnail(paths: Sequence[Path], row: int) -> Array:
    photo = open_photo(paths[row], _SHOWN_SIDE)[0] or Image.new("RGB", (1, 1))
    photo.thumbnail((_SHOWN_SIDE, _SHOWN_SIDE))
    return np.asarray(photo)
