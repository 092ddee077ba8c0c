"""The bytes of a table in a .gz, .bz2, .xz or .zip file."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE, damage_reported
from ..limits import EXPANSION

ZIP_MARK = b"PK\x03\x04"
_CHUNK = 2**23
_ALWAYS_UNPACKED = 2**26  # bytes
_MEMORY_PER_BYTE = 3


def _only_member(packed: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(packed)
    members = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
    if len(members) != 1:
        raise ValueError(f"it holds {len(members)} files; unpack it first")
    return archive.open(members[0])


_UNPACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    ZIP_MARK: _only_member,
}


def opener(path: Path, start: bytes) -> Callable[[], Any]:
    """Opens the bytes of the file that begins with `start`, unpacked if need be."""
    for mark, unpack in _UNPACKERS.items():
        if re.match(mark, start):
            return partial(io.BytesIO, _unpacked(path, unpack))
    require_memory(_MEMORY_PER_BYTE * path.stat().st_size, TOO_LARGE)
    return partial(path.open, "rb")


def _unpacked(path: Path, unpack: Any) -> bytes:
    content, size = io.BytesIO(), path.stat().st_size
    with damage_reported("a compressed table"), path.open("rb") as packed, unpack(packed) as file:
        while content.write(file.read(_CHUNK)):
            # The ratio so far foretells the whole, so a refusal need not wait for it.
            require_memory((_MEMORY_PER_BYTE + 1) * content.tell() * size // packed.tell(), TOO_LARGE)
            if content.tell() > _ALWAYS_UNPACKED:
                EXPANSION.check(content.tell() // size, "what is unpacked so far")
    return content.getvalue()
