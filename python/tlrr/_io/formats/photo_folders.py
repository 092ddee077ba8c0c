"""Which files of a folder are photos, and which labels its subfolders give them."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from ..._notes import listed, note

IMAGE_SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".bmp", ".gif", ".tif", ".tiff", ".webp"),
    *(".heic", ".heif", ".hif", ".avif", ".pgm", ".ppm", ".pbm", ".pnm"),
)
_UNLABELLED = ("unlabelled", "unlabeled", "unknown")
_SPLIT = re.compile(r"(seg_)?(train(ing)?|test(ing)?|val(id(ation)?)?|dev)([ _-]?(set|data|\d+))?", re.I)
#: Thumbnails, bins and snapshots that a NAS, an operating system or a photo program keeps.
_SYSTEM_FOLDER = re.compile(
    r"\..*|__MACOSX|@(eaDir|tmp|Transcode|Syno.*|.*snap(shot)?)|[@#$]recycle(\.bin)?|recycle[rd]|[#~]snapshots?"
    r"|[@_]+thumbs?|[@_]*thumbnails|.*\.lrdata|lost\+found|System Volume Information|Network Trash Folder",
    re.I,
)
_SYSTEM_FILE = re.compile(r"\._.*|\.DS_Store|(eh)?Thumbs\.db|desktop\.ini", re.I)


def find_photos(folder: Path) -> list[Path]:
    """Their paths within it."""
    files = [path for path in _files(folder) if not _SYSTEM_FILE.fullmatch(path.name)]
    photos = [path for path in files if _is_photo(path) and (folder / path).is_file()]
    if not photos:
        raise ValueError(f"the folder has no Parquet file and no image ({', '.join(IMAGE_SUFFIXES)})")
    if skipped := sorted(set(files) - set(photos)):
        note(
            f"{len(skipped)} files are skipped, as they are hidden, broken links or not images in a format "
            f"that is read: {listed(list(map(str, skipped)), 4)}; convert any photos among them to JPEG"
        )
    return sorted(photos)


def _is_photo(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")


def _files(root: Path) -> list[Path]:
    """Linked folders are followed last, so that a folder with two names is read once, under its own."""
    files, waiting, seen = list[Path](), deque([Path()]), set[Path]()
    skipped: dict[str, list[str]] = {}
    while waiting:
        folder = waiting.popleft()
        real = (root / folder).resolve()
        if real in seen or real in root.resolve().parents:
            skipped.setdefault("links that repeat a folder", []).append(str(folder))
            continue
        seen.add(real)
        try:
            entries = sorted(os.scandir(root / folder), key=lambda entry: entry.name)
        except PermissionError:
            if not folder.parts:
                raise
            skipped.setdefault("folders that cannot be opened", []).append(str(folder))
            continue
        has_photos = any(_is_photo(Path(entry.name)) for entry in entries)
        for entry in entries:
            if not os.path.isdir(entry):
                files.append(folder / entry.name)
            # Among class folders, "thumbs" is a class.
            elif _SYSTEM_FOLDER.fullmatch(entry.name) or (has_photos and entry.name.lower() == "thumbs"):
                skipped.setdefault("thumbnail, hidden and system folders", []).append(
                    str(folder / entry.name)
                )
            elif entry.is_symlink():
                waiting.append(folder / entry.name)
            else:
                waiting.appendleft(folder / entry.name)
    for kind, names in skipped.items():
        note(f"{kind} are skipped: {listed(sorted(names), 4)}")
    return files


def folder_labels(names: Sequence[Path]) -> list[str | None]:
    """Each image's top folder, not counting splits such as train, or a folder that wraps the others."""
    chains = [[part for part in name.parts[:-1] if not _SPLIT.fullmatch(part)] for name in names]
    while all(chain[:1] == chains[0][:1] for chain in chains) and max(map(len, chains)) > 1:
        chains = [chain[1:] for chain in chains]
    if deep := next((chain for chain in chains if len(chain) > 1 and chain[0] not in _UNLABELLED), None):
        note(f"images in {'/'.join(deep)} are labelled {deep[0]!r}; for other labels, use --labels")
    return [chain[0] if chain and chain[0].lower() not in _UNLABELLED else None for chain in chains]
