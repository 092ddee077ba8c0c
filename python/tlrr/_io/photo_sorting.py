"""Photos put into a folder for each group. None is moved, and no file is replaced."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from tqdm import tqdm

from .._notes import note

_UNSAFE = re.compile(r'[\0-\x1f\x7f/\\:*?"<>|\ud800-\udfff]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)  # names that Windows keeps for itself
_LONGEST_NAME = 200  # bytes


def check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a folder that cannot be filled or that would join the input."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"cannot sort photos into {folder}: it is a file")
    if not folder.resolve().parent.is_dir():
        raise FileNotFoundError(f"cannot sort photos into {folder}: the folder above it does not exist")
    for source in (path.resolve() for path in inputs if path.is_dir()):
        if folder.resolve().is_relative_to(source):
            raise ValueError(f"{folder} lies in the input, so its photos would be read again; choose another")
    try:
        tempfile.TemporaryFile(dir=folder if folder.exists() else folder.resolve().parent).close()
    except OSError as error:
        raise OSError(f"cannot sort photos into {folder} ({error.strerror})") from error


def sort_photos(folder: Path, photos: Sequence[tuple[Path, str]], *, link: bool) -> None:
    """Each photo comes with its group's name. One that is there already stays, so a stopped run resumes."""
    homes, placed = _folder_names(sorted({group for _, group in photos})), set[Path]()
    for home in homes.values():
        (folder / home).mkdir(parents=True, exist_ok=True)
    for photo, group in tqdm(photos, "tlrr: sorting", delay=2, leave=False):
        for target in (folder / homes[group] / _numbered(photo, number) for number in count(1)):
            if not os.path.lexists(target):
                target.symlink_to(photo.resolve()) if link else _copy(photo, target)
                break
            if target not in placed and target.is_file() and filecmp.cmp(photo, target, shallow=False):
                break
        placed.add(target)
    if others := sum(path not in placed and not path.is_dir() for path in folder.glob("*/*")):
        note(f"{folder} also holds {others} files that are not of this result; they were left as they are")


def _folder_names(groups: list[str]) -> dict[str, str]:
    """Safe on any system, and distinct even where case is not."""
    names: dict[str, str] = {}
    taken = set[str]()
    for group in groups:
        name = _UNSAFE.sub("_", group).encode()[:_LONGEST_NAME].decode(errors="ignore").strip(". ")
        name = f"_{name}" if not name or _DEVICE.fullmatch(name) else name
        options = (name if number == 1 else f"{name} ({number})" for number in count(1))
        names[group] = next(each for each in options if each.casefold() not in taken)
        taken.add(names[group].casefold())
    return names


def _numbered(photo: Path, number: int) -> str:
    return photo.name if number == 1 else f"{photo.stem} ({number}){photo.suffix}"


def _copy(photo: Path, target: Path) -> None:
    with tempfile.TemporaryDirectory(prefix=".partial", dir=target.parent) as drafts:
        draft = shutil.copy2(photo, drafts)
        target.touch(exist_ok=False)  # takes the name, or fails if another program just has
        os.replace(draft, target)
