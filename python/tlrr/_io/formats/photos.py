"""Samples from a photo, or from a folder of them. Subfolder names are the known labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import tqdm

from ... import embed
from ..._notes import note
from ..._numerics.memory import require_memory
from ..._numerics.types import Array
from ...embed._photos import open_photo, remark_on_photos
from ..dataset import Block, Dataset, Request, encoder_name
from ..labels import as_labels

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".pgm", ".ppm", ".pbm")
_SIDE, _SHOWN_SIDE = 32, 640
_UNLABELLED = ("unlabelled", "unlabeled", "unknown")
_SPLIT = re.compile(r"(seg_)?(train(ing)?|test(ing)?|val(id(ation)?)?|dev)([ _-]?(set|data|\d+))?", re.I)


def read_images(source: Path, request: Request) -> Dataset:
    if request.id_column or request.label_column or request.text_column or request.columns:
        raise ValueError("images have no columns: their paths are the ids, and their subfolders the labels")
    folder, names = (
        (source, _find_images(source)) if source.is_dir() else (source.parent, [Path(source.name)])
    )
    paths = [folder / name for name in names]
    if request.embed is not None or "encoder" in request.reading:
        kind, reading = "embedding", {"encoder": encoder_name(request, embed.IMAGE_MODEL)}
        if "columns" in request.reading:
            raise ValueError("the model was fitted on a table, and not on photos")
        X = embed.images(paths, reading["encoder"])
        damaged = np.flatnonzero(~X.any(axis=1)).tolist()
    else:
        kind, reading = "pixels", {}
        X, damaged = _pixels(paths, request.feature_count)
    return Dataset(
        X,
        [name.as_posix() for name in names],
        None if request.feature_count else as_labels(_folder_labels(names), request.unknown),
        empty=damaged,
        blocks=[Block(kind, [], slice(0, X.shape[1]))],
        reading=reading,
        thumbnail=partial(_thumbnail, paths),
    )


def _find_images(folder: Path) -> list[Path]:
    found = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    visible = [path for path in found if not any(part.startswith((".", "__MACOSX")) for part in path.parts)]
    names = [path for path in visible if path.suffix.lower() in IMAGE_SUFFIXES]
    if not names:
        raise ValueError(f"the folder has no Parquet file and no image ({', '.join(IMAGE_SUFFIXES)})")
    if skipped := sorted(set(visible) - set(names)):
        note(f"{len(skipped)} files that are not images are skipped, such as {skipped[0]}")
    return names


def _folder_labels(names: Sequence[Path]) -> list[str | None]:
    """Each image's top folder, not counting splits such as train, or a folder that wraps the others."""
    chains = [[part for part in name.parts[:-1] if not _SPLIT.fullmatch(part)] for name in names]
    while all(chain[:1] == chains[0][:1] for chain in chains) and max(map(len, chains)) > 1:
        chains = [chain[1:] for chain in chains]
    if deep := next((chain for chain in chains if len(chain) > 1 and chain[0] not in _UNLABELLED), None):
        note(f"images in {'/'.join(deep)} are labelled {deep[0]!r}; for other labels, use --labels")
    return [chain[0] if chain and chain[0].lower() not in _UNLABELLED else None for chain in chains]


def _pixels(paths: Sequence[Path], feature_count: int | None) -> tuple[Array, list[int]]:
    require_memory(len(paths) * _SIDE**2 * 6, "use fewer images, and tlrr predict for the rest")
    pixels, damaged, turned = np.zeros((len(paths), _SIDE, _SIDE, 3), np.uint8), [], []
    for row, path in enumerate(tqdm(paths, "images", delay=2, leave=False)):
        photo, was_turned = open_photo(path, 4 * _SIDE)
        if photo is None:
            damaged.append(row)
            continue
        pixels[row] = np.asarray(photo.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR))
        turned += [row] * was_turned
    remark_on_photos(paths, damaged, turned)
    if feature_count is None:
        note(f"images are compared as {_SIDE}×{_SIDE} pixels; to group photos by what they show, use --embed")
    grey = (pixels == pixels[..., :1]).all() if feature_count is None else feature_count == _SIDE**2
    return (pixels.mean(axis=3, dtype=np.float32) if grey else pixels).reshape(len(paths), -1), damaged


def _thumbnail(paths: Sequence[Path], row: int) -> Array:
    photo = open_photo(paths[row], _SHOWN_SIDE)[0] or Image.new("RGB", (1, 1))
    photo.thumbnail((_SHOWN_SIDE, _SHOWN_SIDE))
    return np.asarray(photo)
